"""`hrlab clean`: find and repair sensor faults."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from hrlab.anomalies import Engine
from hrlab.anomalies.cohort import COPIES, write_cleaned_cohort
from hrlab.anomalies.tables import CLEANED, FINDINGS
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.pipeline.engine import EngineSettings
from hrlab.pipeline.engine import build_engine as engine
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.reports.faults import MAX_PLOTS, write_report
from hrlab.review import Decisions, load_decisions
from hrlab.review.store.location import DEFAULT_DB
from hrlab.workouts import Cohort
from hrlab.workouts.shards import Shard


@dataclass
class Settings(EngineSettings):
    write_fit: bool = False  # also write a repaired copy of each FIT, TCX and GPX file
    max_plots: int = MAX_PLOTS  # workouts drawn in the report, worst first
    format: str = "csv"  # the format of the per-second files; parquet takes a quarter of the space
    workers: int = 0  # processes that work on athletes; 0: as many as pay off


@dataclass
class Config(Settings, WorkoutsConfig):
    shard: Shard = field(default_factory=Shard)  # the part of the cohort that this job takes
    db: str | None = DEFAULT_DB  # the review store, whose decisions are applied; null for none


def step(
    cohort: Cohort,
    engine: Engine,
    settings: Settings,
    decisions: Decisions,
    out: Path,
    only: Collection[str] | None = None,
) -> pd.DataFrame:
    """Write findings.csv, cleaned/ and cleaned.csv, and return the last one's table."""
    return write_cleaned_cohort(
        cohort,
        engine,
        out,
        only=only,
        write_fit=settings.write_fit,
        format=settings.format,
        workers=settings.workers,
        amend=decisions.amend_in(out),
        athlete_stamp=decisions.stamp,
    )


def summary(table: pd.DataFrame) -> str:
    """What `step` did, in two lines."""
    failed, noted = table["error"].notna().sum(), (table["notes"].fillna("") != "").sum()
    changed, reported = (
        table[name].sum() / max(table["recorded_s"].sum(), 1) for name in ("changed_s", "reported_s")
    )
    return (
        f"Workouts: {len(table) - failed} cleaned, {(table['n_faults'] > 0).sum()} with a fault, "
        f"{noted} not checked in full; {failed} could not be read or cleaned\n"
        f"Heart rate: {changed:.2%} repaired, {reported:.2%} only reported, "
        f"{table['emptied_s'].sum()} s emptied, {table['filled_s'].sum()} s filled"
    )


def main(config: Config, out: Path) -> None:
    build(config.detector)  # a bad key is refused before any long work
    cohort = config.cohort()
    own = config.shard.of(cohort)
    ids = {entry.workout_id for entry in own.entries}
    decisions = load_decisions(config.db)
    cohort = replace(cohort, failures=own.failures)
    table = step(cohort, engine(config), config, decisions, out, ids)
    write_report(out, max_plots=config.max_plots, workers=config.workers)
    decisions.write_unmatched(own, out)
    cohort.require_workouts()
    if table["error"].notna().all() and config.shard.count == 1:
        raise HrlabError(f"{table['file'][0]} {table['error'][0]}")
    print(summary(table), f"Findings: {out / FINDINGS}", f"Repaired workouts: {out / CLEANED}", sep="\n")
    if config.write_fit:
        print(f"Repaired FIT, TCX and GPX files: {len(list((out / COPIES).glob('[!.]*')))} in {out / COPIES}")
    print(f"Report: {out / 'report.html'}")
