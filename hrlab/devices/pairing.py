"""Put each device's recording beside the reference's recording of the same session."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import PurePosixPath

import numpy as np

from hrlab.devices.alignment import CLOCKS, SAME, Alignment, align, may_be_a_repeat
from hrlab.devices.clocks import MAX_CANDIDATES, STARTED_TOGETHER, UNDATED, Timetable, Window, start_gap_s
from hrlab.devices.matching import MIN_SHARED_S, shifted
from hrlab.devices.sensors import is_same_reading
from hrlab.devices.sessions import effort_channels
from hrlab.errors import HrlabError
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.channels import SECOND_SENSORS
from hrlab.workouts.names import DATE, without_suffixes

WORD = re.compile(r"[^\W_]+")
REFERENCE_NAME = r"(?<![a-z])(ref|reference|strap|chest|ecg|h9|h10|hrm|tickr)(?![a-z])"
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pair:
    """A device's recording, and where the reference's lies in it."""

    tested: Entry
    reference: Entry
    alignment: Alignment
    device: str = ""  # the name of the device that is tested

    @property
    def shift_s(self) -> int:
        """What is added to the reference's clock to align it."""
        return self.alignment.shift_s(self.tested, self.reference)


def stem(entry: Entry) -> str:
    """The file's name without its folders and suffixes."""
    return without_suffixes(PurePosixPath(entry.file).name)


def named_devices(pairs: Sequence[Pair]) -> Iterator[Pair]:
    """Each pair with its device: its file's name, without any date and without the words that name the session.

    Those are the words that it shares with its reference's file, and that some other reference's file lacks. So
    beside `p01_run_strap.csv` and `p02_ride_strap.csv`, the file `p01_run_watch.csv` is that of `watch`.
    """
    words = [set(WORD.findall(stem(pair.reference).lower())) for pair in pairs]
    in_all = set.intersection(*words) if words else set()
    for pair, own in zip(pairs, words, strict=True):
        yield replace(pair, device=_without_words(stem(pair.tested), own - in_all))


def _without_words(name: str, words: set[str]) -> str:
    kept = WORD.sub(lambda word: "" if word[0].lower() in words else word[0], DATE.sub("", name))
    return name if kept == name else re.sub(r"([\W_])[\W_]+", r"\1", kept).strip("_-. ") or name


def _by_name(tested: Entry, references: Sequence[Entry]) -> Entry | None:
    """The one reference whose path has the most words in common with that of `tested`."""
    folder, words = PurePosixPath(tested.file).parent, set(WORD.findall(tested.file.lower()))
    shared = [
        (PurePosixPath(e.file).parent == folder, len(words.intersection(WORD.findall(e.file.lower()))))
        for e in references
    ]
    best = [entry for entry, own in zip(references, shared, strict=True) if own == max(shared)]
    return best[0] if len(best) == 1 else None


def _aligned(cohort: Cohort, tested: Entry, reference: Entry, windows: Sequence[Window]) -> Pair | None:
    ours, theirs = cohort.workout(tested), cohort.workout(reference)
    alignment = align(ours, theirs, windows)
    if not alignment or not (alignment.kind == SAME or windows[0].overlaps):
        return None
    return None if may_be_a_repeat(ours, theirs, alignment) else Pair(tested, reference, alignment)


def _by_clocks(tested: Entry, reference: Entry, windows: Sequence[Window]) -> Pair | None:
    offset_s = windows[0].around_s
    overlaps = (
        offset_s == start_gap_s(tested, reference) and -reference.elapsed_s < offset_s < tested.elapsed_s
    )
    alignment = Alignment(offset_s, CLOCKS, "The clocks were taken as they are.")
    return Pair(tested, reference, alignment) if overlaps or windows[0].overlaps else None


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
    apart = [] if with_devices & by_athlete.keys() else [e for own in by_athlete.values() for e in own]
    timetables = {athlete: Timetable(by_athlete.get(athlete, apart)) for athlete in with_devices}
    paired = partial(_aligned, cohort) if search else _by_clocks
    for entry in tested:
        near = list(islice(timetables[entry.athlete].near(entry), MAX_CANDIDATES))
        near = [(other, windows) for other, windows in near if windows[0].overlaps] or near
        pairs = [pair for other, windows in near if (pair := paired(entry, other, windows))]
        if not pairs and (other := _by_name(entry, by_athlete.get(entry.athlete, apart))):
            has_clocks = start_gap_s(entry, other) is not None and entry.start != other.start
            pair = paired(entry, other, [UNDATED] if has_clocks else [STARTED_TOGETHER, UNDATED])
            pairs = [pair] if pair else []
        yield from pairs


