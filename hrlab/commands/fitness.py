"""`hrlab fitness`: how each athlete is changing, from repaired heart rate.

It writes fitness.csv, with a row for each workout, and report.html, with a page for each athlete: heart rate at a
fixed effort, pace or power at a fixed heart rate, unusual days, training load, zones, drift and recovery.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import Cleaned
from hrlab.anomalies.tables import FINDINGS, SUMMARY
from hrlab.batch import Resume, by_athlete, for_each_athlete, stamp
from hrlab.commands import clean
from hrlab.errors import HrlabError
from hrlab.fitness import FitnessSettings, track_fitness, with_recoveries
from hrlab.fitness.tracking import as_table, columns
from hrlab.outputs import read_csv, write_csv
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.qc.faults import FaultSource
from hrlab.recovery import RecoverySettings
from hrlab.recovery.files import INTERVALS
from hrlab.reports.fitness import page_names, write_athlete_page, write_index
from hrlab.review import load_decisions
from hrlab.review.store.location import DEFAULT_DB
from hrlab.workouts import Cohort

TABLE = "fitness.csv"


@dataclass
class Config(clean.EngineSettings, WorkoutsConfig):
    cleaned_dir: str | None = (
        None  # the output folder of `clean` or `run` on this PATH; null: clean in memory
    )
    db: str | None = DEFAULT_DB  # the review store, whose decisions on findings are applied; null for none
    workers: int = 0  # processes that work on athletes; 0: as many as pay off
    fitness: FitnessSettings = field(default_factory=FitnessSettings)
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries


@dataclass
class _Job:
    faults: FaultSource
    settings: FitnessSettings
    recoveries: RecoverySettings | pd.DataFrame  # how to find them, or the table of those that were found
    out: Path
    pages: dict[str, str]
    back: str

    def _cleaned(self, own: Cohort) -> Iterator[Cleaned]:
        """One for each workout, those that the engine failed on included."""
        results = self.faults.clean(own, {entry.workout_id for entry in own.entries})
        upcoming = next(results, None)
        for entry in own.entries:
            if upcoming and upcoming.raw.workout_id == entry.workout_id:
                yield upcoming
                upcoming = next(results, None)
            else:
                yield Cleaned.failed(
                    own.workout(entry), "could not be cleaned; `hrlab clean` gives the cause"
                )

    def __call__(self, own: Cohort) -> dict[str, Any]:
        if isinstance(self.recoveries, RecoverySettings):
            table = track_fitness(self._cleaned(own), self.settings, self.recoveries)
        else:
            table = with_recoveries(track_fitness(self._cleaned(own), self.settings), self.recoveries)
        page = self.pages[own.entries[0].athlete]
        write_athlete_page(self.out / page, table, self.settings, _is_simulated(own), self.back)
        return {"rows": table.to_numpy(object).tolist(), "files": [page]}


def _tables_in(folder: Path) -> dict[str, pd.DataFrame]:
    """The tables of a finished `clean` or `run` that fitness depends on."""
    if not (folder / SUMMARY).is_file():
        raise HrlabError(f"{folder} has no {SUMMARY}; cleaned_dir is the output folder of `clean` or `run`")
    return {
        name: read_csv(folder / name) for name in (SUMMARY, FINDINGS, INTERVALS) if (folder / name).is_file()
    }


def _own(by_name: dict[str, Any], own: Cohort) -> Any:
    return by_name[own.entries[0].athlete]


def _is_simulated(cohort: Cohort) -> bool:
    return any(entry.meta.get("simulated") for entry in cohort.entries)


def step(
    cohort: Cohort,
    source: FaultSource | Path,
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
    faults = FaultSource(source, "") if isinstance(source, Path) else source
    tables = _tables_in(faults.source) if isinstance(faults.source, Path) else {}
    pages = page_names(entry.athlete for entry in cohort.entries)
    if alone := len(pages) == 1:
        pages = dict.fromkeys(pages, report_name)
    recoveries = tables.get(INTERVALS, recovery or RecoverySettings())
    job = _Job(faults, settings, recoveries, out, pages, "" if alone else f"../{report_name}")

    def athlete_stamp(own: Cohort) -> Any:
        athlete = own.entries[0].athlete
        rows = [table[table["athlete"] == athlete].to_json(orient="values") for table in tables.values()]
        return pages[athlete], faults.athlete_stamp(own), stamp(rows)

    stamps = {own.entries[0].athlete: athlete_stamp(own) for own in by_athlete(cohort)}
    resume = Resume(out, "fitness", stamp(settings, recovery, faults.stamp, job.back), partial(_own, stamps))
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
    if config.cleaned_dir:
        source = FaultSource(Path(config.cleaned_dir).expanduser(), "")
    else:
        engine = clean.engine(config)
        source = FaultSource(engine, engine.stamp, load_decisions(config.db))
    table = step(cohort, source, config.fitness, out, recovery=config.recovery, workers=config.workers)
    if table["error"].notna().all():
        raise HrlabError(f"{table['file'][0]}: {table['error'][0]}")
    print(summary(table))
    if failed := table["error"].notna().sum():
        print(f"Could not be used: {failed} (the column error says why)")
    print(f"A row for each workout: {out / TABLE}\nReport: {out / 'report.html'}")
