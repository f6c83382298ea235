"""A workout's heart rate as the detector reads it, and the fits of its falls. An index is a second."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, median_filter

from hrlab.recovery.settings import RecoverySettings
from hrlab.workouts import Workout
from hrlab.workouts.signals import fill_gaps
from hrlab.workouts.workout import AFTER_END

FAULTY = "hr_faulty"  # the channel that is 1 where heart rate is known to be wrong
GRID_SIZE = 128
MIN_SAMPLES = 4
MAX_STEP_AFTER_END_S = 15  # a watch measures every 5 s in the minutes after a workout, and then seldom
TABLE_BLOCK = 512  # tables are this many seconds long, or a multiple, so that windows share them


class DecayFit(NamedTuple):
    """The fit of baseline + amplitude · exp(−t / tau_s), in bpm."""

    baseline: float
    amplitude: float
    tau_s: float
    r2: float


@lru_cache(maxsize=8)
def _table(min_tau_s: float, max_tau_s: float, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(K,) values of τ, their (T, K) decays, and the (T, K) norms of each centred prefix of those."""
    taus = np.geomspace(min_tau_s, max_tau_s, GRID_SIZE)
    time = np.arange(length)[:, None]
    decays = np.expm1(-time / taus)
    return taus, decays, np.sqrt(np.cumsum(decays**2, 0) - np.cumsum(decays, 0) ** 2 / (time + 1))


