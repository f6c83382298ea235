"""Forecast a datamodule's workouts with a heart-rate model: to score it, and to calibrate its interval."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pandas as pd

from hrlab.prediction.batch import Example
from hrlab.prediction.metrics import score
from hrlab.prediction.module import HeartRateModel, TrainingItem
from hrlab.prediction.profile import Profile
from hrlab.prediction.response import describe_athlete
from hrlab.prediction.signals import refine
from hrlab.prediction.storage import Histories
from hrlab.workouts.workout import Z90

BATCH, BATCH_S = 32, 48 * 3600  # the most workouts in one forecast, and the most time with their padding
CALIBRATION_WORKOUTS = (20, 1000)  # fewer validation workouts are topped up from training; more are thinned
SHOWN_WORKOUTS = 6


class WorkoutData(Protocol):
    """What training asks of a datamodule, beyond its loaders. A workout is named by its row in `table`."""

    table: pd.DataFrame  # file, workout_id, athlete, sport, elapsed_s, split
    left_out: pd.DataFrame  # file, workout_id, athlete, reason

    def setup(self, stage: str) -> None:
        """Fill the two tables. It is called more than once."""

    def rows(self, split: str) -> list[int]:
        """The workouts of train, val or test."""

    def training_items(self) -> Iterable[TrainingItem]:
        """The training workouts, for the model's `prepare`. They can be iterated again."""

    def example(self, row: int) -> Example:
        """The model's input, with the workout's history and the athlete's present number in `model.athletes`."""

    def measured(self, row: int) -> np.ndarray:
        """(T,) the target at 1 Hz, NaN where it is missing."""

    def histories(self) -> Histories:
        """What the model folder is to remember of each athlete in each sport."""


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
    borrowed: Mapping[int, int] = field(default_factory=dict)  # sport numbers to forecast as another

    def scores(self, rows: Iterable[int]) -> pd.DataFrame:
        """The errors of each workout, by row."""
        return pd.DataFrame.from_dict({row: score(*arrays) for row, *arrays in self(rows)}, orient="index")

    def _example(self, row: int) -> Example:
        example = self.data.example(row)
        return replace(example, sport=self.borrowed.get(example.sport, example.sport))

    def __call__(self, rows: Iterable[int]) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        lengths, step_s = self.data.table["elapsed_s"], self.model.settings.step_s
        for chunk in _batches(rows, lengths):
            started = time.perf_counter()
            forecast = self.model.forecast([self._example(row) for row in chunk])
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


def traces(model: HeartRateModel, data: WorkoutData) -> pd.DataFrame:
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


def athlete_table(model: HeartRateModel, histories: Histories) -> pd.DataFrame:
    """A row for each athlete and sport, with their response to a standard session."""
    return pd.DataFrame(
        {"athlete": athlete, "sport": sport, "n_workouts": len(past)}
        | describe_athlete(Profile(model, tuple(past)), athlete, sport)
        for (athlete, sport), past in histories.items()
    )
