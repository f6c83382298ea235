"""From records as read to the 1 Hz grid, where a gap either belongs to a channel's rhythm or is a dropout.

A channel has its own clock: many watches write heart rate every few seconds, or only when it changes,
while the other channels come every second.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hrlab.workouts.channels import EFFORT, HEART_RATES
from hrlab.workouts.clocks import in_pauses
from hrlab.workouts.effort import gradient_from_altitude, speed_from_distance
from hrlab.workouts.signals import moving_mean
from hrlab.workouts.sports import typical
from hrlab.workouts.workout import Records, Workout

PAUSE_STEPS = 3.0  # in a sparse recording, a pause is this many usual steps
ACTIVE = ("hr", *EFFORT)  # the channels whose readings show that the workout goes on

MIN_STEPS, MIN_EVEN_STEPS = 10, 3  # fewer show no rhythm, unless they are even
EVEN_STEPS = 0.1  # such steps differ by this share at most
LATE_STEPS = 1.5  # a gap of up to this many usual steps has lost no reading
MAX_USUAL_STEP_S = 150.0  # some apps write every two minutes; anything slower is not interpolated

MAX_SLOW_STEP_S = 11.0  # of a sensor that saves power, or writes in bursts
MIN_SLOW_SHARE = 0.25  # of the time, spent in such steps, for them to be the rhythm and not dropouts
SLOW_WINDOW_S = 301  # over which that share is taken, since a watch can change its rhythm
SLOW_STEPS = 3.0  # a slow sensor's dropout is longer than this many of its steps

MAX_REPEATS = 0.02  # share of readings equal to the last, where only changes are written; else 20-80%
MIN_UNEVEN = 0.1  # share of the steps between changes that differ from the usual one
HOLD_S = 30.0  # real heart rate often keeps one value for this long
LONG_HOLD_CHANGE_BPM = 2.0  # after a longer hold it moves on by this at most, in 296 of 297 real cases
LONG_HOLD_STEPS = 8.0  # and such a hold is within this many times the workout's 99th percentile


@dataclass(frozen=True)
class Timeline:
    """The seconds of a workout, whatever its records hold."""

    second: np.ndarray  # (N,) the second that each record falls on
    recorded: np.ndarray  # (T,) whether any record does
    paused: np.ndarray  # (T,)
    step_s: float  # the usual one, between recorded seconds

    @classmethod
    def of(cls, time_s: np.ndarray, max_gap_s: float, channels: Iterable[np.ndarray] = ()) -> "Timeline":
        """A gap is no pause while one of the (N,) `channels` keeps its own slow rhythm through it."""
        second = np.floor(time_s - time_s.min() + 0.5).astype(np.int64)
        recorded = np.bincount(second) > 0
        steps = np.diff(np.flatnonzero(recorded))
        step_s = float(np.median(steps)) if len(steps) else 1.0
        longest_s = max(max_gap_s + 1, PAUSE_STEPS * step_s)
        for values in channels if (steps > longest_s).any() else ():
            read_s = second[values > 0] if len(values) == len(second) else second[:0]
            for step in np.flatnonzero(_slow_steps(np.diff(read_s), longest_s)):
                recorded[read_s[step] : read_s[step + 1] : round(step_s)] = True
            steps = np.diff(np.flatnonzero(recorded))
        stopped = steps > longest_s
        return cls(second, recorded, np.append(np.repeat(stopped, steps), False) & ~recorded, step_s)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """(T,) the mean of the finite (N,) `values` that fall on each second, else NaN."""
        known = np.isfinite(values)
        count = np.bincount(self.second[known], minlength=len(self.paused))
        total = np.bincount(self.second[known], values[known], minlength=len(self.paused))
        return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def _slow_steps(steps_s: np.ndarray, over_s: float) -> np.ndarray:
    """Which steps between a channel's readings are its usual one, where most are, and that is `over_s`."""
    slow = (steps_s > over_s) & (steps_s <= MAX_USUAL_STEP_S)
    if np.count_nonzero(slow) > max(len(slow) / 2, MIN_EVEN_STEPS - 1):
        return slow & np.isclose(steps_s, np.median(steps_s), rtol=EVEN_STEPS)
    return np.zeros_like(slow)


