"""Expected heart rate for any athlete, personalised from whatever other workouts there are."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hrlab.errors import HrlabError
from hrlab.prediction.batch import Example, PastWorkout
from hrlab.prediction.module import day_of
from hrlab.prediction.profile import Profile
from hrlab.prediction.storage import Trained, load_models
from hrlab.prediction.stream import Stream
from hrlab.training.model_folder import checked_code
from hrlab.workouts import Cohort, Expectation, Workout
from hrlab.workouts.reading import read_further
from hrlab.workouts.sports import normalise_sport

if TYPE_CHECKING:
    from hrlab.prediction.plans import PlanForecast, Steps

PRETRAINED = Path(__file__).parent / "pretrained"
PRETRAINED_FOR = {"cycling": "cycling", "running": "running", "walking": "walking", "hiking": "walking"}
STAND_IN = "cycling"  # the pretrained model for any other sport
USUAL_REST = timedelta(days=2)  # from the latest workout to an upcoming one that has no start
ATHLETE_FACTS = ("resting_hr", "max_hr", "threshold_hr", "threshold_power_w", "threshold_speed_mps")
DAY_S = 86400


@cache
def _pretrained(sport: str) -> Trained:
    return load_models(PRETRAINED / sport)[0]


def _is_undated_copy(a: Workout, b: Workout) -> bool:
    """Whether one is the other, perhaps renamed or repaired, and no dates can keep it out of its own history."""
    if a.start and b.start:
        return False
    ids = {a.workout_id, a.meta.get("duplicate_of")} & {b.workout_id, b.meta.get("duplicate_of")}
    return any(ids) or np.array_equal(a.hr, b.hr, equal_nan=True)


@dataclass(frozen=True)
class Predictor:
    """A trained model. A sport that it never saw, or every sport without one, goes to a pretrained model."""

    trained: Trained | None = None
    no_power: "Predictor | None" = None
    other_sports: tuple[Trained, ...] = ()  # further models of the same folder
    falls_back: bool = True  # False keeps a sport that it never saw from the pretrained models

    @property
    def models(self) -> list[Trained]:
        """The models of its folder, which are none when it is the pretrained ones."""
        return [self.trained, *self.other_sports] if self.trained else []

    def for_sport(self, sport: str) -> Trained:
        """The model that answers for `sport`."""
        if known := next((each for each in self.models if sport in each.model.sports), None):
            return known
        own = self.trained
        if own and not (self.falls_back and sport in PRETRAINED_FOR and own.model.settings.target == "hr"):
            return own
        return _pretrained(PRETRAINED_FOR.get(sport, STAND_IN))

    def profile(self, workout: Workout, earlier: Iterable[Workout] = ()) -> Profile:
        """The profile of `workout`'s athlete and sport, from `earlier` and what the model folder remembers.

        `workout` itself is left out if it is among `earlier`, whether or not it has a date.
        """
        trained = self.for_sport(workout.sport)
        remembered = trained.histories.get((workout.athlete, workout.sport), ()) if workout.start else ()
        profile = Profile(
            trained.model, tuple(remembered), self.no_power.profile(workout) if self.no_power else None
        )
        for other in earlier:
            if other.sport == workout.sport and not _is_undated_copy(other, workout):
                profile = profile.after(other)
        return profile

    def _upcoming(
        self,
        earlier: Iterable[Workout],
        sport: str | None,
        athlete: str | None,
        start: datetime | None,
        facts: Mapping[str, float],
    ) -> tuple[Profile, Workout]:
        """The profile for a workout that is yet to happen, and that workout without any samples."""
        covariates = [name for each in self.models for name in each.model.settings.covariates]
        if unknown := facts.keys() - {*ATHLETE_FACTS, *covariates}:
            raise HrlabError(f"{min(unknown)!r} is not one of {', '.join([*ATHLETE_FACTS, *covariates])}")
        own = [w for w in earlier if athlete in (None, w.athlete) and "duplicate_of" not in w.meta]
        if len(names := sorted({w.athlete for w in own})) > 1:
            raise HrlabError(
                f"the workouts are of {len(names)} athletes; choose one, such as athlete={names[0]}"
            )
        if not sport and not own:
            raise HrlabError("with no earlier workout, give the sport, such as sport='running'")
        sport = normalise_sport(sport) if sport else own[-1].sport
        known = {k: w.meta[k] for w in own if w.sport == sport for k in ATHLETE_FACTS if k in w.meta}
        workout = Workout(
            athlete=names[0] if names else athlete or "",
            sport=sport,
            start=(start or datetime.now()).astimezone(UTC),
            meta=known | dict(facts),
            channels={},
            paused=np.zeros(1, bool),
        )
        profile = self.profile(workout, own)
        if not start:
            days = [past.day for past in profile.past if np.isfinite(past.day)]
            workout.start = datetime.fromtimestamp(max(days) * DAY_S, UTC) + USUAL_REST if days else None
        return profile, workout

    def stream(
        self,
        earlier: Iterable[Workout] = (),
        *,
        sport: str | None = None,
        athlete: str | None = None,
        start: datetime | None = None,
        **facts: float,
    ) -> Stream:
        """A live workout, which takes one sample at a time.

        Args:
            earlier: The athlete's earlier workouts.
            sport: By default, that of the latest workout.
            athlete: Whose workout it is, if `earlier` holds several people's.
            start: By default, two days after the latest workout. It allows for the time of day, and for a
                workout just before.
            **facts: Values of the athlete table, such as `max_hr=185` in bpm, and the model's covariates.

        Example:
            ```python
            stream = load_predictor().stream(read_cohort("rides/ann"))
            print(stream.update(power=150, hr=96).expected)
            ```
        """
        profile, workout = self._upcoming(earlier, sport, athlete, start, facts)
        return profile.stream(workout)

    def plan(
        self,
        steps: "Steps",
        earlier: Iterable[Workout] = (),
        *,
        sport: str | None = None,
        athlete: str | None = None,
        start: datetime | None = None,
        **facts: float,
    ) -> "PlanForecast":
        """The heart rate to expect of a planned workout.

        `steps` is a CSV file, a DataFrame or dicts, with a row a step. The other arguments are as for `stream`.

        Example:
            ```python
            steps = [{"duration": "10 min", "power": 150}, {"duration": "5 min", "power": 260}]
            print(load_predictor().plan(steps, read_cohort("rides/ann")).steps())
            ```
        """
        from hrlab.prediction.plans import PlanForecast, likely_sport, read_plan

        plan = read_plan(steps)
        return PlanForecast.of(
            plan, *self._upcoming(earlier, sport or likely_sport(plan), athlete, start, facts)
        )

    def hindsight(self) -> "Hindsight":
        """For one athlete and sport: expectations from all their other workouts, later ones too."""
        return Hindsight(self)

    def follow(self, workouts: Iterable[Workout]) -> Iterator[tuple[Workout, Profile]]:
        """Each workout with its athlete's profile just before it. Give them in a cohort's order."""
        if isinstance(workouts, Cohort) and self.trained:
            workouts = read_further(workouts, self.trained.model.own_inputs.columns)
        profiles: dict[tuple[str, str], Profile] = {}
        latest: dict[tuple[str, str], Workout] = {}  # which joins its profile only if another workout follows
        for workout in workouts:
            key = workout.athlete, workout.sport
            if key not in profiles:
                profiles = {k: v for k, v in profiles.items() if k[0] == workout.athlete}
                latest = {k: v for k, v in latest.items() if k in profiles}
                profiles[key] = self.profile(workout)
            elif key in latest:
                profiles[key] = profiles[key].after(latest.pop(key))
            if not (is_copy := "duplicate_of" in workout.meta):
                latest[key] = workout
            # Without a start, a copy's original cannot be kept out of its history by time.
            yield workout, self.profile(workout) if is_copy and not workout.start else profiles[key]


def _overlap(day: float, duration_s: float, other: PastWorkout) -> bool:
    """Whether they share over half of the shorter one, as two devices' recordings of one workout do."""
    later_s = (other.day - day) * DAY_S
    shared_s = min(duration_s, later_s + other.duration_s) - max(0, later_s)
    return bool(shared_s > min(duration_s, other.duration_s) / 2)


