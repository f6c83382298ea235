"""`hrlab benchmark`: score detection and repair on injected faults."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hrlab.anomalies import Benchmark, load_thresholds, tune_thresholds
from hrlab.anomalies.cohort import Follower
from hrlab.anomalies.findings import Expect
from hrlab.anomalies.injection.inject import FAULTS
from hrlab.commands.base import WorkoutsConfig
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.progress import track
from hrlab.training.model_folder import locate
from hrlab.workouts import Cohort, Workout
from hrlab.workouts.splits import listed_splits, split_in_time


@dataclass
class Split:
    split_file: str | None = None  # none: the model folder's split.csv
    score: str = "test"  # or val, to choose settings without looking at the test workouts


@dataclass
class Config(WorkoutsConfig):
    model_dir: str | None = None  # none: the pretrained models
    no_power_model_dir: str | None = None
    data: Split = field(default_factory=Split)
    detector: dict[str, Any] = field(default_factory=dict)
    baselines: dict[str, Any] = field(default_factory=dict)  # other detectors, by name
    faults: list[str] = field(default_factory=lambda: list(FAULTS))
    runs: int = 10
    share: float = 0.2  # of workouts that get a fault in each run


def _splits(cohort: Cohort, config: Config) -> dict[str, str]:
    """The split of each workout id. Workouts that the model's split does not know are split in time."""
    entries = [entry for entry in cohort.entries if entry.n_valid_hr and not entry.duplicate_of]
    if config.data.split_file:
        return listed_splits(entries, config.data.split_file)
    stored = locate(config.model_dir) / "split.csv" if config.model_dir else None
    if stored and stored.is_file() and (found := listed_splits(entries, stored)):
        return found
    in_time = split_in_time([(entry.athlete, entry.sport) for entry in entries])
    return {entry.workout_id: split for entry, split in zip(entries, in_time, strict=True)}


def _cases(
    cohort: Cohort, predictor: Follower, splits: dict[str, str], split: str
) -> Iterator[tuple[Workout, Expect]]:
    for workout, profile in predictor.follow(
        cohort.select(e for e in cohort.entries if e.workout_id in splits)
    ):
        if splits[workout.workout_id] == split:
            yield workout, profile.expect


def main(config: Config, out: Path) -> None:
    name = config.detector["_target_"].rpartition(".")[2].removesuffix("Detector").lower()
    nodes = {name: config.detector} | {key: node for key, node in config.baselines.items() if key != name}
    detectors = {key: build(node) for key, node in nodes.items() if node}
    benchmark = Benchmark(
        detectors, faults=config.faults, runs=config.runs, share=config.share, seed=config.seed
    )
    cohort = config.cohort()
    cohort.require_workouts()
    from hrlab.prediction import load_predictor  # imports torch

    predictor, splits = load_predictor(config.model_dir, config.no_power_model_dir), _splits(cohort, config)
    if not (count := list(splits.values()).count(config.data.score)):
        raise HrlabError(
            f"no workout with heart rate is in the split {config.data.score!r}; check data.split_file, or add workouts"
        )
    benchmark.thresholds = tune_thresholds(_cases(cohort, predictor, splits, "val"), config.seed)
    if not benchmark.thresholds.n_workouts:
        benchmark.thresholds = load_thresholds(config.model_dir)
    benchmark.thresholds.save(out)
    results = benchmark.run(
        track(_cases(cohort, predictor, splits, config.data.score), "Scoring", count), count
    )
    for table in ("detection", "repair", "untouched"):
        write_csv(out / f"{table}.csv", getattr(results, table))

    shown = results.detection.query("headline and rides == 'all' and detector in @detectors")
    print(f"F1 on {count} {config.data.score} workouts, mean of {config.runs} runs:")
    print(shown.pivot_table("f1", ["fault", "unit"], "detector", sort=False).round(2).to_string())
    changed = (f"{row.detector} {row.changed_percent:.2f}%" for row in results.untouched.itertuples())
    print(f"Heart rate changed with nothing injected: {', '.join(changed)}")
    print(f"Tables: {out / 'detection.csv'}, repair.csv and untouched.csv")
