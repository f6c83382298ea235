"""From a cohort's entries to what a heart-rate model trains on. A worker process can do this without Lightning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hrlab.datamodules.selection import Select
from hrlab.errors import HrlabError
from hrlab.parallel import in_processes, recorded_hours
from hrlab.prediction.batch import Example, PastWorkout
from hrlab.prediction.module import MIN_TARGET_S, HeartRateModel
from hrlab.prediction.signals import target_signal
from hrlab.workouts import Cohort, Entry, Rejected, Workout
from hrlab.workouts.duplicates import signature
from hrlab.workouts.transforming import UNSOUND, Transform, transformed

PART_WORKOUTS = 32  # that a worker returns at once: about 10 MB


class Prepared(NamedTuple):
    """What became of an entry."""

    row: dict[str, Any]  # of the datamodule's table; its `reason` says why it is left out, if it is
    measured: np.ndarray = np.zeros(0)  # the target that is scored, at 1 Hz
    taught: np.ndarray = np.zeros(0)  # the same after the transforms
    workout: Workout | None = None  # after the transforms, if the model has yet to learn how to read it
    reading: tuple[Example, PastWorkout] | None = None  # otherwise


def read_by(model: HeartRateModel, workout: Workout) -> tuple[Example, PastWorkout]:
    """A usable workout as the model's input, and as the model remembers it."""
    past = model.past_workout(workout, example := model.example(workout))
    assert past
    return example, past


def _is_usual(recorded: Workout) -> bool:
    """Whether the default selection keeps it. Only those decide where a split or a fold ends."""
    try:
        return bool(np.isfinite(target_signal(Select()(recorded))).sum() >= MIN_TARGET_S)
    except Rejected:
        return False


@dataclass(frozen=True)
class Preparer:
    """Turns one athlete's workouts into a model's examples, after the transforms."""

    model: HeartRateModel
    transforms: Sequence[Transform]
    listed: set[str] | None  # the workout ids in the split file, if there is one
    stratify_by: str | None
    labels: str
    is_deferred: bool  # the workouts are handed back in place of examples

    def of(self, cohort: Cohort, workers: int) -> Iterator[Prepared]:
        """Each entry in order."""
        if workers == 1:
            return (self._one(cohort, entry) for entry in cohort.entries)
        firsts = range(0, len(cohort), PART_WORKOUTS)
        calls = [(self._all, cohort.select(cohort.entries[n : n + PART_WORKOUTS])) for n in firsts]
        return (each for part in in_processes(calls, recorded_hours([cohort]), workers) for each in part)

    def _all(self, cohort: Cohort) -> list[Prepared]:
        return list(self.of(cohort, 1))

    def _one(self, cohort: Cohort, entry: Entry) -> Prepared:
        row = {name: getattr(entry, name) for name in ("file", "workout_id", "athlete", "sport")}
        row |= {"elapsed_s": 0, "reason": "", "is_usual": False, "stratum": "", "unsound": ""}
        try:
            return self._admitted(cohort, entry, row)
        except Rejected as reason:
            return Prepared(row | {"reason": str(reason) or "a transform rejected it"})

    def _admitted(self, cohort: Cohort, entry: Entry, row: dict[str, Any]) -> Prepared:
        if self.listed is not None and entry.workout_id not in self.listed:
            raise Rejected("not in data.split_file, whose files are relative to PATH")
        if entry.duplicate_of and (self.listed is None or entry.duplicate_of in self.listed):
            raise Rejected(f"a copy of {entry.duplicate_of}")
        recorded, settings, key = cohort.workout(entry), self.model.settings, self.stratify_by
        row["is_usual"] = _is_usual(recorded)
        row["signature"] = signature((recorded.records or recorded).channel("hr"))
        row["stratum"] = str(recorded.covariates([key]).get(key, "")) if key else ""
        workout, scored = transformed(recorded, self.transforms, settings.target, self.labels)
        self.model.require_usable(workout, scored)
        row["unsound"] = workout.meta.get(UNSOUND, "")
        if key and key not in (strata := workout.covariates([key])):
            if row["unsound"]:
                raise Rejected(row["unsound"])
            raise HrlabError(
                f"data.stratify_by={key}, but no transform sets it; workout_type needs transforms=qc"
            )
        row |= {"sport": workout.sport, "elapsed_s": len(workout), "stratum": str(strata[key]) if key else ""}
        measured, taught = (target_signal(each, settings.target) for each in (scored, workout))
        prepared = Prepared(self.model.with_covariates(workout, row), measured, taught)
        if self.is_deferred:
            return prepared._replace(workout=replace(workout, records=None))
        return prepared._replace(reading=read_by(self.model, workout))