def _mirrored(other: PastWorkout, day: float) -> PastWorkout:
    """A later workout counts as one equally long ago, and a day more, so that it has not just warmed the athlete up."""
    return replace(other, day=2 * day - other.day - 1) if other.day > day else other


def _same_effort(a: Workout, b: Workout) -> bool:
    names = (a.channels.keys() | b.channels.keys()) - {"hr"}
    pairs = ((a.channel(name), b.channel(name)) for name in names)
    return all(x is y or np.array_equal(x, y, equal_nan=True) for x, y in pairs)


class Hindsight:
    """Expects each of an athlete's numbered workouts from the others, later ones too. It serves cleaning alone."""

    def __init__(self, predictor: Predictor) -> None:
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


def load_predictor(
    model_dir: str | Path | None = None,
    no_power_model_dir: str | Path | None = None,
    allow_changed_code: bool = False,
) -> Predictor:
    """Open a model folder, or without one the pretrained models.

    Args:
        model_dir: A `model/` folder of `hrlab train`, or the output folder that holds it.
        no_power_model_dir: A second model, which gives `Expectation.hr_no_power`. Without one, that comes from
            the first model with power hidden.
        allow_changed_code: Whether to run a model of your own although its code has changed since it was trained.

    Example:
        ```python
        for workout, profile in load_predictor("run/model").follow(read_cohort("rides")):
            print(workout.file, profile.expect(workout).hr.mean())  # in bpm
        ```
    """
    no_power = load_predictor(no_power_model_dir, None, allow_changed_code) if no_power_model_dir else None
    if not model_dir:
        return Predictor(None, no_power)
    checked_code(model_dir, allow_changed_code)
    own, *others = load_models(model_dir)
    return Predictor(own, no_power, tuple(others))
