"""The transforms of a config, applied to workouts."""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

from hrlab.config import build
from hrlab.progress import track
from hrlab.workouts import Cohort, Failure, Rejected, Workout

Transform = Callable[[Workout], Workout]


def build_transforms(transforms: Mapping[str, Any]) -> list[Transform]:
    """The transforms that a `transforms` config names, in order. One that is set to null is left out."""
    return [build(node) for node in transforms.values() if node]


def transformed(cohort: Cohort, transforms: Mapping[str, Any], failures: list[Failure]) -> Iterator[Workout]:
    """The workouts that pass through `transforms`. The others are added to `failures`."""
    chain = build_transforms(transforms)
    for workout in track(cohort, "Predicting"):
        try:
            yield reduce(lambda so_far, transform: transform(so_far), chain, workout)
        except Rejected as reason:
            failures.append(Failure(workout.file, workout.athlete, str(reason), workout.workout_id))
