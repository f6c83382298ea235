"""Ways to estimate heart rate where it is not trusted.

Each takes `trusted`, (T,) bpm with NaN at faults and gaps, and returns an estimate for every second.
"""

from collections.abc import Callable

import numpy as np

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.signals import interpolated, local_sum, typical
from hrlab.workouts import Expectation

FAST_S, SLOW_S = 35.0, 300.0  # how long the two parts of the model's error last
PRIOR_S = 30.0  # the workout's median error counts as much as this many seconds nearby
HEADROOM_BPM = 3.0
USUAL_FAST_BPM, SLOW_SHARE, SENSOR_SD_BPM = 3.5, 0.8, 0.4


def interpolation(trusted: np.ndarray, expectation: Expectation) -> np.ndarray:
    return interpolated(trusted, np.nan)


def forecast(trusted: np.ndarray, expectation: Expectation) -> np.ndarray:
    return expectation.hr


def constant_error(trusted: np.ndarray, expectation: Expectation) -> np.ndarray:
    """The forecast, moved so that its error meets the errors just before and just after."""
    return expectation.hr + interpolated(trusted - expectation.hr)


def athlete_mean(trusted: np.ndarray, expectation: Expectation) -> np.ndarray:
    return np.full(len(trusted), expectation.athlete_mean_hr)


def bridge(trusted: np.ndarray, expectation: Expectation) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of heart rate, given the trusted samples on both sides.

    The model's error is a slow level, averaged from the minutes around, and a fast Ornstein-Uhlenbeck part,
    which is conditioned on the nearest trusted sample in each direction.
    """
    error, time = trusted - expectation.hr, np.arange(len(trusted))
    known = np.isfinite(error)
    if not known.any():
        return expectation.hr, expectation.sd
    weight = local_sum(known.astype(float), SLOW_S) + PRIOR_S
    level = (local_sum(np.where(known, error, 0), SLOW_S) + PRIOR_S * typical(error)) / weight
    fast = np.where(known, error - level, 0)
    before = np.maximum.accumulate(np.where(known, time, -1))
    after = np.minimum.accumulate(np.where(known, time, len(time))[::-1])[::-1] % len(time)
    left = np.where(before >= 0, np.exp(-(time - before) / FAST_S), 0)
    right = np.where(known[after] & (after >= time), np.exp(-np.abs(after - time) / FAST_S), 0)
    scale = np.maximum(1 - (left * right) ** 2, 1e-9)
    from_left, from_right = left * (1 - right**2) / scale, right * (1 - left**2) / scale
    mean = expectation.hr + level + from_left * fast[before] + from_right * fast[after]
    fast_variance = ((fast**2).sum() + SLOW_S * USUAL_FAST_BPM**2) / (known.sum() + SLOW_S)
    level_doubt = SLOW_SHARE * (1 - from_left - from_right) ** 2 * (1 - weight / (2 * SLOW_S + PRIOR_S + 1))
    variance = fast_variance * ((1 - left**2) * (1 - right**2) / scale + level_doubt)
    if known.mean() > 0.5:  # a bridge sets no new record
        mean = np.minimum(mean, np.nanmax(trusted) + HEADROOM_BPM)
    return np.where(known, trusted, mean), np.sqrt(variance + SENSOR_SD_BPM**2)


def undone(reading: np.ndarray, finding: Finding) -> np.ndarray:
    """The true heart rate behind `reading`, where the finding's distortion is known; else NaN."""
    return reading - finding.offset_bpm if np.isfinite(finding.offset_bpm) else reading / finding.factor


def smoother(trusted: np.ndarray, expectation: Expectation) -> np.ndarray:
    return bridge(trusted, expectation)[0]


METHODS: dict[str, Callable[[np.ndarray, Expectation], np.ndarray]] = {
    method.__name__: method for method in (interpolation, forecast, constant_error, athlete_mean, smoother)
}


def uncertainty(estimate: np.ndarray, trusted: np.ndarray, expectation: Expectation) -> np.ndarray:
    """The root-mean-square error to expect of any `estimate`, if `bridge` is right."""
    mean, sd = bridge(trusted, expectation)
    return np.hypot(sd, estimate - mean)
