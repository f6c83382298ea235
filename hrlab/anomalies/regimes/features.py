"""What the fault network sees of a workout: the reading, the expectation, the legs' rhythm and the effort."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from hrlab.anomalies.signals import MIN_RHYTHM_RPM, interpolated, rhythm, typical
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import lag
from hrlab.workouts.sports import ON_FOOT

# Each feature is brought to about -1..1 by one of these. They set no threshold: the network learns those.
MIDDLE_BPM, LEVEL_BPM, ERROR_BPM, NEAR_BPM, CHANGE_BPM = 140.0, 35.0, 12.0, 6.0, 1.5
WARM_UP_S, SWING_S, HELD_S, SD_BPM = 400.0, 31, 20.0, 8.0
HEART_S = 30.0  # about how long heart rate takes to follow effort
N_FEATURES = 28


def _relative(values: np.ndarray) -> np.ndarray:
    """An effort channel as a share of its usual value while moving, less 1; 0 where it is missing."""
    usual = typical(values[values > 0][::SWING_S], 1.0)
    return np.nan_to_num(values / usual - 1).clip(max=1.5)


def _swing(values: np.ndarray) -> np.ndarray:
    return np.tanh((values - uniform_filter1d(values, SWING_S, mode="nearest")) / NEAR_BPM) * 2


def held_s(hr: np.ndarray) -> np.ndarray:
    """(T,) the length of the run of equal readings that each second is in."""
    lengths = np.diff(np.flatnonzero(np.diff(hr, prepend=np.nan, append=np.nan) != 0))
    return np.repeat(lengths, lengths)


def features(workout: Workout, expectation: Expectation) -> np.ndarray:
    """(N_FEATURES, T) float32. The workout must have some heart rate."""
    known, length = np.isfinite(workout.hr), len(workout)
    hr, expected = interpolated(workout.hr).clip(0, 255).astype(np.float32), expectation.hr.astype(np.float32)
    error, change = hr - expected, np.diff(hr, prepend=hr[0])
    rate = rhythm(workout).astype(np.float32)
    moving = rate >= MIN_RHYTHM_RPM
    rate, on_foot = np.where(moving, rate, 0), workout.sport in ON_FOOT
    # A walker's sensor also locks on to one and a half times the step rate.
    other_rate = rate * (np.where(hr > rate, 1.5, 0.5) if on_foot else 2)
    legs, speed = _relative(rate) * moving.any(), _relative(workout.channel("speed"))
    power = _relative(workout.channel("power")) * (not on_foot)
    columns = (
        known,
        workout.paused,
        (hr - MIDDLE_BPM) / LEVEL_BPM,
        (expected - MIDDLE_BPM) / LEVEL_BPM,
        np.arcsinh(error / ERROR_BPM) * known,
        np.arcsinh((error - np.median(error[known][::5])) / ERROR_BPM) * known,
        np.log(expectation.sd / SD_BPM),
        np.arcsinh(change / CHANGE_BPM) * known,
        np.arcsinh(np.abs(change) / CHANGE_BPM) * known,
        np.arcsinh(np.diff(expected, prepend=expected[0]) * CHANGE_BPM),
        _swing(hr) * known,
        np.log1p(held_s(workout.hr) / HELD_S),
        moving,
        np.tanh((hr - rate) / LEVEL_BPM) * moving,
        known * moving / (1 + ((hr - rate) / NEAR_BPM) ** 2),
        known * moving / (1 + ((hr - other_rate) / NEAR_BPM) ** 2),
        known * moving * (np.abs(hr - rate) < 1),
        _swing(rate) * moving,
        legs,
        speed,
        power,
        2 * lag(legs, HEART_S),
        3 * lag(power if power.any() else speed, HEART_S),
        np.exp(-np.arange(length) / WARM_UP_S),
        on_foot,
        "power" in expectation.channels and not on_foot,
        len(set(expectation.channels) & {"power", "speed"}) > 0 or 0.5 * bool(expectation.channels),
        1 / np.sqrt(1 + expectation.n_history),
    )
    stack = np.empty((N_FEATURES, length), np.float32)
    for row, column in zip(stack, columns, strict=True):
        row[:] = column
    return stack
