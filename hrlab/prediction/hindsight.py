"""Expected heart rate from all of an athlete's other workouts, later ones too. For cleaning, never for forecasts."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from hrlab.prediction.batch import Example, PastWorkout
from hrlab.prediction.module import day_of
from hrlab.prediction.profile import Profile
from hrlab.prediction.storage import Trained
from hrlab.workouts import Expectation, Workout

DAY_S = 86400


class Models(Protocol):
    """What `Hindsight` asks of a `Predictor`."""

    @property
    def no_power(self) -> "Models | None": ...

    def for_sport(self, sport: str) -> Trained: ...


def _overlap(day: float, duration_s: float, other: PastWorkout) -> bool:
    """Whether they share over half of the shorter one, as two devices' recordings of one workout do."""
    shared_s = min(duration_s, (other.day - day) * DAY_S + other.duration_s) - max(
        0, (other.day - day) * DAY_S
    )
    return bool(shared_s > min(duration_s, other.duration_s) / 2)


def _mirrored(other: PastWorkout, day: float) -> PastWorkout:
    """A later workout counts as one equally long ago, and a day more, so that it has not just warmed the athlete up."""
    return replace(other, day=2 * day - other.day - 1) if other.day > day else other


def _same_effort(a: Workout, b: Workout) -> bool:
    names = (a.channels.keys() | b.channels.keys()) - {"hr"}
    pairs = ((a.channel(name), b.channel(name)) for name in names)
    return all(x is y or np.array_equal(x, y, equal_nan=True) for x, y in pairs)


class Hindsight:
    """One athlete's workouts each known by a number. Features are computed once for each."""

    def __init__(self, predictor: Models) -> None:
        self._predictor = predictor
        self._no_power = Hindsight(predictor.no_power) if predictor.no_power else None
        self._examples: dict[int, tuple[Workout, Example]] = {}
        self._past: dict[int, PastWorkout] = {}

    def reach(self, sport: str) -> int:
        """How many other workouts the model can take into account."""
        own = self._predictor.for_sport(sport).model.settings.history_workouts
        return max(own, self._no_power.reach(sport)) if self._no_power else own

    def remember(self, number: int, workout: Workout) -> None:
        """Learn from `workout`, whose faulty heart rate has been masked."""
        model = self._predictor.for_sport(workout.sport).model
        if past := model.past_workout(workout, self._example(number, workout)):
            self._past[number] = past
        else:
            self._past.pop(number, None)
        if self._no_power:
            self._no_power.remember(number, workout)

    def expecting(self, number: int, others: Iterable[int]) -> Callable[[Workout], Expectation]:
        """The expectation of workout `number`, or of a repaired copy, from `others`, which are given nearest first."""
        nearest = [other for other in others if other != number]
        return lambda workout: self._expect(number, workout, nearest)

    def _example(self, number: int, workout: Workout) -> Example:
        if number in self._examples and _same_effort(workout, self._examples[number][0]):
            return self._examples[number][1]
        example = self._predictor.for_sport(workout.sport).model.example(workout)
        self._examples.setdefault(number, (workout, example))
        return example

    def _history(self, workout: Workout, nearest: list[int]) -> list[PastWorkout]:
        """Newest first. What a model folder remembers fills in for workouts that are not at hand."""
        trained, day = self._predictor.for_sport(workout.sport), day_of(workout)
        past = [self._past[other] for other in nearest if other in self._past]
        if workout.start:
            days = {other.day for other in past}
            past += [
                p for p in trained.histories.get((workout.athlete, workout.sport), ()) if p.day not in days
            ]
            past = [
                _mirrored(p, day) for p in past if math.isnan(p.day) or not _overlap(day, len(workout), p)
            ]
            past.sort(key=lambda p: 0.0 if math.isnan(p.day) else -p.day)
        return past

    def _expect(self, number: int, workout: Workout, nearest: list[int]) -> Expectation:
        model, history = self._predictor.for_sport(workout.sport).model, self._history(workout, nearest)
        example = replace(self._example(number, workout), history=history[: model.settings.history_workouts])
        expectation = Profile(model, tuple(reversed(history))).expect(workout, example)
        if self._no_power and "power" in expectation.channels:
            second = self._no_power._expect(number, workout.without("power"), nearest)
            expectation = replace(expectation, hr_no_power=second.hr if second.channels else None)
        return expectation
