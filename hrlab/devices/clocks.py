"""Where one recording may lie in another, going by their clocks alone. No samples are loaded for this."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import time

from hrlab.workouts import Entry
from hrlab.workouts.clocks import HOUR_S, MAX_ZONE_S

CLOCK_ERROR_S = 180  # how far apart two devices' clocks usually are, at most
LARGE_ERROR_S = 900  # how far a clock that was set by hand can be off, or two undated starts
MIN_OVERLAP_S = 600  # or half of the shorter recording, if that is less
BUTTON_S = 600  # devices on one body are started or stopped within this of each other
MAX_CANDIDATES = 16  # compared in vain with each recording, so that the work stays linear if all share a date
# A file can hold local time where another holds UTC. These are the usual time zones' offsets.
ZONES_S = tuple(
    sign * round(hours * HOUR_S)
    for hours in (*range(1, 15), 2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)
    for sign in (1, -1)
)


@dataclass(frozen=True)
class Window:
    """The offsets to search: seconds of the first recording at which the second may begin."""

    around_s: int
    within_s: int
    is_likely: bool  # the times themselves suggest one session, so that less evidence is needed
    overlaps: bool = False  # by their clocks as they are, the recordings cover mostly the same time
    is_other_device: bool = False  # in another time zone, and in a kind of file that the first is not


UNDATED = Window(0, LARGE_ERROR_S, is_likely=False)
STARTED_TOGETHER = Window(0, CLOCK_ERROR_S, is_likely=True, overlaps=True)


def has_clock(entry: Entry) -> bool:
    """Whether it has a time of day. A file's name may give no more than the date."""
    return entry.start is not None and not ("start_from" in entry.meta and entry.start.time() == time())


def start_gap_s(first: Entry, second: Entry) -> int | None:
    """How much later `second` starts, by their clocks. None unless both have one."""
    if first.start and second.start and has_clock(first) and has_clock(second):
        return round((second.start - first.start).total_seconds())
    return None


def overlap_s(first: Entry, second: Entry, offset_s: float) -> float:
    """The time that both cover if `second` begins `offset_s` into `first`. It is negative if they are apart."""
    return min(first.elapsed_s, offset_s + second.elapsed_s) - max(0.0, offset_s)


def _edges_apart_s(first: Entry, second: Entry, offset_s: int) -> list[float]:
    """How far apart the starts are, and the ends, with the smaller first."""
    return sorted([abs(offset_s), abs(offset_s + second.elapsed_s - first.elapsed_s)])


def _in_other_zones(first: Entry, second: Entry, gap_s: int) -> list[Window]:
    """Most workouts of one day would overlap in some time zone, so their starts or ends must be close too."""
    if first.file == second.file:
        return []  # one file keeps one time zone, and a large export would have a great many such pairs
    may_be_one_device = (first.format, first.channels) == (second.format, second.channels)
    if may_be_one_device and abs(overlap_s(first, second, gap_s)) <= CLOCK_ERROR_S:
        return []  # it was stopped and started again
    windows = []
    for offset_s in sorted((gap_s - zone_s for zone_s in ZONES_S if abs(gap_s - zone_s) < HOUR_S), key=abs):
        nearer_s, further_s = _edges_apart_s(first, second, offset_s)
        is_close = (further_s if may_be_one_device else nearer_s) <= BUTTON_S
        if is_close and overlap_s(first, second, offset_s) >= max(first.elapsed_s, second.elapsed_s) / 2:
            is_likely = further_s <= CLOCK_ERROR_S and not may_be_one_device
            windows.append(Window(offset_s, CLOCK_ERROR_S, is_likely, is_other_device=not may_be_one_device))
    return windows


def windows(first: Entry, second: Entry) -> list[Window]:
    """Where to look for `second` in `first`, the likeliest place first. Empty if their clocks rule it out."""
    gap_s = start_gap_s(first, second)
    if gap_s is None:
        return []
    if gap_s == 0 and first.start and first.start.time() == time():  # both may hold no more than the date
        return [Window(0, CLOCK_ERROR_S, is_likely=False)]
    shared_s, half_s = overlap_s(first, second, gap_s), min(first.elapsed_s, second.elapsed_s) / 2
    found = []
    if shared_s > half_s:
        found = [Window(gap_s, CLOCK_ERROR_S, True, overlaps=True), Window(gap_s, LARGE_ERROR_S, False)]
    elif shared_s + CLOCK_ERROR_S >= min(half_s, MIN_OVERLAP_S):
        is_likely = shared_s > 0 and _edges_apart_s(first, second, gap_s)[1] <= CLOCK_ERROR_S
        found = [Window(gap_s, CLOCK_ERROR_S, is_likely)]
    return found + _in_other_zones(first, second, gap_s)


class Timetable:
    """Recordings in order of time, for finding those that may overlap a given one."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        timed = [(entry.start.timestamp(), entry) for entry in entries if entry.start and has_clock(entry)]
        timed.sort(key=lambda pair: pair[0])
        self._starts, self._entries = [start for start, _ in timed], [entry for _, entry in timed]
        self._reach_s = MAX_ZONE_S + HOUR_S + max((entry.elapsed_s for entry in entries), default=0.0)

    def near(self, entry: Entry) -> Iterator[tuple[Entry, list[Window]]]:
        """The others that may be of the same session, the nearest first, each with where to look for it."""
        if entry.start is None:
            return
        start = entry.start.timestamp()
        low = bisect_left(self._starts, start - self._reach_s)
        high = bisect_right(self._starts, start + self._reach_s)
        for number in sorted(range(low, high), key=lambda number: abs(self._starts[number] - start)):
            other = self._entries[number]
            if other is not entry and (places := windows(entry, other)):
                yield other, places
