"""What a model expects of a workout, as plain arrays, so that its users need no network."""

from dataclasses import dataclass

import numpy as np

Z90 = 1.6449  # half a 90% interval, in standard deviations


@dataclass(frozen=True)
class Expectation:
    """Expected heart rate, formed without the workout's own heart rate."""

    hr: np.ndarray  # (T,) bpm, finite everywhere
    sd: np.ndarray  # (T,) bpm, scaled so that hr ± Z90 sd is a 90% interval
    hr_no_power: np.ndarray | None = None  # (T,) bpm with power hidden, where there is power and other effort
    channels: tuple[str, ...] = ()  # the effort channels that it rests on; empty when there is none
    n_history: int = 0  # earlier workouts of this athlete and sport that it was personalised from
    athlete_mean_hr: float = float("nan")  # bpm, over those workouts
    unseen_sport: bool = False  # the model was trained on other sports alone, so `sd` has been widened

    @property
    def follows_effort(self) -> bool:
        """Whether it rests on recorded effort, in a sport that the model knows."""
        return bool(self.channels) and not self.unseen_sport


def expected_columns(expectation: Expectation, name: str = "hr") -> dict[str, np.ndarray]:
    """The expectation of the channel `name` and its 90% interval, as the columns of a table."""
    mean, half = expectation.hr, Z90 * expectation.sd
    return {f"{name}_expected": mean, f"{name}_low": mean - half, f"{name}_high": mean + half}
