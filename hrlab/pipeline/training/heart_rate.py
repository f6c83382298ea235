"""Train a heart-rate model, and tune the thresholds that go with it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies import tune_thresholds
from hrlab.config import build, require_members
from hrlab.errors import HrlabError, NothingToTrainOnError
from hrlab.outputs import safe_name
from hrlab.pipeline.training.job import TrainConfig, TrainResult
from hrlab.pipeline.transforming import Transform, build_transforms
from hrlab.prediction import Profile
from hrlab.prediction.module import HeartRateModel
from hrlab.prediction.predictor import PRETRAINED_FOR
from hrlab.prediction.scoring import WorkoutData
from hrlab.prediction.signals import mask_heart_rate
from hrlab.prediction.starting import starting_models
from hrlab.prediction.storage import Trained
from hrlab.prediction.train import Fitted, fine_tune, fit_model, write_results
from hrlab.training.fit import Fitter
from hrlab.wording import quantity
from hrlab.workouts import Cohort, Expectation, Rejected, Workout
from hrlab.workouts.splits import SPLITS

TUNING_WORKOUTS = 60  # the most validation workouts that the thresholds are tuned on
MIN_OTHER_SPORT_WORKOUTS = 5  # to train on; with fewer, a second sport's model would only be spoilt
SCORE_LINE = "{workouts:>15}, median MAE {mae_median:.2f}, Spearman {spearman_median:.3f}"
DataFor = Callable[[Cohort, HeartRateModel], WorkoutData]


def _leave_out(reasons: Mapping[str, str], workout: Workout) -> Workout:
    if workout.workout_id in reasons:
        raise Rejected(reasons[workout.workout_id])
    return workout


def _masking(transform: Callable[[Workout], Workout], workout: Workout) -> Workout:
    changed = transform(workout)
    return mask_heart_rate(changed, np.isfinite(workout.hr) & np.isnan(changed.hr))


def _validation_cases(
    cohort: Cohort, parts: Sequence[Fitted]
) -> Iterator[tuple[Workout, Callable[[Workout], Expectation]]]:
    entries = {entry.workout_id: entry for entry in cohort.entries}
    cases = [(part, row) for part in parts for row in part.data.rows("val")]
    for part, row in cases[:: 1 + len(cases) // (TUNING_WORKOUTS + 1)]:
        profile = Profile(part.trained.model, tuple(reversed(part.data.example(row).history)))
        yield cohort.workout(entries[part.data.table["workout_id"][row]]), profile.expect


def _model(config: TrainConfig) -> HeartRateModel:
    if not isinstance(model := build(config.model), HeartRateModel):
        raise HrlabError("this is not a heart-rate model; for gestures, use experiment=gestures")
    return model


def _datamodule(
    config: TrainConfig, first: Sequence[Transform], workers: int, cohort: Cohort, model: HeartRateModel
) -> WorkoutData:
    configured = build_transforms(config.transforms)
    data = build(config.data, cohort=cohort, model=model, transforms=[*first, *configured], seed=config.seed)
    require_members(data, WorkoutData)
    if all(getattr(transform, "stateless", False) for transform in configured):
        data.workers = workers
    return data


def _fine_tune(
    cohort: Cohort, config: TrainConfig, fitter: Fitter, data_for: DataFor
) -> tuple[list[Fitted], list[Trained], pd.DataFrame]:
    """The models that had workouts, those that had none, and the workouts that were left out."""
    sports = [sport for sport, _ in Counter(entry.sport for entry in cohort.entries).most_common()]
    folder = config.start_folder()
    parts: list[Fitted] = []
    untouched, left_out, refusals, failures = [], [], [], cohort.failures
    for start, own in starting_models(folder, sports, _model(config), config.solver):
        if own:
            data = data_for(
                replace(cohort.select(e for e in cohort.entries if e.sport in own), failures=failures),
                start.model,
            )
            stage, least = (f"model-{safe_name(own[0])}", MIN_OTHER_SPORT_WORKOUTS) if parts else ("model", 1)
            try:
                parts.append(fine_tune(start, data, fitter, stage, least))
            except NothingToTrainOnError as error:
                refusals.append(error)
            left_out.append(data.left_out)
            failures = []  # they are listed once
        if not any(part.trained.model is start.model for part in parts):
            untouched += [start] if folder else []
        elif (
            not folder and own[0] not in PRETRAINED_FOR
        ):  # a copy, which must not answer for its original's sport
            start.model.sports = [sport for sport in start.model.sports if sport in own]
    if not parts:
        raise refusals[0]
    return parts, untouched, pd.concat(left_out, ignore_index=True)


def step(
    cohort: Cohort,
    config: TrainConfig,
    fitter: Fitter,
    excluded: Mapping[str, str] | None = None,
    mask: Transform | None = None,
    workers: int = 1,
    thresholds: bool = True,
) -> dict[str, Any]:
    """Train on `cohort`, write the model and its tables, and return the metrics, which only rank 0 has.

    Args:
        cohort: The workouts.
        config: The settings. With `start_from`, each sport's model is fine-tuned on that sport.
        fitter: The job.
        excluded: The ids of workouts to leave out, each with its reason.
        mask: Runs before the configured transforms. A heart rate that it empties is neither learned from nor scored.
        workers: Processes that prepare the workouts, if every configured transform says that it is `stateless`.
        thresholds: Whether to tune the thresholds of the threshold detector, and store them with the model.
    """
    cohort.require_workouts()
    first = [partial(_leave_out, excluded or {}), *([partial(_masking, mask)] if mask else [])]
    data_for = partial(_datamodule, config, first, workers if fitter.is_main else 1)
    if config.start_from:
        parts, untouched, left_out = _fine_tune(cohort, config, fitter, data_for)
    else:
        model = _model(config)
        parts, untouched = [fit_model(model, data_for(cohort, model), fitter)], []
        left_out = parts[0].data.left_out
    if not fitter.is_main:
        return {}
    tuned = None
    if thresholds and parts[0].trained.model.settings.target == "hr":
        tuned = tune_thresholds(_validation_cases(cohort, parts), config.seed)
    metrics = write_results(parts, left_out, fitter, untouched)
    if tuned:
        tuned.save(fitter.out / "model")
    return metrics


def summary(metrics: Mapping[str, Any]) -> str:
    """A line for the training set and one for each split's scores."""
    epochs, train = metrics["epochs"], metrics["train"]
    how = f"for {quantity(epochs, 'epoch')}" if epochs else "without gradient steps"
    verb = "Fine-tuned" if "mae_start_median" in train else "Trained" if epochs else "Fitted"
    lines = [
        f"{verb} on {quantity(train['n_workouts'], 'workout')} {how}; {metrics['n_left_out']} left out (left_out.csv)"
    ]
    for split in filter(metrics.__contains__, SPLITS):
        before = metrics[split].get("mae_start_median")
        since = "" if before is None else f"; MAE was {before:.2f} at the start"
        workouts = quantity(metrics[split]["n_workouts"], "workout")
        lines.append(f"  {split:<5} {SCORE_LINE.format(workouts=workouts, **metrics[split])}{since}")
    return "\n".join(lines)


def train(config: TrainConfig, fitter: Fitter, cohort: Cohort | None = None) -> TrainResult:
    """The objective is the mean error of the validation workouts, in bpm."""
    metrics = step(config.workouts(cohort), config, fitter)
    if not fitter.is_main:
        return TrainResult(config.task, fitter.out)
    objective = metrics.get("val", metrics["train"])["mae_mean"]
    lines = f"{summary(metrics)}\nModel and metrics: {fitter.out}"
    return TrainResult(config.task, fitter.out, metrics, objective, lines)
