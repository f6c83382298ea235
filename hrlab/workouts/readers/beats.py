"""Heart rate from beat-to-beat (RR) intervals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

BEAT_S = (0.2, 3.0)  # a longer interval is a dropout
FROM_BEATS = "heart rate was taken from the beats, which cover more of the workout than its samples"
MEDIAN_BEATS = 5  # outvotes a missed or an extra beat


def interval_unit(typical_interval: float) -> float | None:
    """Seconds or milliseconds, as a factor: whichever makes `typical_interval` a heartbeat."""
    return next((scale for scale in (1.0, 1e-3) if 0.25 <= typical_interval * scale <= 2.0), None)


def heart_rate_at_beats(rr_s: np.ndarray) -> np.ndarray:
    """(N,) bpm at the end of each interval: a running median, and NaN where the interval is no heartbeat."""
    hr = np.full(len(rr_s), np.nan)
    beat = (rr_s >= BEAT_S[0]) & (rr_s <= BEAT_S[1])
    if beat.any():
        padded = np.pad(rr_s[beat], MEDIAN_BEATS // 2, "reflect")
        hr[beat] = 60 / np.median(sliding_window_view(padded, MEDIAN_BEATS), axis=1)
    return hr


def beat_times(rr_s: np.ndarray) -> np.ndarray:
    """The second of each beat, from the intervals `rr_s` between beats in seconds."""
    return np.cumsum(np.where(rr_s > 0, rr_s, 0))


def sample_beats(time_s: np.ndarray, beat_s: np.ndarray, hr: np.ndarray) -> np.ndarray:
    """Heart rate at `time_s`, from its value at each beat. NaN where no beat is near."""
    known = np.isfinite(beat_s) & np.isfinite(hr)
    order = np.argsort(beat_s[known], kind="stable")
    beat_s, hr = beat_s[known][order], hr[known][order]
    if not len(beat_s):
        return np.full(len(time_s), np.nan)
    nearest = np.interp(time_s, beat_s, np.arange(len(beat_s)))
    distance_s = np.abs(beat_s[np.nan_to_num(nearest).round().astype(int)] - time_s)
    return np.where(distance_s <= 2 * BEAT_S[1], np.interp(time_s, beat_s, hr), np.nan)
