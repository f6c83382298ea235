"""Expected heart rate for any athlete, personalised from whatever earlier workouts there are."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hrlab.errors import HrlabError
from hrlab.prediction.batch import Example, PastWorkout, latest_before
from hrlab.prediction.interval import PLAUSIBLE_BPM, UNKNOWN_EFFORT_RATE, main_effort, widened
from hrlab.prediction.models.drives import follow
from hrlab.prediction.module import HeartRateModel, day_of
from hrlab.prediction.signals import refine
from hrlab.prediction.storage import Histories, load_model
from hrlab.prediction.stream import Stream
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.sports import normalise_sport
from hrlab.workouts.workout import EFFORT

if TYPE_CHECKING:
    from hrlab.prediction.hindsight import Hindsight
    from hrlab.prediction.plans import PlanForecast, Steps

PRETRAINED = Path(__file__).parent / "pretrained"
PRETRAINED_FOR = {"cycling": "cycling", "running": "running", "walking": "walking", "hiking": "walking"}
USUAL_REST = timedelta(days=2)  # from the latest workout to an upcoming one that has no start
ATHLETE_FACTS = ("resting_hr", "max_hr", "threshold_hr", "threshold_power_w", "threshold_speed_mps")


@dataclass(frozen=True)
class Trained:
    """A loaded model folder."""

    model: HeartRateModel
    histories: Histories = field(default_factory=dict)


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
class Profile:
    """One athlete in one sport, as known from earlier workouts."""

    model: HeartRateModel
    past: tuple[PastWorkout, ...] = ()
    no_power: "Profile | None" = None
    # The latest workout asked about, so that `after` need not compute its features again.
    _latest: list[tuple[Workout, Example]] = field(
        default_factory=list, init=False, repr=False, compare=False
    )

    def example(self, workout: Workout) -> Example:
        """The model's input: the workout's features, and the workouts before it."""
        history = latest_before(self.past, day_of(workout), self.model.settings.history_workouts)
        self._latest[:] = [(workout, self.model.example(workout, history))]
        return self._latest[0][1]

    def expect(self, workout: Workout, example: Example | None = None) -> Expectation:
        """What the heart rate should be. The workout's own heart rate, and any later workout, play no part.

        A caller that has the workout's `example` can pass it. Its history is then used as it is.
        """
        settings, example = self.model.settings, example or self.example(workout)
        others = example.present & (np.array(settings.channels) != "power")
        other_effort = set(EFFORT) & set(np.array(settings.channels)[others])
        has_second = bool(other_effort) and (others != example.present).any()
        forecast = self.model.forecast([example, replace(example, present=others)][: 1 + has_second])
        assert forecast.sd is not None and forecast.used is not None and forecast.n_history is not None

        means = [refine(row, settings.step_s, len(workout)) for row in forecast.mean.numpy()]
        sd = refine(forecast.sd[0].numpy(), settings.step_s, len(workout))
        used = [name for name, flag in zip(settings.channels, forecast.used[0], strict=True) if flag]
        effort, n_history = main_effort(used, workout.sport), int(forecast.n_history[0])
        if settings.target == "hr":
            means = [mean.clip(*PLAUSIBLE_BPM) for mean in means]
            missing = np.isnan(workout.channel(effort)) if effort else None
            blind = 1.0 if missing is None else follow(missing.astype(float), UNKNOWN_EFFORT_RATE, 0.0)
            knows_threshold = forecast.knows_threshold is not None and bool(forecast.knows_threshold[0])
            sd = widened(sd, self.model, workout, n_history, knows_threshold, blind)
        if self.no_power and "power" in used:
            second = self.no_power.expect(workout.without("power"))
            means[1:] = [second.hr] if second.channels else []
        earlier = latest_before(self.past, example.day, len(self.past))
        return Expectation(
            hr=means[0],
            sd=sd,
            hr_no_power=means[1] if len(means) > 1 else None,
            channels=tuple(used) if effort else (),
            n_history=n_history,
            athlete_mean_hr=float(np.mean([d.mean_target for d in earlier])) if earlier else float("nan"),
            unseen_sport=self.model.never_saw(workout.sport),
        )

    def parameters(self, workout: Workout) -> dict[str, float]:
        """The model's named parameters for this athlete, as they stand for `workout`."""
        return {k: float(v[0]) for k, v in self.model.forecast([self.example(workout)]).parameters.items()}

    def stream(self, workout: Workout) -> Stream:
        """A live workout with the athlete, sport, start and `meta` of `workout`, whose samples play no part."""
        return Stream(self, workout)

    def after(self, workout: Workout) -> "Profile":
        """The profile once `workout` is part of its history."""
        if not workout.has(self.model.settings.target):
            return self
        example = next((e for asked, e in self._latest if asked is workout), None) or self.model.example(
            workout
        )
        if not (added := self.model.past_workout(workout, example)):
            return self
        past = [other for other in self.past if other.day != added.day] + [added]
        if len(past) > 1 and added.day < past[-2].day:
            past.sort(key=lambda other: np.nan_to_num(other.day))
        return Profile(self.model, tuple(past), self.no_power and self.no_power.after(workout))


@dataclass(frozen=True)
class Predictor:
    """A trained model. A sport that it never saw, or every sport without one, goes to a pretrained model."""

    trained: Trained | None = None
    no_power: "Predictor | None" = None

    def for_sport(self, sport: str) -> Trained:
        """The model that answers for `sport`."""
        own = self.trained
        if own and (
            sport in own.model.sports or sport not in PRETRAINED_FOR or own.model.settings.target != "hr"
        ):
            return own
        return _pretrained(PRETRAINED_FOR.get(sport, "cycling"))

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
        """A live workout of the athlete of `earlier`, by default in their latest sport and two days after it.

        `facts` are values of the athlete table, such as `max_hr=185`.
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
        """The heart rate to expect of `steps`: a CSV file, a DataFrame or dicts. The rest is as for `stream`."""
        from hrlab.prediction.plans import PlanForecast, likely_sport, read_plan

        plan = read_plan(steps)
        return PlanForecast.of(
            plan, *self._upcoming(earlier, sport or likely_sport(plan), athlete, start, facts)
        )

    def hindsight(self) -> "Hindsight":
        """For one athlete and sport: expectations from all their other workouts, later ones too."""
        from hrlab.prediction.hindsight import Hindsight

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

    `Expectation.hr_no_power` comes from the same model with power hidden, unless a second folder is given.
    """
    trained = Trained(*load_model(Path(model_dir))) if model_dir else None
    return Predictor(trained, load_predictor(no_power_model_dir) if no_power_model_dir else None)
