"""Train a heart-rate model, calibrate its interval, score it, and write the results."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, cast

import numpy as np
import pandas as pd
import pytorch_lightning as pl

from hrlab.outputs import write_csv, write_json
from hrlab.prediction.batch import Example
from hrlab.prediction.metrics import score, summarise
from hrlab.prediction.module import HeartRateModel, TrainingItem
from hrlab.prediction.predictor import Profile
from hrlab.prediction.response import describe_athlete
from hrlab.prediction.signals import refine
from hrlab.prediction.storage import Histories, save_model
from hrlab.prediction.task import HeartRateTask
from hrlab.training.fit import Fitter
from hrlab.workouts.expectation import Z90
from hrlab.workouts.splits import SPLITS

BATCH, BATCH_S = 32, 48 * 3600  # the most workouts in one forecast, and the most time with their padding
CALIBRATION_WORKOUTS = (20, 1000)  # fewer validation workouts are topped up from training; more are thinned
SHOWN_WORKOUTS = 6


class WorkoutData(Protocol):
    """What training asks of a datamodule, beyond its loaders. A workout is named by its row in `table`."""

    table: pd.DataFrame  # file, workout_id, athlete, sport, elapsed_s, split
    left_out: pd.DataFrame  # file, workout_id, athlete, reason

    def setup(self, stage: str) -> None: ...
    def rows(self, split: str) -> list[int]: ...
    def training_items(self) -> Iterable[TrainingItem]: ...
    def example(self, row: int) -> Example: ...
    def measured(self, row: int) -> np.ndarray: ...
    def histories(self) -> Histories: ...


def _batches(rows: Iterable[int], lengths_s: pd.Series) -> Iterator[list[int]]:
    """Workouts of similar length. One that lasts for days would otherwise pad a whole batch to gigabytes."""
    batch: list[int] = []
    for row in sorted(rows, key=lengths_s.__getitem__):
        if batch and (len(batch) == BATCH or (len(batch) + 1) * lengths_s[row] > BATCH_S):
            yield batch
            batch = []
        batch.append(row)
    if batch:
        yield batch


@dataclass
class Predictions:
    """Yields (row, measured, expected, sd) at 1 Hz, and keeps the time that the model took."""

    model: HeartRateModel
    data: WorkoutData
    seconds: float = 0.0

    def __call__(self, rows: Iterable[int]) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        lengths, step_s = self.data.table["elapsed_s"], self.model.settings.step_s
        for chunk in _batches(rows, lengths):
            started = time.perf_counter()
            forecast = self.model.forecast([self.data.example(row) for row in chunk])
            assert forecast.sd is not None
            fine = [
                (refine(mean, step_s, lengths[row]), refine(sd, step_s, lengths[row]))
                for row, mean, sd in zip(chunk, forecast.mean.numpy(), forecast.sd.numpy(), strict=True)
            ]
            self.seconds += time.perf_counter() - started
            yield from ((row, self.data.measured(row), *pair) for row, pair in zip(chunk, fine, strict=True))


def calibrate(model: HeartRateModel, data: WorkoutData) -> None:
    """Scale the spread so that the 90% interval covers 90% of validation samples."""
    least, most = CALIBRATION_WORKOUTS
    rows = data.rows("val")
    rows = rows[:: 1 + len(rows) // most] + data.rows("train")[::-1][: max(0, least - len(rows))]
    model.sd_scale.fill_(1.0)
    ratios = [np.abs(measured - mean) / sd for _, measured, mean, sd in Predictions(model, data)(rows)]
    # The workouts are the independent draws, hence the finite-sample correction by their number.
    level = min(0.9 * (1 + 1 / len(rows)), 0.95)
    model.sd_scale.fill_(max(float(np.nanquantile(np.concatenate(ratios), level)) / Z90, 1e-3))


def _traces(model: HeartRateModel, data: WorkoutData) -> pd.DataFrame:
    """A few held-out workouts, the same for every model, for `hrlab compare` to overlay."""
    rows = data.rows("test") or data.rows("val") or data.rows("train")
    shown = rows[:: -(-len(rows) // SHOWN_WORKOUTS)]
    return pd.concat(
        pd.DataFrame(
            {
                "workout_id": data.table["workout_id"][row],
                "secs": range(len(hr)),
                "hr": hr,
                "hr_expected": mean,
            }
        )[::5]
        for row, hr, mean, _ in Predictions(model, data)(shown)
    )


def _athletes(model: HeartRateModel, histories: Histories) -> pd.DataFrame:
    return pd.DataFrame(
        {"athlete": athlete, "sport": sport, "n_workouts": len(past)}
        | describe_athlete(Profile(model, tuple(past)), athlete, sport)
        for (athlete, sport), past in histories.items()
    )


def _fit(model: HeartRateModel, data: WorkoutData, fitter: Fitter) -> int:
    """Fit on the training split, choosing the epoch on validation. Returns the epochs run."""
    epochs = model.training_epochs(len(data.rows("train")))
    if not epochs:
        return 0
    has_val = bool(data.rows("val"))
    return fitter.fit(
        HeartRateTask(model),
        cast(pl.LightningDataModule, data),
        monitor="val/mae" if has_val else None,
        patience=model.settings.patience_epochs,
        max_epochs=epochs,
        limit_val_batches=None if has_val else 0,
        gradient_clip_val=1.0,
        use_distributed_sampler=False,
    )


def train_model(model: HeartRateModel, data: WorkoutData, fitter: Fitter) -> dict[str, Any]:
    """Write `model/`, metrics.json and the tables in `fitter.out`. Returns the metrics, empty off the main process."""
    data.setup("fit")
    started = time.perf_counter()
    model.set_athletes(sorted(set(data.table["athlete"][data.rows("train")])))
    model.sports = sorted(set(data.table["sport"][data.rows("train")]))
    model.prepare(data.training_items())
    prepare_s = time.perf_counter() - started
    epochs = _fit(model, data, fitter)
    if not fitter.is_main:
        return {}
    calibrate(model.eval(), data)
    predictions = Predictions(model, data)
    scores = {row: score(*arrays) for row, *arrays in predictions(data.table.index)}
    table = data.table.join(pd.DataFrame.from_dict(scores, orient="index"))
    metrics = {
        "model": model.class_name(),
        "channels": model.settings.channels,
        **{split: summarise(group) for split in SPLITS if len(group := table[table["split"] == split])},
        "n_left_out": len(data.left_out),
        "epochs": epochs,
        "train_s": prepare_s + fitter.seconds,
        "inference_ms": 1000 * predictions.seconds / len(table),
        **model.fitted_values(),
    }
    folder, histories = fitter.out / "model", data.histories()
    save_model(folder, model, histories)
    write_csv(folder / "split.csv", table[["file", "workout_id", "athlete", "split"]])
    write_json(fitter.out / "metrics.json", metrics)
    write_csv(fitter.out / "traces.csv", _traces(model, data), 1)
    fitter.write_table("per_workout", table)
    fitter.write_table("athletes", _athletes(model, histories))
    fitter.write_table("left_out", data.left_out)
    fitter.log_metrics({f"{s}/{name}": value for s in SPLITS for name, value in metrics.get(s, {}).items()})
    return metrics
