"""Score cleaning against a second sensor, against people's labels, and on injected faults."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import Benchmark, Engine, tune_thresholds
from hrlab.anomalies.benchmark import InjectedScores
from hrlab.anomalies.findings import Expect
from hrlab.anomalies.injection import FAULTS
from hrlab.anomalies.paired import Labels, PairedScores, score_labels, score_pairs
from hrlab.config import build
from hrlab.devices.pairing import REFERENCE_NAME
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.pipeline.combining import combine_sessions
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.progress import track
from hrlab.training.model_folder import locate
from hrlab.workouts import Cohort, Workout
from hrlab.workouts.channels import SECOND_SENSORS
from hrlab.workouts.splits import fixed_splits, listed_splits, split_in_time


@dataclass
class ScoredSplit:
    """Which workouts get injected faults and are scored."""

    split_file: str | None = None  # a CSV of file and split; null: the model folder's split.csv
    score: str = "test"  # the split to score; val to choose settings without looking at the test workouts


@dataclass
class BenchmarkConfig(EngineSettings, WorkoutsConfig):
    """The keys of `hrlab benchmark`."""

    reference: str = REFERENCE_NAME  # of a session's files, the one whose path has this is the reference
    labels: str | None = None  # a CSV of spans that people decided on, to score against
    max_plots: int = 30  # pairs drawn in the report, worst first
    data: ScoredSplit = field(default_factory=ScoredSplit)  # which workouts get injected faults
    # other detectors for the injected faults, by name
    baselines: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=lambda: list(FAULTS))  # the faults to inject; [] for none
    runs: int = 10  # repetitions of each injected fault
    share: float = 0.2  # the share of workouts that get a fault in each run


@dataclass
class BenchmarkScores:
    """What there was to score against. A part that could not be scored is None."""

    paired: PairedScores | None
    labelled: pd.DataFrame | None
    injected: InjectedScores | None

    def write_tables(self, out: Path) -> None:
        if self.labelled is not None:
            write_csv(out / "labelled.csv", self.labelled)
        if self.paired:
            write_csv(out / "paired.csv", self.paired.table)
        if self.injected:
            self.injected.thresholds.save(out)
            for name in ("detection", "repair", "untouched"):
                write_csv(out / f"{name}.csv", getattr(self.injected, name))


def _splits(cohort: Cohort, config: BenchmarkConfig) -> dict[str, str]:
    """The split of each workout id: as the user, the model or the data set has it, or else in time."""
    entries = [entry for entry in cohort.entries if entry.n_valid_hr and not entry.duplicate_of]
    if config.data.split_file:
        return listed_splits(entries, config.data.split_file)
    stored = locate(config.model_dir) / "split.csv" if config.model_dir else None
    if found := (stored and stored.is_file() and listed_splits(entries, stored)) or fixed_splits(entries):
        return found
    in_time = split_in_time([(entry.athlete, entry.sport) for entry in entries])
    return {entry.workout_id: split for entry, split in zip(entries, in_time, strict=True)}


def _injector(config: BenchmarkConfig) -> Benchmark:
    name = config.detector["_target_"].rpartition(".")[2].removesuffix("Detector").lower()
    nodes = {name: config.detector} | {key: node for key, node in config.baselines.items() if key != name}
    detectors = {key: build(node) for key, node in nodes.items() if node}
    return Benchmark(detectors, faults=config.faults, runs=config.runs, share=config.share, seed=config.seed)


def _score_injected(
    injector: Benchmark, cohort: Cohort, engine: Engine, config: BenchmarkConfig
) -> InjectedScores | None:
    splits = _splits(cohort, config)
    if not (count := list(splits.values()).count(config.data.score)):
        return None
    listed = cohort.select(entry for entry in cohort.entries if entry.workout_id in splits)

    def cases(split: str) -> Iterator[tuple[Workout, Expect]]:
        only = {workout_id for workout_id, own in splits.items() if own == split}
        return engine.cases((workout.without(*SECOND_SENSORS) for workout in listed), only)

    tuned = tune_thresholds(cases("val"), config.seed)
    injector.thresholds = tuned if tuned.n_workouts else engine.thresholds
    return injector.run(track(cases(config.data.score), "Scoring", count), count)


def benchmark(config: BenchmarkConfig, source: Any = None) -> BenchmarkScores:
    """Score the detector of `config` against whatever its workouts offer.

    `combine` applies to the labels and the injected faults. Pairs are always scored apart, since a combined
    workout holds its own reference.
    """
    injector = _injector(config) if config.faults else None
    labels = Labels(config.labels) if config.labels else None
    recordings = replace(config, combine=False, strap=None, power_from=None).cohort(source)
    recordings.require_workouts()
    engine = build_engine(config)
    paired = score_pairs(recordings, engine, config.reference, max(config.max_plots, 0))
    cohort = combine_sessions(recordings, config)
    scores = BenchmarkScores(
        paired,
        score_labels(cohort, engine, labels) if labels else None,
        _score_injected(injector, cohort, engine, config) if injector else None,
    )
    if scores.paired or labels or scores.injected:
        return scores
    if injector:
        raise HrlabError(
            f"no workout with heart rate is in the split {config.data.score!r}; check data.split_file, or add workouts"
        )
    raise HrlabError(
        "no recording has a second sensor, and `faults` is empty; see docs/guides/benchmarking.md"
    )
