"""Score a heart-rate model: its errors, the calibration of its interval, and its response to a standard session."""

import time
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd
import scipy

from hrlab.errors import HrlabError
from hrlab.outputs.contents import PREDICTIONS
from hrlab.prediction.batch import Example
from hrlab.prediction.module import HeartRateModel, TrainingItem
from hrlab.prediction.profile import Profile
from hrlab.prediction.storage import Histories
from hrlab.workouts import Workout
from hrlab.workouts.transforming import TRANSFORMED
from hrlab.workouts.workout import Z90

METRICS = ("mae", "rmse", "mape", "spearman")
ATHLETE_QUANTILES = {"min": 0.0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1.0}
BATCH, BATCH_S = 32, 48 * 3600  # the most workouts in one forecast, and the most time with their padding
CALIBRATION_WORKOUTS = (20, 1000)  # fewer validation workouts are topped up from training; more are thinned
SHOWN_WORKOUTS, TRACE_STEP_S = 6, 5
INTENSITIES, MIN_INTENSITY_S = (
    ("easy", "moderate", "hard"),
    30,
)  # a workout with less of one does not count in it
LEVELS = np.arange(1, 20) / 20  # of the intervals on a calibration curve
T = TypeVar("T")
PROBES = {"cycling": ("power", 120.0, 200.0, 85.0), "running": ("speed", 2.4, 3.2, 82.0)}
EASY_END_S, HARD_END_S, STEADY_END_S = 900, 1200, 4500


def spearman(a: np.ndarray, b: np.ndarray) -> float:
    """The rank correlation of two series, or NaN if either is constant."""
    if np.ptp(a) == 0 or np.ptp(b) == 0:
        return float("nan")
    return float(np.corrcoef(pd.Series(a).rank(), pd.Series(b).rank())[0, 1])


