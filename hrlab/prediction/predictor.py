"""Expected heart rate for any athlete, personalised from whatever earlier workouts there are."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hrlab.errors import HrlabError
from hrlab.prediction.hindsight import Hindsight
from hrlab.prediction.profile import Profile
from hrlab.prediction.storage import Trained, load_model, load_models
from hrlab.prediction.stream import Stream
from hrlab.workouts import Workout
from hrlab.workouts.sports import normalise_sport

if TYPE_CHECKING:
    from hrlab.prediction.plans import PlanForecast, Steps

PRETRAINED = Path(__file__).parent / "pretrained"
PRETRAINED_FOR = {"cycling": "cycling", "running": "running", "walking": "walking", "hiking": "walking"}
STAND_IN = "cycling"  # the pretrained model for any other sport
USUAL_REST = timedelta(days=2)  # from the latest workout to an upcoming one that has no start
ATHLETE_FACTS = ("resting_hr", "max_hr", "threshold_hr", "threshold_power_w", "threshold_speed_mps")


@cache
def _pretrained(sport: str) -> Trained:
    return Trained(*load_model(PRETRAINED / sport))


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

    @property
    def models(self) -> list[Trained]:
        """The models of its folder, which are none when it is the pretrained ones."""
        return [self.trained, *self.other_sports] if self.trained else []

    def for_sport(self, sport: str) -> Trained:
        """The model that answers for `sport`."""
        if known := next((each for each in self.models if sport in each.model.sports), None):
            return known
        own = self.trained
        if own and (sport not in PRETRAINED_FOR or own.model.settings.target != "hr"):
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
        if unknown := facts.keys() - set(ATHLETE_FACTS):
            raise HrlabError(f"{min(unknown)!r} is not one of {', '.join(ATHLETE_FACTS)}")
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
            workout.start = datetime.fromtimestamp(max(days) * 86400, UTC) + USUAL_REST if days else None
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
            **facts: Values of the athlete table, such as `max_hr=185` in bpm.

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

    def hindsight(self) -> Hindsight:
        """For one athlete and sport: expectations from all their other workouts, later ones too."""
        return Hindsight(self)

    def follow(self, workouts: Iterable[Workout]) -> Iterator[tuple[Workout, Profile]]:
        """Each workout with its athlete's profile just before it. Give them in a cohort's order."""
        profiles: dict[tuple[str, str], Profile] = {}
        for workout in workouts:
            key = workout.athlete, workout.sport
            if key not in profiles:
                profiles = {k: v for k, v in profiles.items() if k[0] == workout.athlete}
                profiles[key] = self.profile(workout)
            is_copy = "duplicate_of" in workout.meta
            # Without a start, a copy's original cannot be kept out of its history by time.
            yield workout, self.profile(workout) if is_copy and not workout.start else profiles[key]
            if not is_copy:
                profiles[key] = profiles[key].after(workout)


def load_predictor(
    model_dir: str | Path | None = None, no_power_model_dir: str | Path | None = None
) -> Predictor:
    """Open a model folder, or without one the pretrained models.

    Args:
        model_dir: A `model/` folder of `hrlab train`, or the output folder that holds it.
        no_power_model_dir: A second model, which gives `Expectation.hr_no_power`. Without one, that comes from
            the first model with power hidden.

    Example:
        ```python
        for workout, profile in load_predictor("run/model").follow(read_cohort("rides")):
            print(workout.file, profile.expect(workout).hr.mean())  # in bpm
        ```
    """
    no_power = load_predictor(no_power_model_dir) if no_power_model_dir else None
    if not model_dir:
        return Predictor(None, no_power)
    own, *others = load_models(model_dir)
    return Predictor(own, no_power, tuple(others))
