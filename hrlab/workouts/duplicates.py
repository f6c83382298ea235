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
    dated: list[list[Entry]] = []
    undated: dict[tuple[int, ...], list[Entry]] = {}  # these match on the size and checksum of their records
    for entry in entries:
        if entry.start is None:
            undated.setdefault(entry.place[1:], []).append(entry)
        elif group := next((group for group in dated[-NEIGHBOURS:] if _same(group[0], entry)), None):
            group.append(entry)
        else:
            dated.append([entry])
    return (group for group in (*dated, *undated.values()) if len(group) > 1)


def _close(first: float | None, second: float | None, tolerance: float) -> bool:
    return first is None or second is None or abs(first - second) <= tolerance


def _same(first: Entry, second: Entry) -> bool:
    assert first.start and second.start
    if (second.start - first.start).total_seconds() > MAX_START_DIFFERENCE_S:
        return False
    if all(entry.meta.get("start_from") == "name" for entry in (first, second)):  # may be a date alone
        tolerance_s = 1.0
    else:
        tolerance_s = MAX_LENGTH_DIFFERENCE * first.elapsed_s + 1
    return (
        _close(first.elapsed_s, second.elapsed_s, tolerance_s)
        and _close(first.mean_hr, second.mean_hr, MAX_HR_DIFFERENCE_BPM)
        and _close(first.mean_power, second.mean_power, MAX_POWER_DIFFERENCE * (first.mean_power or 0))
    )
