"""Ways to estimate heart rate where it is not trusted.

Each takes `trusted`, (T,) bpm with NaN at faults and gaps, and returns an estimate for every second.
"""

from collections.abc import Callable

import numpy as np

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.signals import interpolated, typical
from hrlab.workouts import Expectation
from hrlab.workouts.signals import spans

# The sizes and times of the model's error were fitted to gaps cut into sound runs and rides of 49 people.
FAST_S, SLOW_S = 90.0, 1200.0  # how long the two wandering parts of the error last
FAST_SHARE, SLOW_SHARE = 0.15, 0.5  # their least sizes, as shares of the expectation's spread
CHANGE_S, CHANGE_SHARE = 60, 0.2  # this share of a change that is expected within this time may not come
USUAL_CHANGE_BPM, USUAL_WEIGHT_S = 6.5, 200  # how far the error moves in that time, and the prior's weight
NEARBY_S = 600  # the workout's own changes this near to a gap count beside that prior
START_BPM, START_S = 20.0, 25.0  # the doubt about the first second's heart rate, and how fast it fades
GAIN_SD, BLIND_GAIN_SD = 0.2, 0.45  # of the size of the response to effort, with and without a model of it
SENSOR_SD_BPM = 0.4  # from rounding to whole beats
HEADROOM_BPM = 3.0  # how far an estimate may exceed the highest trusted reading
ANCHORS = np.array([0, 4, 12, 25, 45, 75, 120, 190, 300, 450, 700, 1100, 1700, 2600])  # trusted seconds away


class _ErrorProcess:
    """The model's error as a Gaussian process: a level, a wrong gain, and a slow and a fast wandering part."""

    def __init__(self, error: np.ndarray, expectation: Expectation) -> None:
        self.error, self.expectation = error, expectation
        self.known = np.flatnonzero(np.isfinite(error))
        self.changes = np.abs(error[CHANGE_S:] - error[:-CHANGE_S])
        self.level_sd, self.usual_bpm = typical(expectation.sd[self.known]), expectation.hr[self.known].mean()

    def _parts(self, seconds: np.ndarray, own_bpm: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The standard deviations in bpm of the fast part, the slow part and the gain's part."""
        hr, sd = self.expectation.hr, self.expectation.sd[seconds]
        change = CHANGE_SHARE * (hr[seconds] - hr[np.maximum(seconds - CHANGE_S, 0)])
        start = START_BPM * np.exp(-seconds / START_S)
        fast = np.sqrt(own_bpm**2 + (FAST_SHARE * sd) ** 2 + change**2 + start**2)
        gain_sd = GAIN_SD if self.expectation.follows_effort else BLIND_GAIN_SD
        return fast, SLOW_SHARE * sd, gain_sd * (hr[seconds] - self.usual_bpm)

    def across(self, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of the error in one gap, given the known errors on both sides."""
        ranks = self.known.searchsorted(start) + np.concatenate([-1 - ANCHORS, ANCHORS])
        anchors = self.known[np.unique(ranks.clip(0, len(self.known) - 1))]
        nearby = self.changes[max(start - CHANGE_S - NEARBY_S, 0) : end + NEARBY_S]
        nearby = nearby[np.isfinite(nearby)]
        own_bpm = (nearby.sum() + USUAL_WEIGHT_S * USUAL_CHANGE_BPM) / (len(nearby) + USUAL_WEIGHT_S)
        seconds, n = np.concatenate([anchors, np.arange(start, end)]), len(anchors)
        fast, slow, gain = self._parts(seconds, own_bpm)
        apart_s = np.abs(anchors[:, None] - seconds)
        covariance = self.level_sd**2 + gain[:n, None] * gain
        covariance = covariance + fast[:n, None] * fast * np.exp(-apart_s / FAST_S)
        covariance += slow[:n, None] * slow * np.exp(-apart_s / SLOW_S)
        weights = np.linalg.inv(covariance[:, :n] + SENSOR_SD_BPM**2 * np.eye(n)) @ covariance[:, n:]
        prior = self.level_sd**2 + gain[n:] ** 2 + fast[n:] ** 2 + slow[n:] ** 2
        return self.error[anchors] @ weights, prior - (weights * covariance[:, n:]).sum(0)


def bridge(
    trusted: np.ndarray, expectation: Expectation, wanted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of heart rate in bpm, given the trusted samples on both sides.

    The estimate follows the expectation and meets the trusted samples at each edge. To save time, give a
    (T,) mask as `wanted`: a gap that it does not touch keeps the expectation.
    """
    known = np.isfinite(trusted)
    mean, sd = np.where(known, trusted, expectation.hr), np.where(known, SENSOR_SD_BPM, expectation.sd)
    gaps = [(a, b) for a, b in spans(~known).tolist() if wanted is None or wanted[a:b].any()]
    if not (gaps and known.any()):
        return mean, sd
    mean, sd = mean.astype(float), sd.astype(float)
    process = _ErrorProcess(mean - np.where(known, expectation.hr, np.nan), expectation)
    for start, end in gaps:
        error, variance = process.across(start, end)
        mean[start:end] += error
        sd[start:end] = np.sqrt(variance.clip(min=0) + SENSOR_SD_BPM**2)
    if known.mean() > 0.5:  # a workout that is mostly known shows how high its heart rate goes
        mean = np.minimum(mean, np.nanmax(trusted) + HEADROOM_BPM)
    return mean, sd


def undone(reading: np.ndarray, finding: Finding) -> np.ndarray:
    """The true heart rate behind `reading`, where the finding's distortion is known; else NaN."""
    return reading - finding.offset_bpm if np.isfinite(finding.offset_bpm) else reading / finding.factor


METHODS: dict[str, Callable[[np.ndarray, Expectation], np.ndarray]] = {
    "interpolation": lambda trusted, _: interpolated(trusted, np.nan),
    "forecast": lambda _, expectation: expectation.hr,
    # The forecast, moved so that its error meets the errors just before and just after.
    "constant_error": lambda trusted, expectation: expectation.hr + interpolated(trusted - expectation.hr),
    "athlete_mean": lambda trusted, expectation: np.full(len(trusted), expectation.athlete_mean_hr),
    "smoother": lambda trusted, expectation: bridge(trusted, expectation)[0],
}
