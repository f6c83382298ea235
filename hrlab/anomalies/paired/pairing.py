"""Find the recordings that have a second sensor, and keep its reading apart from what a detector sees."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from hrlab.devices.matching import MIN_SHARED_S, shifted
from hrlab.devices.pairing import Pair, device_names, pair_up
from hrlab.devices.sensors import is_same_reading
from hrlab.devices.sessions import effort_channels
from hrlab.errors import HrlabError
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.workout import SECOND_SENSORS

REFERENCE_NAME = r"(?<![a-z])(ref|reference|strap|chest|ecg|h9|h10|hrm|tickr)(?![a-z])"
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reference:
    """A second sensor's reading of a workout."""

    hr: np.ndarray  # (T,) bpm on the workout's seconds
    source: str  # a column, a field or a file
    shift_s: int = 0  # added to the other device's clock to align it
    device: str = "hr"  # the sensor that it judges: a channel, or the name of that device's files


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    return np.isfinite(first + second).sum() >= MIN_SHARED_S and not is_same_reading(first, second)


def own_reference(workout: Workout) -> tuple[Workout, Reference | None]:
    """The workout as a detector may see it, and the second sensor that its own file holds."""
    seen, wrist = workout.without(*SECOND_SENSORS), workout.channel("hr_wrist")
    if workout.has("hr_reference") and workout.has("hr"):
        return replace(seen, records=None), Reference(workout.channel("hr_reference"), "hr_reference")
    for name, source in (("hr_external", "FIT field 144"), ("hr", "FIT heart_rate")):
        if _differ(wrist, workout.channel(name)):
            reference = Reference(workout.channel(name), source, device="hr_wrist")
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
    references: dict[str, Reference] = field(default_factory=dict)

    def __post_init__(self) -> None:
        entries = [entry for entry in self.cohort.entries if entry.n_valid_hr]
        named = self._named(entries)
        pairs = list(pair_up(self.cohort, _without(entries, named), named))
        if self.reference_name == REFERENCE_NAME:
            pairs += self._unnamed(_without(entries, named + [pair.tested for pair in pairs]))
        self._other_files: dict[str, Reference] = {}
        self._reference_ids: set[str] = set()
        for pair, device in zip(pairs, device_names(pairs), strict=True):
            self._add(pair, device)

    def _named(self, entries: list[Entry]) -> list[Entry]:
        try:
            pattern = re.compile(self.reference_name, re.IGNORECASE)
        except re.error as error:
            raise HrlabError(
                f"reference must be part of a file's path, or a regular expression: {error}"
            ) from error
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

    def _add(self, pair: Pair, device: str) -> None:
        """A reference that was recorded in several files is joined."""
        tested, name = self.cohort.workout(pair.tested), pair.tested.workout_id
        hr = shifted(self.cohort.workout(pair.reference).hr, pair.alignment.offset_s, len(tested))
        if _differ(tested.hr, hr):
            known = self._other_files.get(name, Reference(hr, pair.reference.file, pair.shift_s, device))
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
