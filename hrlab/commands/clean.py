"""`hrlab clean`: find and repair sensor faults."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import RegimeDetector, clean_cohort, load_thresholds
from hrlab.anomalies.cohort import CLEANED, FINDINGS, FIT, Follower
from hrlab.commands.base import WorkoutsConfig
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.reports.faults import MAX_PLOTS, write_report
from hrlab.workouts import Cohort
from hrlab.workouts.shards import Shard


@dataclass
class Settings:
    detector: dict[str, Any] = field(default_factory=dict)  # empty: the default detector
    model_dir: str | None = None  # none: the pretrained models, and default thresholds
    no_power_model_dir: str | None = None  # none: the same model with power hidden
    write_fit: bool = False  # also write a repaired copy of each FIT file
    max_plots: int = MAX_PLOTS


@dataclass
class Config(Settings, WorkoutsConfig):
    shard: Shard = field(default_factory=Shard)


def step(
    cohort: Cohort,
    predictor: Follower,
    settings: Settings,
    out: Path,
    report_name: str | None = "report.html",
    only: Collection[str] | None = None,
) -> pd.DataFrame:
    """Write findings.csv, cleaned/, cleaned.csv and, if it has a name, the report. Returns cleaned.csv's table.

    With `only`, a set of workout ids, the other workouts serve as history alone.
    """
    detector = build(settings.detector) if settings.detector else RegimeDetector()
    thresholds = load_thresholds(settings.model_dir)
    table = clean_cohort(
        cohort, predictor, detector, out, thresholds=thresholds, only=only, write_fit=settings.write_fit
    )
    if report_name:
        write_report(out, report_name, max_plots=settings.max_plots)
    return table


def summary(table: pd.DataFrame) -> str:
    """What `step` did, in two lines."""
    failed, noted = table["error"].notna().sum(), (table["notes"].fillna("") != "").sum()
    share = table["changed_s"].sum() / max(table["recorded_s"].sum(), 1)
    return (
        f"Cleaned {len(table) - failed} workouts; {failed} failed, and {noted} could not be checked in full\n"
        f"{table['n_findings'].sum()} findings in {(table['n_findings'] > 0).sum()} workouts; "
        f"{share:.2%} of recorded heart rate changed, and {table['filled_s'].sum()} s filled"
    )


def main(config: Config, out: Path) -> None:
    build(config.detector)  # a bad key is refused before any long work
    cohort = config.cohort()
    from hrlab.prediction import load_predictor  # imports torch

    predictor, own = load_predictor(config.model_dir, config.no_power_model_dir), config.shard.of(cohort)
    ids = {entry.workout_id for entry in own.entries}
    table = step(replace(cohort, failures=own.failures), predictor, config, out, only=ids)
    cohort.require_workouts()
    if table["error"].notna().all() and config.shard.count == 1:
        raise HrlabError(f"{table['file'][0]} {table['error'][0]}")
    print(summary(table), f"Findings: {out / FINDINGS}", f"Repaired workouts: {out / CLEANED}", sep="\n")
    if config.write_fit:
        print(f"Repaired FIT files: {len(list((out / FIT).glob('*.fit')))} in {out / FIT}")
    print(f"Report: {out / 'report.html'}")
