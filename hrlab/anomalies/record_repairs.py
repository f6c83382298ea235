"""From repairs on the 1 Hz grid to the records of a file, and to the summaries of its laps."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from hrlab.anomalies.findings import Cleaned
from hrlab.workouts import Workout
from hrlab.workouts.gaps import MAX_SLOW_STEP_S
from hrlab.workouts.spans import fill_gaps

CHANNELS = ("hr", "power")
MAX_RECORD_GAP_S = 10
Statistic = Callable[[np.ndarray], float]


def record_seconds(workout: Workout, unix_s: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
    """(N,) the second of `workout` that each of a file's records falls on, NaN for those of another.

    `groups` holds the rows of each of the file's workouts. Records are matched by their order where they
    can be, since reading may have mended their times.
    """
    records, start_s = workout.records, workout.start.timestamp() if workout.start else np.nanmin(unix_s)
    nearest = min(groups, key=lambda rows: np.abs(unix_s[rows] - start_s).min())
    own = [rows for rows in (nearest, *groups) if records is not None and len(rows) == len(records)]
    if records is not None and own:
        seconds = np.full(len(unix_s), np.nan)
        seconds[own[0]] = records.time_s - records.time_s.min()
    else:
        seconds = unix_s - start_s
    seconds = np.floor(seconds + 0.5)
    return np.where((seconds >= 0) & (seconds < len(workout)), seconds, np.nan)


def changed_channels(cleaned: Cleaned) -> list[str]:
    """The channels that a repair changed."""
    raw, repaired = cleaned.raw, cleaned.workout
    return [name for name in CHANNELS if differs(raw.channel(name), repaired.channel(name)).any()]


def at_seconds(workout: Workout, channel: str, seconds: np.ndarray) -> np.ndarray:
    """(N,) a channel's value at each of `seconds`, and NaN where that is NaN."""
    values = workout.channel(channel)[np.nan_to_num(seconds).astype(int)].astype(float)
    return np.where(np.isfinite(seconds), values, np.nan)


def repaired_values(cleaned: Cleaned, channel: str, seconds: np.ndarray, old: np.ndarray) -> np.ndarray:
    """(N,) each record's value after repair, from its `old` one. NaN is no value, in both.

    A slow sensor keeps its rhythm: a blank record between its readings stays blank. A value that is nearer
    to the repair than to the fault did not share the fault, and stays too.
    """
    before, after = (at_seconds(workout, channel, seconds) for workout in (cleaned.raw, cleaned.workout))
    at = np.nan_to_num(seconds).astype(int)
    read = np.bincount(at[np.isfinite(seconds) & np.isfinite(old)], minlength=len(cleaned.raw))
    near_a_reading = maximum_filter1d(read, 2 * int(MAX_SLOW_STEP_S) - 1) > 0
    in_rhythm = np.isnan(old) & near_a_reading[at] & np.isfinite(before)
    is_sound = np.abs(old - after) < np.abs(old - before)
    return np.where(differs(before, after) & ~in_rhythm & ~is_sound, np.maximum(after.round(), 0), old)


def differs(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Where two arrays differ. NaN equals NaN."""
    return (old != new) & ~(np.isnan(old) & np.isnan(new))


def spliced(data: bytes, edits: Sequence[tuple[int, int, bytes]]) -> bytes:
    """`data` with each edit's bytes in place of those from its start to its end. Ties keep their order."""
    pieces, done = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [data[done:start], new]
        done = end
    return b"".join([*pieces, data[done:]])


def each_second(seconds: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The known values at 1 Hz, so that sparse records weigh by their time."""
    known = np.isfinite(seconds) & np.isfinite(values)
    grid = np.full(int(seconds[known].max(initial=0)) + 1, np.nan)
    grid[seconds[known].astype(int)] = values[known]
    grid = fill_gaps(grid, MAX_RECORD_GAP_S)
    return grid[np.isfinite(grid)]


def revised_summary(stored: float, statistic: Statistic, before: np.ndarray, after: np.ndarray) -> float:
    """A lap's `stored` figure, once its values have gone from `before` to `after`. NaN if none is left.

    A device has its own way with zeros and pauses, so its figure is moved in proportion, not worked out
    anew. An extreme is replaced, if it was one of the repaired values.
    """
    if not np.isfinite(stored) or not before.any():
        return stored
    if not len(after):
        return np.nan
    old, new = statistic(before), statistic(after)
    if statistic in (np.max, np.min):
        return stored if new == old else new
    return stored * new / old
