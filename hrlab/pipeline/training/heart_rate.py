"""Train a heart-rate model, and tune the thresholds that go with it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlab.anomalies import tune_thresholds
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.pipeline.record import config_when_started
from hrlab.pipeline.training.job import TrainConfig, TrainResult
from hrlab.pipeline.transforming import build_transforms
from hrlab.prediction import Profile
from hrlab.prediction.module import HeartRateModel
from hrlab.prediction.signals import mask_heart_rate
from hrlab.workouts import Cohort, Expectation, Rejected, Workout
from hrlab.workouts.splits import SPLITS

if TYPE_CHECKING:
    from hrlab.prediction.train import WorkoutData
    from hrlab.training.fit import Fitter

TUNING_WORKOUTS = 60
SCORE_LINE = "{n_workouts:>6} workouts, median MAE {mae_median:.2f}, Spearman {spearman_median:.3f}"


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


def _model(config: TrainConfig, out: Path) -> HeartRateModel:
    """The configured model, in the form that it had if an earlier release left this job unfinished."""
    model, now = build(config.model), asdict(config)
    if not isinstance(model, HeartRateModel):
        raise HrlabError("this is not a heart-rate model; for gestures, use experiment=gestures")
    started = config_when_started(now, out)
    return model if started["model"] == now["model"] else build(model.stored_settings(started["model"]))


def step(
    cohort: Cohort,
    config: TrainConfig,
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
    configured = build_transforms(config.transforms)
    transforms = [partial(_leave_out, excluded or {}), *masking, *configured]
    data = build(config.data, cohort=cohort, model=model, transforms=transforms, seed=config.seed)
    if fitter.is_main and all(getattr(transform, "stateless", False) for transform in configured):
        data.workers = workers
    metrics = train_model(model, data, fitter)
    if not fitter.is_main:
        return metrics
    if model.settings.target == "hr":
        tune_thresholds(_validation_cases(cohort, model, data), config.seed).save(fitter.out / "model")
    return metrics


def summary(metrics: Mapping[str, Any]) -> str:
    """A line for the training set and one for each split's scores."""
    trained = f"Trained on {metrics['train']['n_workouts']} workouts; {metrics['n_left_out']} left out (left_out.csv)"
    scores = [f"  {split:<5} {SCORE_LINE.format(**metrics[split])}" for split in SPLITS if split in metrics]
    return "\n".join([trained, *scores])


def train(config: TrainConfig, fitter: "Fitter", cohort: Cohort | None = None) -> TrainResult:
    """The objective is the mean error of the validation workouts, in bpm."""
    metrics = step(config.cohort() if cohort is None else cohort, config, fitter)
    if not fitter.is_main:
        return TrainResult(config.task, fitter.out)
    objective = metrics.get("val", metrics["train"])["mae_mean"]
    lines = f"{summary(metrics)}\nModel and metrics: {fitter.out}"
    return TrainResult(config.task, fitter.out, metrics, objective, lines)
