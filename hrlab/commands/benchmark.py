"""`hrlab benchmark`: score cleaning against a second sensor, against people's labels, and on injected faults."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import Benchmark, Engine, tune_thresholds
from hrlab.anomalies.findings import Expect
from hrlab.anomalies.injection.inject import FAULTS
from hrlab.anomalies.paired.labels import Labels
from hrlab.anomalies.paired.pairing import REFERENCE_NAME
from hrlab.anomalies.paired.score import score_labels, score_pairs
from hrlab.commands import clean
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.progress import track
from hrlab.reports import paired
from hrlab.reports.faults import MAX_PLOTS
from hrlab.training.model_folder import locate
from hrlab.workouts import Cohort, Workout
from hrlab.workouts.splits import listed_splits, split_in_time
from hrlab.workouts.workout import SECOND_SENSORS


@dataclass
class Split:
    split_file: str | None = None  # a CSV of file and split; null: the model folder's split.csv
    score: str = "test"  # the split to score; val to choose settings without looking at the test workouts


@dataclass
class Config(WorkoutsConfig):
    model_dir: str | None = None  # a trained model's folder; null: the pretrained models
    no_power_model_dir: str | None = None  # a second model, without power; null: the first with power hidden
    detector: dict[str, Any] = field(default_factory=dict)  # what is scored
    reference: str = REFERENCE_NAME  # of two devices' files, the one whose path has this is the reference
    labels: str | None = None  # a CSV of spans that people decided on, to score against
    max_plots: int = MAX_PLOTS  # pairs drawn in the report, worst first
    data: Split = field(default_factory=Split)  # which workouts get injected faults
    baselines: dict[str, Any] = field(
        default_factory=dict
    )  # other detectors for the injected faults, by name
    faults: list[str] = field(default_factory=lambda: list(FAULTS))  # the faults to inject; [] for none
    runs: int = 10  # repetitions of each injected fault
    share: float = 0.2  # the share of workouts that get a fault in each run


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
    cohort: Cohort, engine: Engine, splits: dict[str, str], split: str
) -> Iterator[tuple[Workout, Expect]]:
    listed = cohort.select(entry for entry in cohort.entries if entry.workout_id in splits)
    only = {workout_id for workout_id, own in splits.items() if own == split}
    return engine.cases((workout.without(*SECOND_SENSORS) for workout in listed), only)


def _injected_benchmark(config: Config) -> Benchmark:
    name = config.detector["_target_"].rpartition(".")[2].removesuffix("Detector").lower()
    nodes = {name: config.detector} | {key: node for key, node in config.baselines.items() if key != name}
    detectors = {key: build(node) for key, node in nodes.items() if node}
    return Benchmark(detectors, faults=config.faults, runs=config.runs, share=config.share, seed=config.seed)


def _score_injected(
    benchmark: Benchmark, cohort: Cohort, engine: Engine, splits: dict[str, str], config: Config, out: Path
) -> None:
    tuned = tune_thresholds(_cases(cohort, engine, splits, "val"), config.seed)
    benchmark.thresholds = tuned if tuned.n_workouts else engine.thresholds
    benchmark.thresholds.save(out)
    count = list(splits.values()).count(config.data.score)
    results = benchmark.run(track(_cases(cohort, engine, splits, config.data.score), "Scoring", count), count)
    for table in ("detection", "repair", "untouched"):
        write_csv(out / f"{table}.csv", getattr(results, table))

    shown = results.detection.query("headline and rides == 'all' and detector in @benchmark.detectors")
    print(f"F1 for injected faults on {count} {config.data.score} workouts, mean of {config.runs} runs:")
    print(shown.pivot_table("f1", ["fault", "unit"], "detector", sort=False).round(2).to_string())
    changed = (f"{row.detector} {row.changed_percent:.2f}%" for row in results.untouched.itertuples())
    print(f"Heart rate changed with nothing injected: {', '.join(changed)}")
    print(f"Tables: {out / 'detection.csv'}, repair.csv and untouched.csv")


def _print_pooled(title: str, table: pd.DataFrame) -> None:
    print(f"{title}:")
    for row in (
        table[table["scope"].isin(["all", "runs and rides"])].drop_duplicates("n_workouts").itertuples()
    ):
        shares = (f"{label} {text}" for label, text in paired.headline(row._asdict()).items())
        print(f"  {row.scope}, {row.n_workouts} workouts: {', '.join(shares)}")


def _score_real(cohort: Cohort, engine: Engine, labels: Labels | None, config: Config, out: Path) -> bool:
    """Returns whether there was anything to score against."""
    if labels:
        write_csv(out / "labelled.csv", table := score_labels(cohort, engine, labels))
        _print_pooled("Against the labels", table)
        print(f"Table: {out / 'labelled.csv'}")
    results = score_pairs(cohort, engine, config.reference, max(config.max_plots, 0))
    if len(results.table):
        write_csv(out / "paired.csv", results.table)
        paired.write_report(out / "report.html", results)
        _print_pooled("Against the second sensor", results.table)
        print(f"Table: {out / 'paired.csv'}\nReport: {out / 'report.html'}")
    return bool(labels or len(results.table))


def main(config: Config, out: Path) -> None:
    benchmark = _injected_benchmark(config) if config.faults else None
    labels = Labels(config.labels) if config.labels else None
    cohort = config.cohort()
    cohort.require_workouts()
    engine = clean.engine(clean.Settings(config.detector, config.model_dir, config.no_power_model_dir))
    has_real, splits = _score_real(cohort, engine, labels, config, out), _splits(cohort, config)
    if benchmark and config.data.score in splits.values():
        _score_injected(benchmark, cohort, engine, splits, config, out)
    elif benchmark and not has_real:
        raise HrlabError(
            f"no workout with heart rate is in the split {config.data.score!r}; check data.split_file, or add workouts"
        )
    elif not has_real:
        raise HrlabError(
            "no recording has a second sensor, and `faults` is empty; see docs/faults-benchmark.md"
        )
