"""A workout's heart rate in the forms that the detector reads. An index is a second of real time."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import correlate1d, median_filter

from hrlab.recovery.fit import fit_decay
from hrlab.recovery.settings import RecoverySettings
from hrlab.workouts import Workout
from hrlab.workouts.spans import fill_gaps

FAULTY = "hr_faulty"  # the channel that is 1 where heart rate is known to be wrong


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


def runs_of(mask: np.ndarray, length: int) -> np.ndarray:
    """Each index from which `mask` holds `length` times in a row."""
    so_far = np.concatenate([[0], np.cumsum(mask)])
    return np.flatnonzero(so_far[length:] - so_far[:-length] == length)


def resting_bpm(workout: Workout, settings: RecoverySettings) -> float:
    """The configured resting heart rate, or else the workout's own, or else the default."""
    own = settings.resting_hr_bpm or workout.meta.get("resting_hr")
    return float(own) if isinstance(own, int | float) and own > 0 else settings.default_resting_hr_bpm


class Series:
    """`hr` is NaN in gaps. Its running `mean` and `median` bridge them, so check `first_s` and `last_s`."""

    def __init__(self, workout: Workout, settings: RecoverySettings) -> None:
        self.workout, self.settings = workout, settings
        self.resting_bpm = resting_bpm(workout, settings)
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
        bounds = self.settings.measure
        return fit_decay(
            self.hr[onset_s + from_s : onset_s + to_s + 1], bounds.min_tau_s, bounds.max_tau_s
        ).r2

    def end_s(self, onset_s: int) -> int:
        """The last second of a recovery: before a lasting rise above its nadir, a gap or the time limit."""
        rule = self.settings.measure
        hr = self.median[self.around(onset_s, 0, rule.max_duration_s)]
        rises = runs_of(hr > np.minimum.accumulate(hr) + rule.end_rise_bpm, rule.end_rise_s)
        return onset_s + int(rises[0] if len(rises) else len(hr)) - 1
