"""Put each device's recording beside the reference's recording of the same session."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from hrlab.devices.alignment import CLOCKS, Alignment, align
from hrlab.devices.clocks import CLOCK_ERROR_S, UNDATED, Window, overlap_s, start_gap_s
from hrlab.devices.relations import may_be_a_repeat
from hrlab.devices.sessions import Timetable
from hrlab.workouts import Cohort, Entry
from hrlab.workouts.names import DATE, without_suffixes

STARTED_TOGETHER = Window(0, CLOCK_ERROR_S, is_likely=True, overlaps=True)
WORD = re.compile(r"[^\W_]+")


@dataclass(frozen=True)
class Pair:
    """A device's recording, and where the reference's lies in it."""

    tested: Entry
    reference: Entry
    alignment: Alignment

    @property
    def shift_s(self) -> int:
        """What is added to the reference's clock to align it."""
        return self.alignment.offset_s - (start_gap_s(self.tested, self.reference) or 0)


def stem(entry: Entry) -> str:
    """The file's name without its folders and suffixes."""
    return without_suffixes(PurePosixPath(entry.file).name)


def _without(name: str, words: set[str]) -> str:
    kept = WORD.sub(lambda word: "" if word[0].lower() in words else word[0], DATE.sub("", name))
    return re.sub(r"([\W_])[\W_]+", r"\1", kept).strip("_-. ") if kept != name else name


def device_names(pairs: Sequence[Pair]) -> list[str]:
    """Each pair's device: its file's name, without any date and without the words that name the session.

    Those are the words that it shares with its reference's file, and that some other reference's file lacks. So
    beside `p01_run_strap.csv` and `p02_ride_strap.csv`, the file `p01_run_watch.csv` is that of `watch`.
    """
    words = [set(WORD.findall(stem(pair.reference).lower())) for pair in pairs]
    in_all = set.intersection(*words) if words else set()
    return [
        _without(stem(pair.tested), own - in_all) or stem(pair.tested)
        for pair, own in zip(pairs, words, strict=True)
    ]


def _folder(entry: Entry) -> str:
    return entry.file.rpartition("/")[0]


def _by_name(tested: Entry, references: Sequence[Entry]) -> Entry | None:
    """The one reference whose path has the most words in common with that of `tested`."""
    words = set(WORD.findall(tested.file.lower()))
    shared = [
        (_folder(e) == _folder(tested), len(words & set(WORD.findall(e.file.lower())))) for e in references
    ]
    best = [entry for entry, own in zip(references, shared, strict=True) if own == max(shared)]
    return best[0] if len(best) == 1 else None


def _aligned(
    cohort: Cohort, tested: Entry, reference: Entry, windows: Sequence[Window], search: bool
) -> Pair | None:
    if not search:
        as_it_is = Alignment(windows[0].around_s, CLOCKS, "The clocks were taken as they are.")
        is_by_clock = as_it_is.offset_s == start_gap_s(tested, reference)
        overlaps = windows[0].overlaps or (
            is_by_clock and overlap_s(tested, reference, as_it_is.offset_s) > 0
        )
        return Pair(tested, reference, as_it_is) if overlaps else None
    ours, theirs = cohort.workout(tested), cohort.workout(reference)
    alignment = align(ours, theirs, windows)
    if (
        not alignment
        or not (alignment.is_sure or windows[0].overlaps)
        or may_be_a_repeat(ours, theirs, alignment)
    ):
        return None
    return Pair(tested, reference, alignment)


def _pairs_of(
    cohort: Cohort, tested: Entry, references: Sequence[Entry], times: Timetable, search: bool
) -> list[Pair]:
    near = times.near(tested)
    near = [(entry, windows) for entry, windows in near if windows[0].overlaps] or near
    pairs = [pair for entry, windows in near if (pair := _aligned(cohort, tested, entry, windows, search))]
    if pairs or not (partner := _by_name(tested, references)):
        return pairs
    has_clocks = start_gap_s(tested, partner) is not None and tested.start != partner.start
    pair = _aligned(cohort, tested, partner, [UNDATED] if has_clocks else [STARTED_TOGETHER, UNDATED], search)
    return [pair] if pair else []


def pair_up(
    cohort: Cohort, tested: Sequence[Entry], references: Sequence[Entry], search: bool = True
) -> Iterator[Pair]:
    """Each of `tested` with each of `references` that recorded the same time.

    A recording whose reference is not found by the clocks is tried against the one that is named most like it. If
    nothing confirms an alignment, clocks that overlap are kept, since leaving out the worst recordings would flatter
    a device. With `search=False` the clocks are always kept, and recordings without one start together.
    """
    by_athlete: dict[str, list[Entry]] = defaultdict(list)
    ids = {entry.workout_id for entry in references}
    for entry in references:
        if entry.duplicate_of not in ids or "second_device" in entry.meta:
            by_athlete[entry.athlete].append(entry)
    # A folder that holds only references is named after the device, and not after a person.
    with_devices = {entry.athlete for entry in tested}
    apart = [entry for athlete, own in by_athlete.items() if athlete not in with_devices for entry in own]
    if with_devices & by_athlete.keys():
        apart = []
    timetables = {athlete: Timetable(by_athlete.get(athlete, apart)) for athlete in with_devices}
    for entry in tested:
        yield from _pairs_of(
            cohort, entry, by_athlete.get(entry.athlete, apart), timetables[entry.athlete], search
        )
