"""A recording's time: the pauses that its file states, and the faults of its clock, which are mended."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np

from hrlab.workouts.channels import EFFORT
from hrlab.workouts.workout import Records

MAX_MOVING_SHARE = 0.5  # of the records in a doubtful pause
MAX_EARLY_S = 60.0  # by which a pause can precede the first record, as when the sensors are not yet found

HOUR_S = 3600.0
MIN_JUMP_S = 600.0  # a smaller step back is mended only if the clock runs on from it
MIN_RUN = 10  # records on each side of such a step
MAX_PAUSE_S = 24 * HOUR_S  # a longer step forward is the clock being set
MAX_STEP_S = 60.0  # sparser records have no rhythm to hold a jump against
MAX_JUMPS = 200  # with more, the records are shuffled, and the grid puts them in order
MIN_RESTART_S, MIN_RESTART_M = 5.0, 20.0  # the shortest piece that a rower would set
MIN_SET_BACK_S = 60.0  # a stated length and the records' span differ by less in ordinary files
STOPWATCH_SLACK_S = 30.0  # between the first or last record and the press of the button
MAX_STEP_BPM = 15.0  # from one record to the next; a larger change shows that time did pass
WORKING_BPM, SEAMLESS_BPM = 120.0, 5.0  # a heart rate that shows effort, and its usual change between records
SUNDAY = 6
ZONE_STEP_S, MAX_ZONE_S = 900.0, 14 * 3600.0  # every time zone is a whole number of quarter hours


def between_events(time_s: Iterable[float], is_stop: Iterable[bool]) -> list[tuple[float, float]]:
    """Each pause from a stop event to the next start event. One that is never resumed ends at infinity."""
    pauses, since_s = [], None
    for moment_s, stops in zip(time_s, is_stop, strict=True):
        if not np.isfinite(moment_s):
            continue
        if stops and since_s is None:
            since_s = moment_s
        elif not stops and since_s is not None:
            pauses.append((since_s, moment_s))
            since_s = None
    return pauses if since_s is None else [*pauses, (since_s, np.inf)]


def untimed_pauses(paused_s: float, length_s: float) -> str:
    """The warning for a file that gives the length of its pauses, but not their times."""
    return (
        f"the log says that {paused_s:.0f} s of its {length_s:.0f} s were paused, but not when; "
        "they are read as part of the workout"
    )


def in_pauses(time_s: np.ndarray, pauses_s: np.ndarray) -> np.ndarray:
    """(N,) whether each time lies in one of the (K, 2) pauses. The moments of the events themselves do not."""
    begun = np.sort(pauses_s[:, 0]).searchsorted(time_s, "left")
    return begun > np.sort(pauses_s[:, 1]).searchsorted(time_s, "right")


def credible_pauses(records: Records) -> np.ndarray:
    """(K, 2) the stated pauses that overlap the records.

    One that has no end, or begins before the first record, may come from a lost or mistimed event. It is kept
    only if the athlete is mostly still in it.
    """
    (from_s, to_s), first_s, last_s = records.pauses_s.T, records.time_s.min(), records.time_s.max()
    kept = (from_s < to_s) & (to_s > first_s) & (from_s < last_s)
    for row in np.flatnonzero(kept & (np.isinf(to_s) | (from_s < first_s - MAX_EARLY_S))):
        inside = in_pauses(records.time_s, records.pauses_s[[row]])
        efforts = [records.channel(name)[inside] for name in EFFORT]
        efforts.append(np.diff(records.channel("distance")[inside]))
        known = (values[np.isfinite(values)] for values in efforts)
        shares = [(values > 0).mean() for values in known if len(values) > 1]
        kept[row] = max(shares, default=0) <= MAX_MOVING_SHARE
    return records.pauses_s[kept]


def stop_effort(records: Records, stopped: np.ndarray) -> None:
    """Set effort to zero at the (N,) `stopped` records, in place. Where distance is blank there, it stands still."""
    for name in records.channels.keys() & EFFORT:
        records.channels[name] = np.where(stopped, 0.0, records.channels[name])
    if (distance := records.channels.get("distance")) is not None:
        latest = np.maximum.accumulate(np.where(np.isfinite(distance), np.arange(len(distance)), 0))
        records.channels["distance"] = np.where(stopped, distance[latest], distance)


def mend_clock(records: Records) -> None:
    """Re-time `records` in place, with a warning for each kind of fault. They keep their number and order."""
    _follow_stopwatch(records)
    steps = np.diff(records.time_s)
    is_odd = (steps > MIN_JUMP_S) | (steps < -MIN_RESTART_S)
    if not is_odd.any() or (usual_s := _usual_step_s(steps)) > MAX_STEP_S:
        return
    time_s = without_strays(records.time_s)
    if strays := np.count_nonzero(time_s != records.time_s):
        records.warnings.append(f"{strays} records have stray timestamps, and were timed by their neighbours")
    steps = np.diff(time_s)
    summer = _summer_time(time_s, usual_s, None if records.stated.zoned else records.start)
    corrected = ((steps < -MIN_JUMP_S) | ((steps > MAX_PAUSE_S) & bool(records.start))) & ~summer
    if corrected.sum() > MAX_JUMPS or (corrected.any() and _is_shuffled(time_s, corrected)):
        corrected[:] = False
    piece = np.cumsum(np.append(False, corrected))
    small = np.flatnonzero((steps < -MIN_RESTART_S) & (steps >= -MIN_JUMP_S) & (records.sport != "rowing"))
    for row in small if len(small) <= MAX_JUMPS else ():
        corrected[row] = _is_set_back(records, int(row), usual_s)
    for row in np.flatnonzero(summer | corrected)[:3]:
        _warn_of_jump(records, row, steps[row], "as summer time does" if summer[row] else "as when it is set")
    shifts = np.where(corrected, usual_s - steps, 0.0) - summer * np.sign(steps) * HOUR_S
    mended = time_s + np.cumsum(np.append(0.0, shifts))
    if records.start:  # the date is that of the clock that ran longest
        trusted = int(np.argmax(piece == np.bincount(piece).argmax()))
        records.start += timedelta(seconds=float(mended[0] + time_s[trusted] - mended[trusted]))
    _retime(records, mended)
    _report_seamless_gap(records)


def _is_set_back(records: Records, row: int, usual_s: float) -> bool:
    """Whether the clock runs on from its step back after `row`, and gives other readings to times that had some.

    A record that is misplaced, or is sent twice, does not.
    """
    time_s, near = records.time_s, slice(max(row - MIN_RUN, 0), row + MIN_RUN + 2)
    if np.count_nonzero(np.abs(np.diff(time_s[near])) > max(MIN_RESTART_S, 3 * usual_s)) > 1:
        return False
    again = row + 1 + np.flatnonzero(time_s[row + 1 :] <= time_s[row])
    earlier = np.maximum.accumulate(time_s[: row + 1]).searchsorted(time_s[again])
    values = np.nan_to_num([own for own in records.channels.values() if len(own) == len(time_s)])
    differ = (values[:, again] != values[:, earlier]).any(axis=0)
    differ &= time_s[earlier] - time_s[again] <= usual_s
    return len(time_s) - row > MIN_RUN and int(differ.sum()) > min(MIN_RUN, len(again) / 2)


def _report_seamless_gap(records: Records) -> None:
    """Nobody resumes after an hour at the same high heart rate. Without a stopwatch, that is only reported."""
    steps, hr = np.diff(records.time_s), records.channel("hr")
    for row in np.flatnonzero(steps > HOUR_S)[:3] if len(hr) == len(records) else ():
        is_seamless = hr[row] >= WORKING_BPM and abs(hr[row + 1] - hr[row]) <= SEAMLESS_BPM
        if is_seamless and not _is_paused_after(records, row):
            records.warnings.append(
                f"heart rate stays at {hr[row]:.0f} across a gap of {_spelled(steps[row])} at record {row + 2}; "
                "it is read as a pause, but the clock may have been set there"
            )


def _is_paused_after(records: Records, row: int) -> bool:
    return bool(in_pauses(records.time_s[row : row + 2].mean(keepdims=True), records.pauses_s)[0])


def _follow_stopwatch(records: Records) -> None:
    """Close the one jump by which the clock disagrees with the length that the file states.

    The clock was set there, mostly by a first satellite fix, so the date is that of the later records.
    A short step forward is left alone, since some apps neither mark their pauses nor count them.
    """
    steps = np.diff(records.time_s)
    excess_s = steps.sum() - records.stated.elapsed_s
    if not (excess_s > MIN_JUMP_S or excess_s < -MIN_SET_BACK_S) or len(steps) < 2:
        return
    usual_s, row = _usual_step_s(steps), int(np.abs(steps - excess_s).argmin())
    hr = records.channel("hr")[row : row + 2]
    is_another_length = abs(steps[row] - usual_s - excess_s) > STOPWATCH_SLACK_S + usual_s
    if is_another_length or _is_paused_after(records, row) or abs(hr[1] - hr[0]) > MAX_STEP_BPM:
        return
    _warn_of_jump(records, row, steps[row], "while the timer ran on")
    shift_s = float(steps[row] - usual_s)
    records.start = records.start and records.start + timedelta(seconds=shift_s)
    _retime(records, records.time_s - shift_s * (np.arange(len(records)) > row))


def _warn_of_jump(records: Records, row: int, step_s: float, cause: str) -> None:
    records.warnings.append(
        f"the clock jumps {'back' if step_s < 0 else 'forward'} by {_spelled(abs(step_s))} "
        f"at record {row + 2}, {cause}; the records were joined there"
    )


def _retime(records: Records, time_s: np.ndarray) -> None:
    """Give the records new times. A stated pause moves with the record that is nearest to its start."""
    time_s = time_s - time_s[0]
    nearest = [np.abs(records.time_s - from_s).argmin() for from_s in records.pauses_s[:, 0]]
    records.pauses_s = records.pauses_s + (time_s - records.time_s)[nearest, None]
    records.time_s = time_s


def without_strays(time_s: np.ndarray) -> np.ndarray:
    """`time_s`, with each stretch that leaps away and comes back on time spread between its neighbours."""
    steps = np.diff(time_s)
    jumps, mended, back = np.flatnonzero(np.abs(steps) > MIN_JUMP_S), time_s.copy(), -1
    if not 1 < len(jumps) <= MAX_JUMPS:
        return mended
    usual_s = _usual_step_s(steps)
    for leap in jumps:
        later = jumps[(jumps > leap) & (jumps - leap <= len(time_s) / 2) & (leap > back)]
        passed_s = time_s[later + 1] - time_s[leap]
        on_time = (passed_s >= 0) & (passed_s <= 2 * usual_s * (later + 1 - leap) + MAX_STEP_S)
        if (on_time := on_time & (passed_s < abs(steps[leap]))).any():
            back = later[on_time][0]
            mended[leap : back + 2] = np.linspace(time_s[leap], time_s[back + 1], back + 2 - leap)
    return mended


def join_pieces(records: Records) -> None:
    """Let time and distance run on, in place, where a rowing monitor starts them again with each piece."""
    steps = np.diff(records.time_s)
    if (restarts := steps < -MIN_RESTART_S).any():
        records.time_s = np.cumsum(np.append(0.0, np.where(restarts, _usual_step_s(steps), steps)))
        records.warnings.append(
            f"time starts again in each of {restarts.sum() + 1} pieces; they were joined without their rests"
        )
    if "distance" in records.channels:
        distance = records.channels["distance"].copy()
        known = np.isfinite(distance)
        before, after = distance[known][:-1], distance[known][1:]
        distance[known] += np.cumsum(np.append(0.0, before * (after < (before - MIN_RESTART_M) / 2)))
        records.channels["distance"] = distance


def _usual_step_s(steps: np.ndarray) -> float:
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if (steps > 0).any() else 1.0


def _summer_time(time_s: np.ndarray, usual_s: float, start: datetime | None) -> np.ndarray:
    """(N - 1,) steps of one hour and a record: any back, but forward only on the hour on a Sunday.

    `start` is in local time, or None if the clock is not.
    """
    steps = np.diff(time_s)
    beyond_s = steps - np.sign(steps) * HOUR_S
    summer = (beyond_s >= 0) & (beyond_s <= 3 * usual_s) & (steps != 0)
    for row in np.flatnonzero(summer & (steps > 0)):
        moment = start and start + timedelta(seconds=float(time_s[row + 1]))
        summer[row] = moment and moment.weekday() == SUNDAY and moment.timestamp() % HOUR_S <= beyond_s[row]
    return summer


def _is_shuffled(time_s: np.ndarray, jumps: np.ndarray) -> bool:
    """Whether the stretches between `jumps`, put in order, follow on from each other without overlap."""
    pieces = sorted((piece.min(), piece.max()) for piece in np.split(time_s, 1 + np.flatnonzero(jumps)))
    between_s = np.diff(np.ravel(pieces))[1::2]
    return bool(((between_s >= 0) & (between_s <= MIN_JUMP_S)).all())


def _spelled(seconds: float) -> str:
    if seconds < MIN_JUMP_S:
        return f"{seconds:.0f} s"
    return f"{seconds / 86400:.1f} days" if seconds > 2 * 86400 else f"{seconds / HOUR_S:.1f} h"
