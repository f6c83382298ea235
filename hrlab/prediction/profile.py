"""One athlete in one sport, and the heart rate to expect of their workouts."""

from dataclasses import dataclass, field, replace

import numpy as np

from hrlab.prediction.batch import Example, PastWorkout, latest_before
from hrlab.prediction.module import HeartRateModel, day_of
from hrlab.prediction.signals import main_effort
from hrlab.prediction.stream import Stream
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.channels import EFFORT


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

    def before(self, day: float) -> list[PastWorkout]:
        """The workouts before `day`, in days since 1970, newest first."""
        return latest_before(self.past, day, len(self.past))

    def expect(self, workout: Workout, example: Example | None = None) -> Expectation:
        """What the heart rate should be. The workout's own heart rate, and any later workout, play no part.

        A caller that has the workout's `example` can pass it. Its history is then used as it is.
        """
        settings, example = self.model.settings, example or self.example(workout)
        others = example.present & (np.array(settings.channels) != "power")
        other_effort = set(EFFORT) & set(np.array(settings.channels)[others])
        has_second = bool(other_effort) and (others != example.present).any()
        forecast = self.model.forecast([example, replace(example, present=others)][: 1 + has_second])
        assert forecast.n_history is not None
        rows = [
            self.model.each_second(forecast, n, example, workout, len(workout)) for n in range(1 + has_second)
        ]
        means, (_, sd, used) = [mean for mean, _, _ in rows], rows[0]
        if self.no_power and "power" in used:
            second = self.no_power.expect(workout.without("power"))
            means[1:] = [second.hr] if second.channels else []
        earlier = self.before(example.day)
        return Expectation(
            hr=means[0],
            sd=sd,
            hr_no_power=means[1] if len(means) > 1 else None,
            channels=tuple(used) if main_effort(used, workout.sport) else (),
            n_history=int(forecast.n_history[0]),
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
