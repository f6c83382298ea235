"""`hrlab train` and `hrlab predict` for heart rate."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab.anomalies import tune_thresholds
from hrlab.commands.record import config_when_started
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.outputs import read_csv, write_csv
from hrlab.prediction import Profile, load_predictor
from hrlab.prediction.module import HeartRateModel
from hrlab.prediction.signals import mask_heart_rate
from hrlab.progress import track
from hrlab.reports.comparison import overlay
from hrlab.workouts import Cohort, Expectation, Failure, Rejected, Workout
from hrlab.workouts.expectation import expected_columns
from hrlab.workouts.splits import SPLITS

if TYPE_CHECKING:
    from hrlab.commands import predict as predict_command
    from hrlab.commands import train as train_command
    from hrlab.prediction.train import WorkoutData
    from hrlab.training.fit import Fitter

TUNING_WORKOUTS = 60
PREDICTED_COLUMNS = ["file", "athlete", "workout_id", "channels", "n_history", "error", "notes"]
UNSEEN_SPORT = "no model was trained on the sport {!r}, so the interval is widened"
SCORE_LINE = "{n_workouts:>6} workouts, median MAE {mae_median:.2f}, Spearman {spearman_median:.3f}"


def _chain(transforms: Mapping[str, Any]) -> list[Callable[[Workout], Workout]]:
    return [build(node) for node in transforms.values() if node]


def _leave_out(reasons: Mapping[str, str], workout: Workout) -> Workout:
    if workout.workout_id in reasons:
        raise Rejected(reasons[workout.workout_id])
    return workout


def _masking(transform: Callable[[Workout], Workout], workout: Workout) -> Workout:
    changed = transform(workout)
    return mask_heart_rate(changed, np.isfinite(workout.hr) & np.isnan(changed.hr))


def _validation_cases(
    cohort: Cohort, model: HeartRateModel, data: "WorkoutData"
) -> Iterator[tuple[Workout, Callable[[Workout], Expectation]]]:
    entries = {entry.workout_id: entry for entry in cohort.entries}
    ids = data.table["workout_id"][data.table["split"] == "val"]
    for row, workout_id in ids.iloc[:: 1 + len(ids) // (TUNING_WORKOUTS + 1)].items():
        profile = Profile(model, tuple(reversed(data.example(row).history)))
        yield cohort.workout(entries[workout_id]), profile.expect


def _model(config: "train_command.Config", out: Path) -> HeartRateModel:
    """The configured model, in the form that it had if an earlier release left this job unfinished."""
    model, now = build(config.model), asdict(config)
    if not isinstance(model, HeartRateModel):
        raise HrlabError("this is not a heart-rate model; for gestures, use experiment=gestures")
    started = config_when_started(now, out)
    return model if started["model"] == now["model"] else build(model.stored_settings(started["model"]))


def step(
    cohort: Cohort,
    config: "train_command.Config",
    fitter: "Fitter",
    excluded: Mapping[str, str] | None = None,
    mask: Callable[[Workout], Workout] | None = None,
    workers: int = 1,
) -> dict[str, Any]:
    """Train on `cohort`, less the workout ids that `excluded` gives a reason for, and return the metrics.

    `mask` runs before the configured transforms. A heart rate that it empties is neither learned from nor scored.
    `workers` prepare the workouts, if every configured transform says that it is `stateless`.
    """
    from hrlab.prediction.train import train_model  # imports Lightning

    model = _model(config, fitter.out)
    masking = [partial(_masking, mask)] if mask else []
    configured = _chain(config.transforms)
    transforms = [partial(_leave_out, excluded or {}), *masking, *configured]
    data = build(config.data, cohort=cohort, model=model, transforms=transforms, seed=config.seed)
    if fitter.is_main and all(getattr(transform, "stateless", False) for transform in configured):
        data.workers = workers
    metrics = train_model(model, data, fitter)
    if not fitter.is_main:
        return metrics
    if model.settings.target == "hr":
        tune_thresholds(_validation_cases(cohort, model, data), config.seed).save(fitter.out / "model")
    fitter.write_plot("predictions", overlay(read_csv(fitter.out / "traces.csv").assign(model="expected")))
    print(
        f"Trained on {metrics['train']['n_workouts']} workouts; {len(data.left_out)} left out (left_out.csv)"
    )
    for split in filter(metrics.__contains__, SPLITS):
        print(f"  {split:<5}", SCORE_LINE.format(**metrics[split]))
    return metrics


def train(config: "train_command.Config", fitter: "Fitter") -> float | None:
    metrics = step(config.cohort(), config, fitter)
    if not fitter.is_main:
        return None
    print(f"Model and metrics: {fitter.out}")
    return metrics.get("val", metrics["train"])["mae_mean"]


def transformed(cohort: Cohort, transforms: Mapping[str, Any], failures: list[Failure]) -> Iterator[Workout]:
    """The workouts that pass through `transforms`. The others are added to `failures`."""
    chain = _chain(transforms)
    for workout in track(cohort, "Predicting"):
        try:
            yield reduce(lambda so_far, transform: transform(so_far), chain, workout)
        except Rejected as reason:
            failures.append(Failure(workout.file, workout.athlete, str(reason), workout.workout_id))


def predict(config: "predict_command.Config", out: Path) -> None:
    predictor, cohort = load_predictor(config.model_dir), config.cohort()
    cohort.require_workouts()
    rows, failures = [], list(cohort.failures)
    for workout, profile in predictor.follow(transformed(cohort, config.transforms, failures)):
        expected, name = profile.expect(workout), profile.model.settings.target
        columns = {"secs": np.arange(len(workout)), name: workout.channel(name)} | expected_columns(
            expected, name
        )
        write_csv(out / "predictions" / f"{workout.workout_id}.csv", pd.DataFrame(columns), 2)
        rows.append(
            workout.identity()
            | {"channels": " ".join(expected.channels), "n_history": expected.n_history}
            | {"notes": UNSEEN_SPORT.format(workout.sport) if expected.unseen_sport else ""}
        )
    table = pd.DataFrame([*rows, *map(vars, failures)], columns=PREDICTED_COLUMNS)
    write_csv(out / "predicted.csv", table.astype({"n_history": "Int64"}))
    if not rows:
        raise HrlabError(f"the transforms left out every workout ({failures[-1].error})")
    print(f"Predicted {len(rows)} workouts; {len(failures)} left out (predicted.csv): {out / 'predictions'}")
