"""Recognise one workout that was met twice, as when an export holds it as FIT and as GPX."""

from collections.abc import Iterator
from itertools import groupby

from hrlab.workouts.cohort import Entry

MAX_START_DIFFERENCE_S = 60.0
MAX_LENGTH_DIFFERENCE = 0.03
MAX_HR_DIFFERENCE_BPM = 1.0
MAX_POWER_DIFFERENCE = 0.03
NEIGHBOURS = 8  # groups to look back over, so that the work stays linear


def mark_duplicates(entries: list[Entry]) -> None:
    """Set `duplicate_of` on all but the fullest copy. `entries` are in order of athlete, then start."""
    for _, own in groupby(entries, lambda entry: entry.athlete):
        for copies in _groups(list(own)):
            best = max(copies, key=lambda e: (len(e.channels), -len(e.warnings), e.n_valid_hr))
            for entry in copies:
                entry.duplicate_of = None if entry is best else best.workout_id


def _groups(entries: list[Entry]) -> Iterator[list[Entry]]:
    groups: list[list[Entry]] = []
    by_content: dict[tuple[int, ...], list[Entry]] = {}  # for a file that does not hold its own start
    for entry in entries:
        size_and_checksum = entry.place[1:]
        group = None if _has_own_start(entry) else by_content.get(size_and_checksum)
        group = group or next((group for group in groups[-NEIGHBOURS:] if _same(group[0], entry)), [])
        if not group:
            groups.append(group)
        group.append(entry)
        by_content[size_and_checksum] = group
    return (group for group in groups if len(group) > 1)


def _has_own_start(entry: Entry) -> bool:
    return entry.start is not None and "start_from" not in entry.meta


def _close(first: float | None, second: float | None, tolerance: float) -> bool:
    return first is None or second is None or abs(first - second) <= tolerance


def _same(first: Entry, second: Entry) -> bool:
    if not (first.start and second.start) or not (_has_own_start(first) or _has_own_start(second)):
        return False  # names may give no more than the day
    if (second.start - first.start).total_seconds() > MAX_START_DIFFERENCE_S:
        return False
    return (
        _close(first.elapsed_s, second.elapsed_s, MAX_LENGTH_DIFFERENCE * first.elapsed_s + 1)
        and _close(first.mean_hr, second.mean_hr, MAX_HR_DIFFERENCE_BPM)
        and _close(first.mean_power, second.mean_power, MAX_POWER_DIFFERENCE * (first.mean_power or 0))
    )
