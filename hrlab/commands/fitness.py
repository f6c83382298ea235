"""`hrlab fitness`: how each athlete is changing, from repaired heart rate.

It writes fitness.csv, with a row for each workout, and report.html, with a page for each athlete: heart rate at a
fixed effort, pace or power at a fixed heart rate, unusual days, training load, zones, drift and recovery.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import Cleaned, CleanedFolder, Engine
from hrlab.anomalies.tables import SUMMARY
from hrlab.batch import Resume, for_each_athlete, stamp
from hrlab.commands import clean
from hrlab.commands.base import WorkoutsConfig
from hrlab.errors import HrlabError
from hrlab.fitness import FitnessSettings, track_fitness, with_recoveries
from hrlab.fitness.tracking import as_table, columns
from hrlab.outputs import read_csv, write_csv
from hrlab.recovery import RecoverySettings
from hrlab.recovery.files import INTERVALS
from hrlab.reports.fitness import page_names, write_athlete_page, write_index
from hrlab.workouts import Cohort

TABLE = "fitness.csv"


@dataclass
class Config(WorkoutsConfig):
    cleaned_dir: str | None = (
        None  # the output folder of `clean` or `run` on this PATH; null: clean in memory
    )
    model_dir: str | None = None  # the model folder that faults are found with; null: the pretrained models
    no_power_model_dir: str | None = (
        None  # a second model, without power; null: the same one with power hidden
    )
    detector: dict[str, Any] = field(default_factory=dict)  # how faults are found
    workers: int = 0  # processes that work on athletes; 0: as many as pay off
    fitness: FitnessSettings = field(default_factory=FitnessSettings)
    recovery: RecoverySettings = field(default_factory=RecoverySettings)


class _Finished:
    """The repairs in an output folder, and its recoveries if it has them."""

    def __init__(self, folder: Path) -> None:
        if not (folder / SUMMARY).is_file():
            raise HrlabError(
                f"{folder} has no {SUMMARY}; cleaned_dir is the output folder of `clean` or `run`"
            )
        self.folder, self.stamp = CleanedFolder(folder), ""
        self.intervals = read_csv(folder / INTERVALS) if (folder / INTERVALS).is_file() else None

    def clean(self, own: Cohort) -> Iterator[Cleaned]:
        for workout in own:
            try:
                yield self.folder.load(workout)
            except HrlabError as error:
                yield Cleaned.failed(workout, str(error))

    def athlete_stamp(self, own: Cohort) -> list[str]:
        tables = [t for t in (self.folder.summary, self.folder.findings, self.intervals) if t is not None]
        return [
            table[table["athlete"] == own.entries[0].athlete].to_json(orient="values") for table in tables
        ]


@dataclass
class _Job:
    source: Engine | _Finished
    settings: FitnessSettings
    recovery: RecoverySettings | None
    out: Path
    pages: dict[str, str]
    back: str

    def __call__(self, own: Cohort) -> dict[str, Any]:
        intervals = self.source.intervals if isinstance(self.source, _Finished) else None
        if intervals is None:
            table = track_fitness(self.source.clean(own), self.settings, self.recovery or RecoverySettings())
        else:
            table = with_recoveries(track_fitness(self.source.clean(own), self.settings), intervals)
        page = self.pages[own.entries[0].athlete]
        write_athlete_page(self.out / page, table, self.settings, _is_simulated(own), self.back)
        return {"rows": table.to_numpy(object).tolist(), "files": [page]}

    def athlete_stamp(self, own: Cohort) -> Any:
        repairs = self.source.athlete_stamp(own) if isinstance(self.source, _Finished) else None
        return self.pages[own.entries[0].athlete], repairs


def _is_simulated(cohort: Cohort) -> bool:
    return any(entry.meta.get("simulated") for entry in cohort.entries)


def step(
    cohort: Cohort,
    source: Engine | Path,
    settings: FitnessSettings,
    out: Path,
    report_name: str = "report.html",
    *,
    recovery: RecoverySettings | None = None,
    workers: int = 0,
) -> pd.DataFrame:
    """Write fitness.csv and the report, and return the table. A lone athlete's page is the report itself.

    `source` is the fault engine, or an output folder that is cleaned already. If that has intervals.csv, the
    recoveries come from there. Athletes that an earlier run finished in `out` are not redone.
    """
    settings.check()
    repairs = _Finished(source) if isinstance(source, Path) else source
    pages = page_names(entry.athlete for entry in cohort.entries)
    if alone := len(pages) == 1:
        pages = dict.fromkeys(pages, report_name)
    job = _Job(repairs, settings, recovery, out, pages, "" if alone else f"../{report_name}")
    resume = Resume(out, "fitness", stamp(settings, recovery, repairs.stamp, job.back), job.athlete_stamp)
    athletes = for_each_athlete(cohort, job, "Tracking fitness", workers, resume)
    rows = [dict(zip(columns(settings), row, strict=True)) for athlete in athletes for row in athlete["rows"]]
    table = as_table(rows + [vars(failure) for failure in cohort.failures], settings)
    write_csv(out / TABLE, table.astype({name: "Int64" for name in table if name.endswith("_s")}), 3)
    if not alone:
        write_index(out / report_name, table, pages, _is_simulated(cohort))
    return table


def summary(table: pd.DataFrame) -> str:
    measured, trends = (table.dropna(subset=name) for name in ("hr_at_effort", "hr_trend"))
    return (
        f"{len(measured)} of {table['error'].isna().sum()} workouts set against effort; "
        f"athletes with a trend: {trends['athlete'].nunique()}; unusual days: {table['unusual'].notna().sum()}"
    )


def main(config: Config, out: Path) -> None:
    config.fitness.check()  # a bad key is refused before any long work
    cohort = config.cohort()
    cohort.require_workouts()
    source = Path(config.cleaned_dir).expanduser() if config.cleaned_dir else clean.engine(config)
    table = step(cohort, source, config.fitness, out, recovery=config.recovery, workers=config.workers)
    if table["error"].notna().all():
        raise HrlabError(f"{table['file'][0]}: {table['error'][0]}")
    print(summary(table))
    if failed := table["error"].notna().sum():
        print(f"{failed} files could not be used; the column error says why")
    print(f"A row for each workout: {out / TABLE}\nReport: {out / 'report.html'}")
