"""From repairs on the 1 Hz grid to the records of a file, and to the summaries of its laps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from hrlab.workouts import Workout
from hrlab.workouts.resample import MAX_SLOW_STEP_S
from hrlab.workouts.signals import fill_gaps

MAX_RECORD_GAP_S = 10
Statistic = Callable[[np.ndarray], float]


@dataclass(frozen=True)
class Repair:
    """One channel of a workout that has other values than those that were read."""

    raw: Workout
    channel: str
    values: np.ndarray  # (T,) after repair

    def record_seconds(self, unix_s: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
        """(N,) the second of the workout that each of a file's records falls on, NaN for those of another.

        `groups` holds the rows of each of the file's workouts. Records are matched by their order where they
        can be, since reading may have mended their times.
        """
        records = self.raw.records
        start_s = self.raw.start.timestamp() if self.raw.start else np.nanmin(unix_s)
        nearest = min(groups, key=lambda rows: np.abs(unix_s[rows] - start_s).min())
        seconds = unix_s - start_s
        if records is not None and (
            own := [rows for rows in (nearest, *groups) if len(rows) == len(records)]
        ):
            seconds = np.full(len(unix_s), np.nan)
            seconds[own[0]] = records.time_s - records.time_s.min()
        return self.whole_seconds(seconds)

    def whole_seconds(self, time_s: np.ndarray) -> np.ndarray:
        """(N,) the second of the workout that is nearest to each time from its start. NaN outside it."""
        seconds = np.floor(time_s + 0.5)
        return np.where((seconds >= 0) & (seconds < len(self.raw)), seconds, np.nan)

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """(2, N) the values at each of `seconds`, before and after repair, and NaN where that is NaN."""
        both = np.array([self.raw.channel(self.channel), self.values], float)
        return np.where(np.isfinite(seconds), both[:, np.nan_to_num(seconds).astype(int)], np.nan)

    def applied_to(self, seconds: np.ndarray, old: np.ndarray) -> np.ndarray:
        """(N,) each record's value after repair, from its `old` one. NaN is no value, in both.

        A slow sensor keeps its rhythm: a blank record between its readings stays blank. A value that is nearer
        to the repair than to the fault did not share the fault, and stays too.
        """
        (before, after), at = self.at(seconds), np.nan_to_num(seconds).astype(int)
        read = np.bincount(at[np.isfinite(seconds) & np.isfinite(old)], minlength=len(self.raw))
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
