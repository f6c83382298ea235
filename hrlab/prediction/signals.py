"""From a workout's 1 Hz channels to what a model reads, and back."""

from collections.abc import Collection

import numpy as np

from hrlab.workouts import Workout
from hrlab.workouts.channels import CHANNELS, EFFORT
from hrlab.workouts.signals import fill_gaps
from hrlab.workouts.sports import ON_FOOT

VALID_HR_BPM = CHANNELS["hr"].plausible
EXPECTED_BPM = (35.0, 230.0)  # an expectation is cut to this range
MAX_GAP_S = 10
MASK = "hr_masked"  # a channel, so that it follows a workout through a transform that trims it
MIN_COVERAGE = 0.5  # of the unpaused time; a channel with less counts as absent
PLAUSIBLE = {name: CHANNELS[name].plausible for name in (*EFFORT, "gradient")}


def has_channel(workout: Workout, name: str) -> bool:
    """Whether the channel covers enough of the moving time for a model to use it."""
    known = np.isfinite(workout.channel(name))[~workout.paused]
    return bool(known.sum() >= max(1, MIN_COVERAGE * len(known))) and (
        name not in PLAUSIBLE or workout.has(name)
    )


def main_effort(used: Collection[str], sport: str) -> str | None:
    """The channel among `used` whose gaps leave the model blind."""
    order = ("speed", "power", "cadence") if sport in ON_FOOT else ("power", "cadence", "speed")
    return next((name for name in order if name in used), None)


def input_signal(workout: Workout, name: str) -> np.ndarray:
    """A channel without gaps: a long one holds the workout's mean, or zero effort while standing still."""
    if not has_channel(workout, name):
        return np.zeros(len(workout))
    values = fill_gaps(workout.channel(name).astype(np.float64), MAX_GAP_S)
    if name in PLAUSIBLE:
        values = values.clip(*PLAUSIBLE[name])
    missing = ~np.isfinite(values)
    values[missing] = values[~missing].mean()
    if name in EFFORT and workout.has("speed"):
        values[missing & (workout.channel("speed") == 0)] = 0.0
    return values


def target_signal(workout: Workout, name: str = "hr") -> np.ndarray:
    """What is learned and scored. Heart rate counts where it is valid, with short gaps interpolated.

    Seconds that `mask_heart_rate` has marked stay missing, however few they are.
    """
    values = workout.channel(name).astype(np.float32)
    if name != "hr":
        return values
    low, high = VALID_HR_BPM
    masked = workout.channels[MASK] > 0 if MASK in workout.channels else False
    values = fill_gaps(np.where((values >= low) & (values <= high), values, np.nan), MAX_GAP_S)
    return np.where(masked, np.float32("nan"), values)


def mask_heart_rate(workout: Workout, mask: np.ndarray) -> Workout:
    """A copy whose heart rate, where the (T,) `mask` holds, is missing, and is never interpolated."""
    mask = mask | (workout.channel(MASK) > 0)
    hr = np.where(mask, np.float32("nan"), workout.hr)
    return workout.with_channels(**{"hr": hr, MASK: mask.astype(np.float32)})


def coarsen(values: np.ndarray, step_s: int) -> np.ndarray:
    """(T, ...) at 1 Hz to the mean of the finite values in each step, as float32."""
    starts, known = np.arange(0, len(values), step_s), np.isfinite(values)
    if values.ndim == 2 and known.all():  # a model's features: several times faster than the general way
        whole = len(values) // step_s
        means = np.empty((len(starts), values.shape[1]), np.float32)
        steps = values.T[:, : whole * step_s].reshape(values.shape[1], whole, step_s)
        with np.errstate(invalid="ignore"):  # BLAS now and then raises this flag on finite values
            means[:whole] = (steps @ np.ones(step_s, np.float32)).T / step_s
        means[whole:] = values[starts[-1] :].mean(0)
        return means
    count = np.add.reduceat(known, starts, dtype=np.float32)
    total = np.add.reduceat(np.where(known, values, 0), starts, dtype=np.float32)
    return total / np.where(count > 0, count, np.float32("nan"))


def refine(values: np.ndarray, step_s: int, length: int) -> np.ndarray:
    """Back from steps to `length` seconds, ignoring a batch's padding."""
    steps = -(-length // step_s)
    return np.interp(np.arange(length), np.arange(steps) * step_s + (step_s - 1) / 2, values[:steps])
