"""From a cohort's entries to what a heart-rate model trains on. A worker process can do this without Lightning."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hrlab.errors import HrlabError
from hrlab.parallel import in_processes, recorded_hours
from hrlab.prediction.batch import Example, PastWorkout
from hrlab.prediction.module import HeartRateModel
from hrlab.prediction.signals import target_signal
from hrlab.workouts import Cohort, Entry, Rejected, Workout

PART_WORKOUTS = 32  # that a worker returns at once: about 10 MB


class Prepared(NamedTuple):
    """A workout as a model reads it, with what scoring and splitting need."""

    example: Example
    measured: np.ndarray  # the target at 1 Hz
    past: PastWorkout
    sport: str
    stratum: str


@dataclass(frozen=True)
class Preparer:
    """Turns one athlete's workouts into a model's examples, after the transforms."""

    model: HeartRateModel
    transforms: Sequence[Callable[[Workout], Workout]]
    listed: set[str] | None  # the workout ids in the split file, if there is one
    stratify_by: str | None

    def of(self, cohort: Cohort, workers: int) -> Iterator[Prepared | str]:
        """For each entry in order, the prepared workout, or why it is left out."""
        if workers == 1:
            return self._each(cohort)
        firsts = range(0, len(cohort), PART_WORKOUTS)
        calls = [(self._all, cohort.select(cohort.entries[n : n + PART_WORKOUTS])) for n in firsts]
        return (each for part in in_processes(calls, recorded_hours([cohort]), workers) for each in part)

    def _all(self, cohort: Cohort) -> list[Prepared | str]:
        return list(self._each(cohort))

    def _each(self, cohort: Cohort) -> Iterator[Prepared | str]:
        for entry in cohort.entries:
            try:
                yield self._one(cohort, entry)
            except Rejected as reason:
                yield str(reason)

    def _one(self, cohort: Cohort, entry: Entry) -> Prepared:
        if self.listed is not None and entry.workout_id not in self.listed:
            raise Rejected("not in data.split_file, whose files are relative to PATH")
        if entry.duplicate_of and (self.listed is None or entry.duplicate_of in self.listed):
            raise Rejected(f"a copy of {entry.duplicate_of}")
        workout, settings, key = cohort.workout(entry), self.model.settings, self.stratify_by
        for transform in self.transforms:
            workout = transform(workout)
        self.model.require_usable(workout)
        past = self.model.past_workout(workout, example := self.model.example(workout))
        assert past
        if key and key not in workout.meta:
            raise HrlabError(
                f"data.stratify_by={key}, but no transform sets it; workout_type needs transforms=qc"
            )
        measured = target_signal(workout, settings.target)
        return Prepared(example, measured, past, workout.sport, str(workout.meta.get(key or "")))


class Scratch:
    """Arrays in a temporary file, so that any cohort trains in little memory. Not even a kill leaves it behind."""

    def __init__(self, folder: str | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._index: list[tuple[int, tuple[int, ...]]] = []

    def append(self, array: np.ndarray) -> None:
        """Store the array as float32, under the next number."""
        self._index.append((self._file.seek(0, 2), array.shape))
        self._file.write(np.ascontiguousarray(array, np.float32).data)

    def __getitem__(self, number: int) -> np.ndarray:
        offset, shape = self._index[number]
        array = np.empty(shape, np.float32)
        self._file.seek(offset)
        self._file.readinto(array.data)
        return array

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