def _best_tau(centred: np.ndarray, min_tau_s: float, max_tau_s: float) -> float:
    """The grid's best τ, refined by a parabola through its neighbours."""
    length = len(centred)
    taus, decays, norms = _table(min_tau_s, max_tau_s, -(-length // TABLE_BLOCK) * TABLE_BLOCK)
    scores = centred @ decays[:length] / norms[length - 1]
    best = int(scores.argmax())
    middle = min(max(best, 1), GRID_SIZE - 2)
    left, centre, right = scores[middle - 1 : middle + 2].tolist()
    curvature = left - 2 * centre + right
    if curvature >= 0:
        return float(taus[best])
    steps = min(max((left - right) / (2 * curvature), -1), 1)
    return float(taus[middle] * (taus[1] / taus[0]) ** steps)


def fit_decay(hr: np.ndarray, min_tau_s: float = 1.0, max_tau_s: float = 300.0) -> DecayFit:
    """Fit (T,) finite samples at 1 Hz, with an amplitude ≥ 0. A flat or rising window has R² 0 and the largest τ.

    For a given τ the fit is linear, so one matrix product scores a whole grid of τ.
    """
    length = len(hr)
    if length < MIN_SAMPLES:
        return DecayFit(np.nan, np.nan, np.nan, np.nan)
    mean = float(hr.sum()) / length
    centred = hr - mean
    tau_s = _best_tau(centred, min_tau_s, max_tau_s)
    decay = np.exp(np.arange(length) / -tau_s)
    decay_mean = float(decay.sum()) / length
    decay -= decay_mean
    covariance = float(decay @ centred)
    if covariance < 1e-9:
        return DecayFit(mean, 0.0, max_tau_s, 0.0)
    amplitude = covariance / float(decay @ decay)
    r2 = amplitude * covariance / float(centred @ centred)
    return DecayFit(mean - amplitude * decay_mean, amplitude, tau_s, r2)


def with_faults(workout: Workout, spans_s: Iterable[Sequence[int]]) -> Workout:
    """`workout`, with the start and exclusive end of each fault of its heart-rate sensor marked.

    Example:
        ```python
        intervals = detect_recoveries(with_faults(workout, [(120, 300)]))  # seconds from the start
        ```
    """
    faulty = np.zeros(len(workout), np.float32)
    for start_s, end_s in spans_s:
        faulty[start_s:end_s] = 1
    return workout.with_channels(**{FAULTY: faulty})


def with_minutes_after(workout: Workout) -> Workout:
    """`workout`, continued by any heart rate that its export holds for the minutes after it, without effort."""
    unix_s, hr = np.array(workout.meta.get(AFTER_END, [[], []]))
    seconds = np.round(unix_s - (workout.start.timestamp() if workout.start else np.inf))
    if not ((later := seconds >= len(workout)).any() and workout.has("hr")):
        return workout
    padding = 0, int(seconds.max()) + 1 - len(workout)
    channels = {name: np.pad(own, padding, constant_values=np.nan) for name, own in workout.channels.items()}
    channels["hr"][seconds[later].astype(int)] = hr[later]
    seam = max(len(workout) - MAX_STEP_AFTER_END_S, 0)
    channels["hr"][seam:] = fill_gaps(channels["hr"][seam:], MAX_STEP_AFTER_END_S)
    return replace(workout, channels=channels, paused=np.pad(workout.paused, padding))


def runs_of(mask: np.ndarray, length: int) -> np.ndarray:
    """Each index from which `mask` holds `length` times in a row."""
    so_far = np.concatenate([[0], np.cumsum(mask)])
    return np.flatnonzero(so_far[length:] - so_far[:-length] == length)


class HrSeries:
    """`hr` is NaN in gaps. Its running `mean` and `median` bridge them, so check `first_s` and `last_s`."""

    def __init__(self, workout: Workout, settings: RecoverySettings) -> None:
        workout = with_minutes_after(workout)
        self.workout, self.settings = workout, settings
        own = settings.resting_hr_bpm or workout.meta.get("resting_hr")
        usual = settings.default_resting_hr_bpm
        self.resting_bpm = float(own) if isinstance(own, int | float) and own > 0 else usual
        limits = settings.trace
        hr = workout.hr.astype(np.float64)
        hr[(hr < limits.min_hr_bpm) | (hr > limits.max_hr_bpm)] = np.nan
        self.hr = fill_gaps(hr, limits.max_gap_s)
        self.faulty = workout.channel(FAULTY) > 0

        time, known = np.arange(len(hr)), np.isfinite(self.hr)
        self.first_s = np.maximum.accumulate(np.where(known, 0, time + 1))  # of each gap-free stretch
        self.last_s = np.minimum.accumulate(np.where(known, len(hr) - 1, time - 1)[::-1])[::-1]
        bridged = np.interp(time, time[known], self.hr[known]) if known.any() else np.zeros(len(hr))
        self.mean = correlate1d(bridged, np.ones(limits.smoothing_s), mode="nearest") / limits.smoothing_s
        self.median = median_filter(bridged, limits.smoothing_s, mode="nearest")

    def has(self, second: int) -> bool:
        """Whether there is a heart rate at this second."""
        return 0 <= second < len(self.hr) and bool(np.isfinite(self.hr[second]))

    def around(self, second: int, before_s: int, after_s: int) -> slice:
        """The samples near `second`, up to any gap."""
        first = max(second - before_s, int(self.first_s[second]))
        return slice(first, min(second + after_s, int(self.last_s[second])) + 1)

    def first_fault_s(self, onset_s: int, end_s: int) -> float:
        """Seconds from the onset to the first faulty second up to `end_s`, or NaN. It is negative just before."""
        first = max(onset_s - self.settings.measure.fault_lead_s, 0)
        faulty = np.flatnonzero(self.faulty[first : end_s + 1])
        return float(first + faulty[0] - onset_s) if len(faulty) else np.nan

    def r2(self, onset_s: int, from_s: int, to_s: int) -> float:
        """R² of the window's own fit, or NaN if a gap comes before its end."""
        if onset_s + to_s > self.last_s[onset_s]:
            return np.nan
        return self.fit(onset_s + from_s, onset_s + to_s).r2

    def fit(self, first_s: int, last_s: int) -> DecayFit:
        """The fit of these seconds, which must have no gap."""
        bounds = self.settings.measure
        return fit_decay(self.hr[first_s : last_s + 1], bounds.min_tau_s, bounds.max_tau_s)

    def end_s(self, onset_s: int) -> int:
        """The last second of a recovery: before a lasting rise above its nadir, a gap or the time limit."""
        rule = self.settings.measure
        hr = self.median[self.around(onset_s, 0, rule.max_duration_s)]
        rises = runs_of(hr > np.minimum.accumulate(hr) + rule.end_rise_bpm, rule.end_rise_s)
        return onset_s + int(rises[0] if len(rises) else len(hr)) - 1