@dataclass(frozen=True)
class SecondSensor:
    """A second sensor's reading of a workout."""

    hr: np.ndarray  # (T,) bpm on the workout's seconds
    source: str  # a column, a field or a file
    shift_s: int = 0  # added to the other device's clock to align it
    device: str = "hr"  # the sensor that it judges: a channel, or the name of that device's files


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    return np.isfinite(first + second).sum() >= MIN_SHARED_S and not is_same_reading(first, second)


def own_reference(workout: Workout) -> tuple[Workout, SecondSensor | None]:
    """The workout as a detector may see it, and the second sensor that its own file holds."""
    seen, wrist = workout.without(*SECOND_SENSORS), workout.channel("hr_wrist")
    if workout.has("hr_reference") and workout.has("hr"):
        return replace(seen, records=None), SecondSensor(workout.channel("hr_reference"), "hr_reference")
    for name, source in (("hr_external", "FIT field 144"), ("hr", "FIT heart_rate")):
        if _differ(wrist, workout.channel(name)):
            reference = SecondSensor(workout.channel(name), source, device="hr_wrist")
            return replace(seen.with_channels(hr=wrist), records=None), reference
    return seen, None


@dataclass
class Pairs:
    """Iterating yields the workouts that a detector may see. `references` fills as it goes, by workout id.

    The references are the files whose path matches `reference_name`, and every other device of their sessions is
    judged by them. With the default name, a session of just two files may also take the one without effort.
    """

    cohort: Cohort
    reference_name: str = REFERENCE_NAME
    references: dict[str, SecondSensor] = field(default_factory=dict)

    def __post_init__(self) -> None:
        entries = [entry for entry in self.cohort.entries if entry.n_valid_hr]
        named = self._named(entries)
        pairs = list(pair_up(self.cohort, _without(entries, named), named))
        if self.reference_name == REFERENCE_NAME:
            pairs += self._unnamed(_without(entries, named + [pair.tested for pair in pairs]))
        self._other_files: dict[str, SecondSensor] = {}
        self._reference_ids: set[str] = set()
        for pair in named_devices(pairs):
            self._add(pair)

    def _named(self, entries: list[Entry]) -> list[Entry]:
        try:
            pattern = re.compile(self.reference_name, re.IGNORECASE)
        except re.error as error:
            raise HrlabError(f"reference must be part of a path, or a regular expression: {error}") from error
        named = [entry for entry in entries if pattern.search(entry.file)]
        if not named and self.reference_name != REFERENCE_NAME:
            raise HrlabError(
                f"reference={self.reference_name} is not in the path of any file that has heart rate"
            )
        return named

    def _unnamed(self, entries: list[Entry]) -> list[Pair]:
        """Pairs in which only one of the two files lacks effort, as a strap's does."""
        by_id = {entry.workout_id: entry for entry in entries}
        groups = [
            [by_id[row["workout_id"]] for row in entry.meta.get("session", ()) if row["workout_id"] in by_id]
            for entry in self.cohort.entries
        ]
        pairs: list[Pair] = []
        for group in [entries] if len(self.cohort) == 2 else groups:
            bare = [entry for entry in group if not effort_channels(entry)]
            if len(bare) == 1:
                pairs += pair_up(self.cohort, _without(group, bare), bare)
            elif len(group) > 1 and group in groups:
                files = " and ".join(entry.file for entry in group)
                log.warning("%s are one workout; say which is the reference with reference=NAME", files)
        return pairs

    def _add(self, pair: Pair) -> None:
        """A reference that was recorded in several files is joined."""
        tested, name = self.cohort.workout(pair.tested), pair.tested.workout_id
        hr = shifted(self.cohort.workout(pair.reference).hr, pair.alignment.offset_s, len(tested))
        if _differ(tested.hr, hr):
            new = SecondSensor(hr, pair.reference.file, pair.shift_s, pair.device)
            known = self._other_files.get(name, new)
            self._other_files[name] = replace(known, hr=np.where(np.isnan(known.hr), hr, known.hr))
            self._reference_ids.add(pair.reference.workout_id)

    def ids(self) -> set[str]:
        """The workouts that may have a reference."""
        own = {entry.workout_id for entry in self.cohort.entries if set(entry.channels) & {*SECOND_SENSORS}}
        return (own | set(self._other_files)) - self._reference_ids

    def __iter__(self) -> Iterator[Workout]:
        for entry in self.cohort.entries:
            if entry.workout_id not in self._reference_ids:
                workout, reference = own_reference(self.cohort.workout(entry))
                if entry.duplicate_of in self._reference_ids:
                    del workout.meta["duplicate_of"]
                if reference := self._other_files.get(entry.workout_id, reference):
                    self.references[entry.workout_id] = reference
                yield workout


def _without(entries: list[Entry], others: list[Entry]) -> list[Entry]:
    ids = {entry.workout_id for entry in others}
    return [entry for entry in entries if entry.workout_id not in ids]