def score(measured: np.ndarray, expected: np.ndarray, sd: np.ndarray) -> dict[str, float]:
    """Errors over the samples that were measured. MAPE is in percent."""
    known = np.isfinite(measured)
    measured, expected = measured[known], expected[known]
    error = np.abs(measured - expected)
    return {
        "mae": float(error.mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "mape": float(100 * (error / np.abs(measured).clip(1e-6)).mean()),
        "spearman": spearman(measured, expected),
        "coverage_90": float((error <= Z90 * sd[known]).mean()),
        "n_samples": int(known.sum()),
    }


def labels_of(measured: np.ndarray) -> str:
    """A checksum of what a workout is scored against, so that runs are only paired where it is the same."""
    return f"crc-{zlib.crc32(np.nan_to_num(measured).round(2).astype('<f4').tobytes()):08x}"


def scored_seconds(workout: Any, measured: np.ndarray, expected: np.ndarray, sd: np.ndarray) -> pd.DataFrame:
    """A workout's rows of test_predictions.parquet."""
    secs = np.flatnonzero(np.isfinite(measured)).astype(np.int32)
    names = {
        k: pd.Categorical([getattr(workout, k)]).repeat(len(secs)) for k in ("workout_id", "athlete", "sport")
    }
    values = {"truth": measured, "predicted": expected, "sd": sd}
    return pd.DataFrame(names | {"secs": secs} | {k: v[secs].astype(np.float32) for k, v in values.items()})


def _stored_seconds(run: Any, scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of a run's test_predictions.parquet for the workouts in `scores`."""
    wanted, names = [("workout_id", "in", list(scores["workout_id"]))], ["workout_id", "athlete", "sport"]
    return pd.read_parquet(Path(run, PREDICTIONS), filters=wanted, read_dictionary=names)


def _has_seconds(scores: pd.DataFrame) -> bool:
    return (scores["split"] == "test").all() and all(
        Path(run, PREDICTIONS).is_file() for run in {*scores["run"]}
    )


def by_intensity(scores: pd.DataFrame) -> pd.DataFrame:
    """A comparison's `scores` again, for the seconds in each third of the athlete's own measured values."""
    if not _has_seconds(scores):
        raise HrlabError(f"by=intensity needs split=test, and {PREDICTIONS} in every run; repeat older runs")
    rows = []
    for run, own in scores.groupby("run"):
        seconds = _stored_seconds(run, own)
        rank = seconds.groupby("athlete", observed=True)["truth"].rank(pct=True)
        thirds = pd.cut(rank, np.linspace(0, 1, 4), labels=INTENSITIES)
        for (workout_id, group), part in seconds.groupby(["workout_id", thirds], observed=True):
            if len(part) >= MIN_INTENSITY_S:
                errors = score(*part[["truth", "predicted", "sd"]].to_numpy().T)
                rows.append({"run": run, "workout_id": workout_id, "group": group} | errors)
    found = scores[["run", "workout_id", "model", "seed", "athlete"]].merge(pd.DataFrame(rows))
    return found.astype({"group": pd.CategoricalDtype(INTENSITIES)})


def calibration_curves(scores: pd.DataFrame) -> pd.DataFrame:
    """For each model of a comparison that has kept its predictions, the share of seconds in its intervals."""
    curves, widths = [], scipy.special.ndtri((1 + LEVELS) / 2)
    for model, own in scores.groupby("model", sort=False):
        if _has_seconds(own):
            parts = (_stored_seconds(*run) for run in own.groupby("run"))
            errors = ((part["truth"] - part["predicted"]).abs() / part["sd"] for part in parts)
            counts = np.sum([np.histogram(each, [0, *widths, np.inf])[0] for each in errors], axis=0).cumsum()
            curves.append(
                pd.DataFrame({"model": model, "nominal": LEVELS, "observed": counts[:-1] / counts[-1]})
            )
    return pd.concat(curves) if curves else pd.DataFrame()


def summarise(scores: pd.DataFrame) -> dict[str, Any]:
    """Mean, median and quartiles over workouts. Coverage counts samples.

    Where the table names athletes, `athlete_mae_*` and `athlete_spearman_*` are the spread of their own medians.
    """
    summary: dict[str, Any] = {"n_workouts": len(scores)}
    for name in METRICS:
        q1, median, q3 = scores[name].quantile([0.25, 0.5, 0.75])
        figures = {"mean": scores[name].mean(), "median": median, "q1": q1, "q3": q3}
        summary |= {f"{name}_{label}": value for label, value in figures.items()}
    for name in ("mae", "spearman") if "athlete" in scores else ():
        by_athlete = scores.groupby("athlete", dropna=False)[name].median()
        summary |= {
            f"athlete_{name}_{label}": by_athlete.quantile(q) for label, q in ATHLETE_QUANTILES.items()
        }
    summary["coverage_90"] = np.average(scores["coverage_90"], weights=scores["n_samples"])
    return summary


class WorkoutData(Protocol):
    """What training asks of a datamodule. A workout is named by its row in `table`.

    Its loaders serve `TrainingBatch`es, whose weights add up to 1. If they hold another target than `measured`, as
    after a repair, a method `taught(row)` gives that one at 1 Hz, for the interval to be calibrated on.
    """

    table: pd.DataFrame  # file, workout_id, athlete, sport, elapsed_s (its length at 1 Hz), split
    left_out: pd.DataFrame  # file, workout_id, athlete, reason

    def setup(self, stage: str) -> None:
        """Apply the transforms in order, and fill the two tables. It is called more than once."""

    def rows(self, split: str) -> list[int]:
        """The workouts of train, val or test."""

    def training_items(self) -> Iterable[TrainingItem]:
        """The training workouts, for the model's `prepare`. They can be iterated again."""

    def example(self, row: int) -> Example:
        """The model's input, with the workout's history and the athlete's present number in `model.athletes`."""

    def measured(self, row: int) -> np.ndarray:
        """(T,) the target that is scored, at 1 Hz, NaN where it is missing."""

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
class Forecaster:
    """Yields (row, measured, expected, sd) at 1 Hz, and keeps the time that the model took."""

    model: HeartRateModel
    data: WorkoutData
    seconds: float = 0.0
    borrowed: Mapping[int, int] = field(default_factory=dict)  # sport numbers to forecast as another
    as_taught: bool = False  # against the training labels, and with a spread that is not widened

    def scores(self, rows: Iterable[int]) -> pd.DataFrame:
        """The errors of each workout, by row."""
        found = {row: score(*arrays) | {"labels": labels_of(arrays[0])} for row, *arrays in self(rows)}
        return pd.DataFrame.from_dict(found, orient="index")

    def _example(self, row: int) -> Example:
        example = self.data.example(row)
        return replace(example, sport=self.borrowed.get(example.sport, example.sport))

    def __call__(self, rows: Iterable[int]) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        data, model = self.data, self.model
        workouts = {each.Index: each for each in data.table[["athlete", "sport", "elapsed_s"]].itertuples()}
        truth = getattr(data, "taught", data.measured) if self.as_taught else data.measured
        for chunk in _batches(rows, data.table["elapsed_s"]):
            started, examples = time.perf_counter(), [self._example(row) for row in chunk]
            each_second = partial(model.each_second, model.forecast(examples), widen=not self.as_taught)
            own = [workouts[row] for row in chunk]
            fine = [each_second(n, examples[n], each, each.elapsed_s)[:2] for n, each in enumerate(own)]
            self.seconds += time.perf_counter() - started
            yield from ((row, truth(row), *pair) for row, pair in zip(chunk, fine, strict=True))


def calibrate(model: HeartRateModel, data: WorkoutData) -> None:
    """Scale the spread so that the 90% interval covers 90% of validation samples."""
    least, most = CALIBRATION_WORKOUTS
    rows = data.rows("val")
    rows = rows[:: 1 + len(rows) // most] + data.rows("train")[::-1][: max(0, least - len(rows))]
    model.sd_scale.fill_(1.0)
    forecasts = Forecaster(model, data, as_taught=True)(rows)
    ratios = [np.abs(measured - mean) / sd for _, measured, mean, sd in forecasts]
    # The workouts are the independent draws, hence the finite-sample correction by their number.
    level = min(0.9 * (1 + 1 / len(rows)), 0.95)
    model.sd_scale.fill_(max(float(np.nanquantile(np.concatenate(ratios), level)) / Z90, 1e-3))


def trace(workout_id: str, measured: np.ndarray, expected: np.ndarray) -> pd.DataFrame:
    """A workout's rows of traces.csv."""
    secs = np.arange(0, len(measured), TRACE_STEP_S)
    columns = {"secs": secs, "hr": measured[secs], "hr_expected": expected[secs].round(1)}
    return pd.DataFrame({"workout_id": workout_id} | columns)


def shown(items: Sequence[T]) -> Sequence[T]:
    """The few workouts that traces.csv holds. They are the same for every model, for `hrlab compare` to overlay."""
    return items[:: -(-len(items) // SHOWN_WORKOUTS)]


def athlete_table(model: HeartRateModel, histories: Histories) -> pd.DataFrame:
    """A row for each athlete and sport, with their response to a standard session."""
    return pd.DataFrame(
        {"athlete": athlete, "sport": sport, "n_workouts": len(past)}
        | describe_athlete(Profile(model, tuple(past)), athlete, sport)
        for (athlete, sport), past in histories.items()
    )


def _session(athlete: str, sport: str, day: float, hard: bool) -> Workout:
    channel, low, high, cadence = PROBES[sport]
    effort = np.full(STEADY_END_S, low, np.float32)
    if hard:
        effort[EASY_END_S:HARD_END_S] = high
    channels = {channel: effort, "cadence": np.full_like(effort, cadence)}
    start = datetime.fromtimestamp(day * 86400, UTC) if np.isfinite(day) else None
    session = Workout(athlete=athlete, sport=sport, start=start, channels=channels, paused=effort < 0)
    return replace(session, meta={TRANSFORMED: True})


def describe_athlete(profile: Profile, athlete: str, sport: str) -> dict[str, float]:
    """Heart rate when easy and after five hard minutes, half-times of rise and fall, drift, and the parameters."""
    if sport not in PROBES or PROBES[sport][0] not in profile.model.settings.channels:
        return {}
    profile, day = replace(profile, no_power=None), profile.past[-1].day + 1
    session = _session(athlete, sport, day, hard=True)
    steady = profile.expect(_session(athlete, sport, day, hard=False)).hr
    extra = profile.expect(session).hr - steady
    half = extra[HARD_END_S] / 2
    return {
        "easy_bpm": steady[EASY_END_S],
        "hard_bpm": steady[HARD_END_S] + extra[HARD_END_S],
        "rise_half_s": int(np.argmax(extra[EASY_END_S:] >= half)),
        "fall_half_s": int(np.argmax(extra[HARD_END_S:] <= half)),
        "drift_bpm_per_hour": steady[-1] - steady[EASY_END_S],
    } | profile.parameters(session)