def mean_over_time(time_s: np.ndarray, values: np.ndarray) -> float:
    """The mean of the finite (N,) `values`, each for the time that it covers, without pauses and dropouts."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 2 or len(values) != len(time_s):
        return float(values[known].mean()) if len(known) else np.nan
    known = known[np.argsort(time_s[known], kind="stable")]
    steps_s = np.diff(time_s[known])
    usual_s = typical(steps_s) if steps_s.any() else 1.0
    steps_s[steps_s > max(MAX_SLOW_STEP_S, PAUSE_STEPS * usual_s)] = usual_s
    return float(np.average(values[known], weights=np.append(usual_s, steps_s) + np.append(steps_s, usual_s)))


def resample(records: Records, max_gap_s: float = 10.0) -> Workout:
    """Put `records` on a 1 Hz grid.

    Each channel is filled in between its own readings, however slow its rhythm. A dropout stays NaN.
    Effort is zero in a pause, whether the file states it or the records have a gap.

    Args:
        records: The samples as read, such as `cohort.records(entry)`.
        max_gap_s: A longer gap between records is a pause, if it also lasts over three usual steps.

    Example:
        >>> workout = resample(cohort.records(cohort.entries[0]), max_gap_s=30)
    """
    timeline = Timeline.of(records.time_s, max_gap_s, map(records.channel, ACTIVE))
    channels = {
        name: on_grid(values, timeline, name in HEART_RATES)
        for name, values in records.channels.items()
        if len(values) == len(records) and (values > 0 if name in HEART_RATES else np.isfinite(values)).any()
    }
    stopped = _stopped(records, timeline)
    if records.meta.get("speed_from") == "average":
        channels.pop("speed", None)
    elif "distance" in channels and not (channels.get("speed", np.zeros(1)) > 0).any():
        channels["speed"] = speed_from_distance(channels["distance"], stopped)
    for name in channels.keys() & EFFORT:
        channels[name][stopped] = 0.0
    if "gradient" not in channels and {"altitude", "speed"} <= channels.keys():
        channels["gradient"] = gradient_from_altitude(channels["altitude"], channels["speed"], stopped)
    paused = stopped & np.isnan(channels.get("hr", np.nan))
    channels = {name: values.astype(np.float32) for name, values in channels.items()}
    return Workout(**records.identity(), channels=channels, paused=paused, records=records)


def _stopped(records: Records, timeline: Timeline) -> np.ndarray:
    """(T,) the seconds in a gap of the records, or in a pause that the file states."""
    seconds = records.time_s.min() + np.arange(len(timeline.paused))
    return timeline.paused | in_pauses(seconds, records.pauses_s)


def values_at_records(records: Records, name: str = "hr", max_gap_s: float = 10.0) -> np.ndarray:
    """(N,) a channel's value at every record: as read, or else as `resample` fills it. It is NaN in a dropout.

    Args:
        records: The samples as read.
        name: The channel, such as `hr` (bpm) or `power` (W).
        max_gap_s: As for `resample`.

    Example:
        >>> hr = values_at_records(cohort.records(cohort.entries[0]))
    """
    values = records.channel(name)
    read = values > 0 if name in HEART_RATES else np.isfinite(values)
    if read.all() or not read.any() or len(values) != len(records):
        return np.where(read, values, np.nan)
    timeline = Timeline.of(records.time_s, max_gap_s, map(records.channel, ACTIVE))
    return np.where(read, values, on_grid(values, timeline, name in HEART_RATES)[timeline.second])


def coverage(records: Records, name: str = "hr", max_gap_s: float = 10.0) -> float:
    """The share of the time outside pauses, from 0 to 1, for which a channel has a value on the 1 Hz grid.

    Args:
        records: The samples as read.
        name: The channel, such as `hr` or `power`.
        max_gap_s: As for `resample`.

    Example:
        >>> coverage(cohort.records(cohort.entries[0]), "power")
    """
    values = records.channel(name)
    if not len(records) or len(values) != len(records):
        return 0.0
    timeline = Timeline.of(records.time_s, max_gap_s, map(records.channel, ACTIVE))
    known = np.isfinite(on_grid(values, timeline, name in HEART_RATES))
    return float(known.sum() / max(np.count_nonzero(known | ~_stopped(records, timeline)), 1))


def on_grid(values: np.ndarray, timeline: Timeline, is_heart_rate: bool = False) -> np.ndarray:
    """(T,) from a channel's (N,) `values`, with its own rhythm's gaps filled. Dropouts and pauses are NaN.

    A heart rate of zero is treated as missing. It is filled only where a reading would merely be late.
    """
    zero = (values <= 0) & is_heart_rate
    grid = timeline.mean(np.where(zero, np.nan, values))
    is_known = np.isfinite(grid)
    empty = ~is_known & ~timeline.paused
    if not is_known.any() or not empty.any():
        return grid
    known, holes, is_blank = np.flatnonzero(is_known), np.flatnonzero(empty), empty & timeline.recorded
    between, beside_a_reading = _interpolate(grid, known, holes, timeline.paused)
    if not is_blank.any():  # every record has a value, so there is no dropout to tell from the rhythm
        grid[holes] = between
        return grid

    # Gap k ends at reading k, and the last gap at the end. Its length counts the records that lack a value.
    gap = np.cumsum(is_known)
    blanks = np.bincount(gap[is_blank], minlength=len(known) + 1)
    zeroed = np.isin(np.arange(len(blanks)), gap[timeline.second[zero & empty[timeline.second]]])
    steps_s = (blanks + 1) * timeline.step_s
    steps_s[[0, -1]] -= timeline.step_s  # an end is no reading
    reach_s = _reach_s(steps_s, zeroed, gap, timeline)
    in_rhythm = (blanks == 0) | (steps_s <= reach_s)
    in_rhythm[[0, -1]] &= ~zeroed[[0, -1]]
    # A pause cuts a gap in two, of which one side can be a dropout and the other not.
    side = np.cumsum(is_known | timeline.paused)
    side_s, own = np.bincount(side, is_blank)[side[holes]] * timeline.step_s, gap[holes]
    short_side = beside_a_reading & (side_s < steps_s[own] - timeline.step_s) & (side_s <= reach_s[own])
    filled = in_rhythm[own] | (short_side & ~zeroed[own])
    if is_heart_rate and not (grid[known] % 1).any():
        # Fill in whole beats, as the sensor writes them, or every fall would look smoother than it is.
        between = np.where(blanks[own] > 0, between.round(), between)
    grid[holes[filled]] = between[filled]
    if is_heart_rate and is_written_on_change(grid[known], blanks[1:-1]):
        has_pause = np.bincount(gap[timeline.paused], minlength=len(blanks)) > 0
        held = empty & (_is_held(grid[known], steps_s, has_pause) & ~zeroed & (blanks > 0))[gap]
        grid[held] = grid[known[gap[held] - 1]]
    return grid


def _reach_s(steps_s: np.ndarray, zeroed: np.ndarray, gap: np.ndarray, timeline: Timeline) -> np.ndarray:
    """For each gap, the longest step that is still the channel's rhythm there."""
    inner = steps_s[1:-1]
    usual_s = float(np.median(inner)) if len(inner) else np.inf
    has_rhythm = len(inner) >= MIN_STEPS or _slow_steps(inner, MAX_SLOW_STEP_S).any()
    if usual_s > (MAX_USUAL_STEP_S if has_rhythm else MAX_SLOW_STEP_S):
        return np.zeros(len(steps_s))
    reach_s = np.full(len(steps_s), LATE_STEPS * usual_s)
    if len(inner) < MIN_STEPS:
        return reach_s
    jitter = slice(1, -1)  # a reading that comes just late leaves one record blank
    reach_s[jitter] = np.maximum(reach_s[jitter], 2 * timeline.step_s)
    slow = (steps_s > timeline.step_s) & (steps_s <= MAX_SLOW_STEP_S) & ~zeroed
    if slow.sum() >= MIN_STEPS:
        running = gap[~timeline.paused]
        share = moving_mean(slow[running].astype(float), min(SLOW_WINDOW_S, len(running) - 1) | 1)
        habit = np.isin(np.arange(len(steps_s)), running[share >= MIN_SLOW_SHARE])
        habit |= slow[running].mean() >= MIN_SLOW_SHARE
        reach_s[habit] = np.maximum(reach_s[habit], SLOW_STEPS * np.median(steps_s[slow]))
    return np.where(zeroed, LATE_STEPS * usual_s, reach_s)


