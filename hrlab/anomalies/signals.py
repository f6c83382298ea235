"""Small operations on 1 Hz signals, which detectors, repairs and injectors share."""

import numpy as np

from hrlab.workouts import Workout
from hrlab.workouts.signals import fading_sum, lag, spans
from hrlab.workouts.sports import ON_FOOT

MAX_STRIDES_RPM = 125.0  # a runner's cadence above this already counts both legs
MIN_RHYTHM_RPM = 25.0  # below this the legs count as still


def rhythm(workout: Workout) -> np.ndarray:
    """What a sensor locks on to: crank turns a minute, or on foot the steps of both legs."""
    cadence = workout.channel("cadence").astype(float)
    per_leg = workout.sport in ON_FOOT and typical(cadence[cadence > 0]) < MAX_STRIDES_RPM
    return 2 * cadence if per_leg else cadence


def wears_a_strap(workout: Workout) -> bool:
    """Files seldom say. A rider with a power meter mostly does, and anyone else may not."""
    return workout.sport not in ON_FOOT and workout.has("power")


def typical(values: np.ndarray, default: float = float("nan")) -> float:
    """The median of the finite values."""
    known = np.sort(values[np.isfinite(values)])  # several times as fast as np.median, on short arrays
    n = len(known)
    return (float(known[n // 2]) + float(known[(n - 1) // 2])) / 2 if n else default


def average(values: np.ndarray) -> float:
    """The mean of the finite values."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else float("nan")


def interpolated(values: np.ndarray, default: float = 0.0) -> np.ndarray:
    """`values` with every gap filled linearly, and the ends held."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), default)
    return np.interp(np.arange(len(values)), known, values[known])


def low_pass(values: np.ndarray, tau_s: float) -> np.ndarray:
    """A first-order lag that starts from the first value."""
    return values[0] + lag(values - values[0], tau_s)


def wander(rng: np.random.Generator, length: int, tau_s: float) -> np.ndarray:
    """Noise with a standard deviation of 1, which stays correlated for `tau_s`."""
    noise = lag(rng.standard_normal(length), tau_s) * np.sqrt(2 * tau_s)
    return noise + rng.normal() * np.exp(-np.arange(length) / tau_s)


def delayed(values: np.ndarray, delay_s: int) -> np.ndarray:
    """`values` later by `delay_s`, holding the first until then."""
    return values[np.maximum(np.arange(len(values)) - delay_s, 0)]


def local_sum(values: np.ndarray, tau_s: float) -> np.ndarray:
    """The sum around each second, with weights that fade over `tau_s` on both sides."""
    keep = np.exp(-1 / tau_s)
    return fading_sum(values, keep) + fading_sum(values[::-1], keep)[::-1] - values


def swings(values: np.ndarray, tau_s: float = 300.0) -> np.ndarray:
    """`values` less their mean over the minutes around. Gaps stay NaN."""
    known = np.isfinite(values)
    return values - local_sum(np.where(known, values, 0.0), tau_s) / (local_sum(known * 1.0, tau_s) + 1e-9)


def joined(mask: np.ndarray, max_gap_s: float) -> np.ndarray:
    """`mask` with its inner gaps of at most `max_gap_s` closed."""
    closed, runs = mask.copy(), spans(mask)
    for start, end in zip(runs[:-1, 1], runs[1:, 0], strict=True):
        closed[start:end] = end - start <= max_gap_s
    return closed
