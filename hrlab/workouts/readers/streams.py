"""Samples as vendors store them: apart for each sensor, as amounts, or as the intervals between beats."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hrlab.workouts.workout import Records

Streams = dict[str, tuple[np.ndarray, np.ndarray]]  # each channel's times in seconds, and its values
SAME_MINUTE_S = 60.0
ODOMETER_STEP_S = 5.0
MAX_AMOUNT_S = 180.0  # a distance over a longer span is a mean, which hides the changes of effort
MIN_AMOUNTS = 3
COVER_STEP_S = 30.0  # a source covers such a stretch if it has a sample in it
MAX_LESSER_COVER = 0.8  # of the time that another source covers, for that one to be the fuller

BEAT_S = (0.2, 3.0)  # a longer interval is a dropout
MEDIAN_BEATS = 5  # outvotes a missed or an extra beat


def streams_of(records: Records, shift_s: float = 0.0) -> Streams:
    """The channels of `records`, in Unix time."""
    time_s = records.time_s + shift_s + (records.start.timestamp() if records.start else 0.0)
    return {name: (time_s, values) for name, values in records.channels.items()}


def during(streams: Streams, start_s: float, end_s: float) -> Streams:
    """The samples within a span, without the channels that have none there."""
    return {
        name: (time_s[inside], values[inside])
        for name, (time_s, values) in streams.items()
        if (inside := (time_s >= start_s) & (time_s <= end_s)).any()
    }


def one_source(time_s: np.ndarray, sources: np.ndarray, preferred: int | None = None) -> np.ndarray:
    """(N,) which samples to keep, so that no minute mixes two devices or apps. `time_s` is in order.

    The source with the most samples leads, or the `preferred` one if it has half as many. The others fill
    only the minutes that it lacks.
    """
    names, counts = np.unique(sources, return_counts=True)
    kept = np.zeros(len(time_s), bool)
    for name in names[np.argsort(-counts * np.where(names == preferred, 2, 1), kind="stable")]:
        kept |= (sources == name) & (_apart_s(time_s, time_s[kept]) >= SAME_MINUTE_S)
    return kept


def running_total(from_s: np.ndarray, to_s: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of each span in turn, and the sum of the `amounts` up to each of those moments."""
    total = np.nancumsum(amounts)
    edges_s = np.maximum.accumulate(np.column_stack([from_s, to_s]).ravel())
    return edges_s, np.column_stack([total - np.nan_to_num(amounts), total]).ravel()


def odometer(
    from_s: np.ndarray, to_s: np.ndarray, metres: np.ndarray, start_s: float, end_s: float, others: Streams
) -> tuple[np.ndarray, np.ndarray]:
    """Distance since `start_s`, from the `metres` that were covered in each span.

    It is given where the `others` have samples, and every few seconds where they have none. It is empty unless
    most of the way is in short spans, as one total for the workout is no speed.
    """
    short = to_s - from_s <= MAX_AMOUNT_S
    if short.sum() < MIN_AMOUNTS or np.nansum(metres[short]) < np.nansum(metres) / 2:
        return np.empty(0), np.empty(0)
    edges_s, at_edges = running_total(from_s, to_s, metres)
    sampled_s = np.unique(np.concatenate([np.empty(0), *(time_s for time_s, _ in others.values())]))
    regular_s = np.append(np.arange(start_s, end_s, ODOMETER_STEP_S), end_s)
    time_s = np.union1d(sampled_s, regular_s[_apart_s(regular_s, sampled_s) >= ODOMETER_STEP_S])
    return time_s, np.interp(time_s, edges_s, at_edges) - np.interp(start_s, edges_s, at_edges)


def is_fuller(time_s: np.ndarray, other_s: np.ndarray) -> bool:
    """Whether samples at `time_s` cover clearly more of a workout than those at `other_s`, at whatever rate."""

    def cover(seconds: np.ndarray) -> int:
        return len(np.unique(seconds[np.isfinite(seconds)] // COVER_STEP_S))

    return cover(other_s) < MAX_LESSER_COVER * cover(time_s)


def _apart_s(time_s: np.ndarray, others_s: np.ndarray) -> np.ndarray:
    """How far each time is from the nearest of the others, which are in order."""
    bounded = np.concatenate([[-np.inf], others_s, [np.inf]])
    after = bounded.searchsorted(time_s)
    return np.minimum(bounded[after] - time_s, time_s - bounded[after - 1])


def merge(streams: Streams) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One record for each second at which any channel has a sample. The others are NaN there."""
    known = {name: np.isfinite(time_s) & np.isfinite(values) for name, (time_s, values) in streams.items()}
    seconds = {name: np.floor(time_s[known[name]] + 0.5) for name, (time_s, _) in streams.items()}
    grid = np.unique(np.concatenate([np.empty(0), *seconds.values()]))
    channels = {name: np.full(len(grid), np.nan) for name in streams}
    for name, (_, values) in streams.items():
        channels[name][np.searchsorted(grid, seconds[name])] = values[known[name]]
    return grid, channels


def interval_unit(typical_interval: float) -> float | None:
    """Seconds or milliseconds, as a factor: whichever makes `typical_interval` a heartbeat."""
    return next((scale for scale in (1.0, 1e-3) if 0.25 <= typical_interval * scale <= 2.0), None)


def beats(rr_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N,) the second at which each of the intervals `rr_s` ends, and the heart rate there in bpm.

    That is a running median, and NaN where the interval is no heartbeat.
    """
    hr = np.full(len(rr_s), np.nan)
    beat = (rr_s >= BEAT_S[0]) & (rr_s <= BEAT_S[1])
    if beat.any():
        padded = np.pad(rr_s[beat], MEDIAN_BEATS // 2, "reflect")
        hr[beat] = 60 / np.median(sliding_window_view(padded, MEDIAN_BEATS), axis=1)
    return np.cumsum(np.where(rr_s > 0, rr_s, 0)), hr


def prefers_beats(beat_s: np.ndarray, sampled_s: np.ndarray, warnings: list[str]) -> bool:
    """Whether to take heart rate from the beats, and not from the samples. Adds a warning if there are both."""
    if (fuller := is_fuller(beat_s, sampled_s)) and len(sampled_s):
        warnings.append(
            "heart rate was taken from the beats, which cover more of the workout than its samples"
        )
    return fuller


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
