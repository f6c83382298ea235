"""Find the recordings that have a second sensor, and keep its reading apart from what a detector sees."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.workout import EFFORT, SECOND_SENSORS

REFERENCE_NAME = r"(?<![a-z])(ref|reference|strap|chest|ecg|h9|h10|hrm|tickr)(?![a-z])"
MIN_SHARED_S = 60
MIN_DIFFERING = 0.05  # of the seconds; two copies of one sensor differ in fewer
CLOCK_ERROR_S, UNDATED_ERROR_S = 120, 900  # how far apart two devices' clocks, or two undated starts, can be
HOUR_S, MAX_ZONE_H = 3600, 14
COARSE_S = 5
MISMATCH_CAP = 0.5  # of the signal's spread: a fault must not pull the alignment
MAX_MISMATCH = 0.8  # of that cap, for files that their clocks do not tie together
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reference:
    hr: np.ndarray  # (T,) bpm on the workout's seconds
    source: str  # a column, a field or a file
    shift_s: int = 0  # added to the other device's clock to align it


def _differ(a: np.ndarray, b: np.ndarray) -> bool:
    both = np.isfinite(a + b)
    return both.sum() >= MIN_SHARED_S and np.mean(np.abs(a - b)[both] >= 1) >= MIN_DIFFERING


def own_reference(workout: Workout) -> tuple[Workout, Reference | None]:
    """The workout as a detector may see it, and the second sensor that its own file holds."""
    seen, wrist = workout.without(*SECOND_SENSORS), workout.channel("hr_wrist")
    if workout.has("hr_reference") and workout.has("hr"):
        return replace(seen, records=None), Reference(workout.channel("hr_reference"), "hr_reference")
    for name, source in (("hr_external", "FIT field 144"), ("hr", "FIT heart_rate")):
        if _differ(wrist, workout.channel(name)):
            return replace(seen.with_channels(hr=wrist), records=None), Reference(
                workout.channel(name), source
            )
    return seen, None


def _shifted(values: np.ndarray, shift_s: int, length: int) -> np.ndarray:
    source = np.arange(length) - shift_s
    return np.where((source >= 0) & (source < len(values)), values[source.clip(0, len(values) - 1)], np.nan)


def align(tested: Workout, other: Workout, around_s: int, within_s: int) -> tuple[int, float]:
    """The second of `tested` at which `other` begins, and their mismatch from 0 to 1.

    Speed decides where both have it, as heart rate would hide the sensor's own delay.
    """
    name = "speed" if tested.has("speed") and other.has("speed") else "hr"
    ours, theirs = tested.channel(name), other.channel(name)
    cap, least_s = (
        MISMATCH_CAP * np.nanstd(theirs) + 1e-6,
        min(np.isfinite(x).sum() for x in (ours, theirs)) / 2,
    )

    def mismatch(shift_s: int) -> tuple[float, int]:
        apart = np.abs(ours - _shifted(theirs, shift_s, len(ours)))
        apart = apart[np.isfinite(apart)]
        return float(np.minimum(apart / cap, 1).mean()) if len(apart) >= least_s else 1.0, abs(
            shift_s - around_s
        )

    best = min(range(around_s - within_s, around_s + within_s + 1, COARSE_S), key=mismatch)
    best = min(range(best - COARSE_S, best + COARSE_S + 1), key=mismatch)
    return best, mismatch(best)[0]


def _start_gap_s(tested: Entry, other: Entry) -> int | None:
    return round((other.start - tested.start).total_seconds()) if tested.start and other.start else None


def _overlap(a: Entry, b: Entry, gap_s: float) -> bool:
    return min(a.elapsed_s, gap_s + b.elapsed_s) - max(0, gap_s) > min(a.elapsed_s, b.elapsed_s) / 2


@dataclass
class Pairs:
    """Iterating yields the workouts that a detector may see. `references` fills as it goes, by workout id.

    Of two devices' files of one workout, the reference is the one whose path matches `reference_name`, or else the
    one that has no effort channel.
    """

    cohort: Cohort
    reference_name: str = REFERENCE_NAME
    references: dict[str, Reference] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            self._named = re.compile(self.reference_name, re.IGNORECASE)
        except re.error as error:
            raise HrlabError(
                f"reference must be part of a file's path, or a regular expression: {error}"
            ) from error
        self._other_files: dict[str, Reference] = {}
        self._reference_ids: set[str] = set()
        entries = [entry for entry in self.cohort.entries if entry.n_valid_hr]
        named = {entry.workout_id for entry in entries if self._named.search(entry.file)}
        for tested, other in self._candidates(entries, named):
            self._pair(tested, other, named)

    def _candidates(self, entries: list[Entry], named: set[str]) -> Iterator[tuple[Entry, Entry]]:
        """Files that overlap in time. Two files alone, or files beside a named reference, may have wrong clocks."""
        if len(entries) == 2:
            yield entries[0], entries[1]
            return
        dated = sorted((entry for entry in entries if entry.start), key=lambda entry: entry.start or 0)
        for number, first in enumerate(dated):
            for second in dated[number + 1 :]:
                gap_s = _start_gap_s(first, second) or 0
                if gap_s > MAX_ZONE_H * HOUR_S + first.elapsed_s:
                    break
                one_is_named = (first.workout_id in named) != (second.workout_id in named)
                if one_is_named or (first.athlete == second.athlete and _overlap(first, second, gap_s)):
                    yield first, second

    def _pair(self, a: Entry, b: Entry, named: set[str]) -> None:
        ranks = [
            (entry.workout_id in named, not set(entry.channels) & {*EFFORT, "distance"}) for entry in (a, b)
        ]
        tested, other = (a, b) if ranks[0] <= ranks[1] else (b, a)
        if tested.workout_id in self._other_files or tested.file == other.file:
            return
        ours, theirs, gap_s = (
            self.cohort.workout(tested),
            self.cohort.workout(other),
            _start_gap_s(tested, other),
        )
        is_timed = gap_s is not None and _overlap(tested, other, gap_s)
        around_s = gap_s if is_timed and gap_s else 0
        shift_s, mismatch = align(ours, theirs, around_s, CLOCK_ERROR_S if is_timed else UNDATED_ERROR_S)
        hr = _shifted(theirs.hr, shift_s, len(ours))
        if not _differ(ours.hr, hr) or (not is_timed and mismatch > MAX_MISMATCH):
            return
        if ranks[0] == ranks[1]:
            log.warning(
                "%s and %s are one workout; say which is the reference with reference=NAME", a.file, b.file
            )
            return
        self._other_files[tested.workout_id] = Reference(hr, other.file, shift_s - (gap_s or 0))
        self._reference_ids.add(other.workout_id)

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