def _interpolate(
    grid: np.ndarray, known: np.ndarray, holes: np.ndarray, paused: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A value for each of the seconds `holes`, and whether it has a reading on its side of any pause.

    They are linear between readings, but level towards a pause or an end, where the far side says nothing.
    """
    linear, n_paused = np.interp(holes, known, grid[known]), np.cumsum(paused)
    following, part = np.searchsorted(known, holes), n_paused[holes]
    before, after = known[np.maximum(following - 1, 0)], known[np.minimum(following, len(known) - 1)]
    joins_before, joins_after = n_paused[before] == part, n_paused[after] == part
    level = grid[np.where(joins_after, after, before)]
    return np.where(joins_before & joins_after, linear, level), joins_before | joins_after


def is_written_on_change(readings: np.ndarray, blanks: np.ndarray) -> bool:
    """Whether a reading hardly ever repeats the last, and the counts of `blanks` between them are uneven."""
    return bool(
        len(blanks) >= MIN_STEPS
        and (np.diff(readings) == 0).mean() <= MAX_REPEATS
        and 1 - np.bincount(blanks).max() / len(blanks) >= MIN_UNEVEN
    )


def _is_held(readings: np.ndarray, steps_s: np.ndarray, has_pause: np.ndarray) -> np.ndarray:
    """For each gap, whether heart rate can have kept the value before it throughout."""
    change_bpm = np.abs(np.diff(readings, prepend=readings[0], append=readings[-1]))
    change_bpm[has_pause] = 0  # it may have happened in the pause
    longest_s = LONG_HOLD_STEPS * np.percentile(steps_s[1:-1], 99, method="lower")
    held = (steps_s <= HOLD_S) | ((steps_s <= longest_s) & (change_bpm <= LONG_HOLD_CHANGE_BPM))
    held[0] = False
    return held
