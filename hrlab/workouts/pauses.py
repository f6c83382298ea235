"""Pauses that a file states. The athlete has stopped, so effort is zero, while heart rate may go on."""

from collections.abc import Iterable

import numpy as np

from hrlab.workouts.workout import EFFORT, Records

MAX_MOVING_SHARE = 0.5  # of the records in a doubtful pause
MAX_EARLY_S = 60.0  # by which a pause can precede the first record, as when the sensors are not yet found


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
        shares = [
            (values[np.isfinite(values)] > 0).mean() for values in efforts if np.isfinite(values).sum() > 1
        ]
        kept[row] = max(shares, default=0) <= MAX_MOVING_SHARE
    return records.pauses_s[kept]


def stop_effort(records: Records, stopped: np.ndarray) -> None:
    """Set effort to zero at the (N,) `stopped` records, in place. Where distance is blank there, it stands still."""
    for name in records.channels.keys() & EFFORT:
        records.channels[name] = np.where(stopped, 0.0, records.channels[name])
    if (distance := records.channels.get("distance")) is not None:
        latest = np.maximum.accumulate(np.where(np.isfinite(distance), np.arange(len(distance)), 0))
        records.channels["distance"] = np.where(stopped, distance[latest], distance)
