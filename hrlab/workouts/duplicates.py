"""Recognise one workout that was met twice, as when an export holds it as FIT and as GPX."""

import hashlib
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from hrlab.workouts.clocks import MAX_ZONE_S, ZONE_STEP_S
from hrlab.workouts.cohort import Entry

MAX_START_DIFFERENCE_S = 60.0
MAX_LENGTH_DIFFERENCE = 0.03
MAX_HR_DIFFERENCE_BPM = 1.0
MAX_POWER_DIFFERENCE = 0.03
NEIGHBOURS = 8  # groups to look back over, so that the work stays linear
SENSORS = {"hr", "power", "cadence"}  # channels that cannot be derived from the others
MAX_OFF_ZONE_S = 10.0  # stricter than for one clock, as there are over a hundred zones to fit by chance
SIGNED_CHANGES = 120  # of heart rate: enough to get past a warm-up, which can rise beat by beat for anyone
SIGNATURE_DIGITS = 10  # so that one of a million other workouts matches by chance less than 1% of the time


def signature(hr: np.ndarray) -> str:
    """Names a recording by its first changes of heart rate, which survive a new name, date or file format.

    One with fewer changes is named by all of its readings.
    """
    beats = np.round(hr[hr > 0]).astype("<i2")
    changes = beats[np.diff(beats, prepend=-1) != 0][:SIGNED_CHANGES]
    signed = changes if len(changes) == SIGNED_CHANGES else beats
    return hashlib.sha256(signed.tobytes()).hexdigest()[:SIGNATURE_DIGITS] if len(beats) else ""


def mark_duplicates(entries: list[Entry]) -> None:
    """Set `duplicate_of` on all but the fullest copy. `entries` are in order of athlete, then start."""
    for _, own in groupby(entries, lambda entry: entry.athlete):
        for copies in _groups(list(own)):
            best = _best(copies)
            for entry in copies:
                entry.duplicate_of = None if entry is best else best.workout_id


def _best(copies: list[Entry]) -> Entry:
    """The copy with heart rate and the most channels. Where the clocks differ, it is one whose clock has a zone."""
    clocks_differ = any(_apart_s(copies[0], entry) > MAX_START_DIFFERENCE_S for entry in copies)

    def merit(entry: Entry) -> tuple[int, ...]:
        has_hr, has_true_start = entry.n_valid_hr > 0, clocks_differ and entry.zoned
        return has_hr, has_true_start, len(entry.channels), -len(entry.warnings), entry.n_valid_hr

    return max(copies, key=merit)


def _groups(entries: list[Entry]) -> Iterator[list[Entry]]:
    groups: list[list[Entry]] = []
    by_content: dict[tuple[int, ...], list[Entry]] = {}  # for a file that does not hold its own start
    for entry in entries:
        size_and_checksum = entry.place[1:]
        group = None if _has_own_start(entry) else by_content.get(size_and_checksum)
        group = group or next((group for group in groups[-NEIGHBOURS:] if _belongs(entry, group)), [])
        if not group:
            groups.append(group)
        group.append(entry)
        by_content[size_and_checksum] = group
    return (group for group in groups if len(group) > 1)


def _belongs(entry: Entry, group: list[Entry]) -> bool:
    return any(_same(copy, entry) for copy in group) and not any(
        _are_two_devices(copy, entry) for copy in group
    )


def _has_own_start(entry: Entry) -> bool:
    return entry.start is not None and "start_from" not in entry.meta


def _apart_s(first: Entry, second: Entry) -> float:
    return abs((second.start - first.start).total_seconds()) if first.start and second.start else 0.0


def _close(first: float | None, second: float | None, tolerance: float) -> bool:
    return first is None or second is None or abs(first - second) <= tolerance


def _are_two_devices(first: Entry, second: Entry) -> bool:
    """Whether each has a sensor that the other lacks."""
    one, other = SENSORS.intersection(first.channels), SENSORS.intersection(second.channels)
    return not (one <= other or other <= one)


def _differ_by_a_zone(first: Entry, second: Entry) -> bool:
    """Whether they can be two formats of one recording, of which one is in local time. Both need heart rate."""
    apart_s = _apart_s(first, second)
    return (
        apart_s <= MAX_ZONE_S + MAX_OFF_ZONE_S
        and abs(apart_s - ZONE_STEP_S * round(apart_s / ZONE_STEP_S)) <= MAX_OFF_ZONE_S
        and first.format != second.format
        and first.zoned != second.zoned
        and bool(first.mean_hr and second.mean_hr)
    )


def _same(first: Entry, second: Entry) -> bool:
    if not (first.start and second.start) or not (_has_own_start(first) or _has_own_start(second)):
        return False  # names may give no more than the day
    return (
        (_apart_s(first, second) <= MAX_START_DIFFERENCE_S or _differ_by_a_zone(first, second))
        and _close(first.elapsed_s, second.elapsed_s, MAX_LENGTH_DIFFERENCE * first.elapsed_s + 1)
        and _close(first.mean_hr, second.mean_hr, MAX_HR_DIFFERENCE_BPM)
        and _close(first.mean_power, second.mean_power, MAX_POWER_DIFFERENCE * (first.mean_power or 0))
    )
