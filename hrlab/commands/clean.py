"""`hrlab clean`: find and repair sensor faults."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import Engine, RegimeDetector, load_thresholds
from hrlab.anomalies.cohort import COPIES, write_cleaned_cohort
from hrlab.anomalies.engine import History, Model
from hrlab.anomalies.tables import CLEANED, FINDINGS
from hrlab.batch import stamp
from hrlab.commands.base import WorkoutsConfig
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.reports.faults import MAX_PLOTS, write_report
from hrlab.review import Decisions, load_decisions
from hrlab.review.store.location import DEFAULT_DB
from hrlab.training.model_folder import locate
from hrlab.workouts import Cohort
from hrlab.workouts.shards import Shard


@dataclass
class EngineSettings:
    detector: dict[str, Any] = field(default_factory=dict)  # how faults are found and repaired
    model_dir: str | None = None  # a trained model's folder; null: the pretrained models
    no_power_model_dir: str | None = None  # a second model, without power; null: the first with power hidden
    max_history: int | None = (
        None  # an athlete's workouts in a sport to learn from; null: all; fewer is faster
    )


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


@dataclass(frozen=True)
class _StoredModel:
    """A model that each process loads when it first needs it. One that only hands out work never imports torch."""

    folders: tuple[Path | None, ...]  # as `load_predictor` takes them
    plugins: tuple[str, ...]
    stamp: str

    def hindsight(self) -> History:
        return _loaded(self).hindsight()


@lru_cache(maxsize=1)
def _loaded(stored: _StoredModel) -> Model:
    from hrlab.prediction import load_predictor

    for name in stored.plugins:
        import_module(name)
    return load_predictor(*stored.folders)


def engine(settings: EngineSettings) -> Engine:
    """The model, the detector and the thresholds that `settings` name."""
    detector = build(settings.detector) if settings.detector else RegimeDetector()
    folders = (settings.model_dir, settings.no_power_model_dir, settings.detector.get("weights"))
    models = [locate(folder).absolute() if folder else None for folder in folders]
    shipped = sorted(Path(__file__).parents[1].glob("**/pretrained"))  # the weights that come with hrlab
    own = stamp(detector, *models, *shipped)
    model = _StoredModel(tuple(models[:2]), tuple(getattr(settings, "plugins", ())), own)
    return Engine(model, detector, load_thresholds(settings.model_dir), own).limited(settings.max_history)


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
