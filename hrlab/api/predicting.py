"""`hrlab.predict`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from hrlab.api.reading import Source, Table, load
from hrlab.api.results import Results, stack
from hrlab.progress import track
from hrlab.workouts import Entry, Expectation, Workout
from hrlab.workouts.expectation import expected_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Prediction(NamedTuple):
    """One workout, with the heart rate that was expected of it."""

    workout: Workout
    expectation: Expectation
    target: str  # the channel that the model predicts, which is hr unless it was trained on another

    def table(self, target: str) -> pd.DataFrame:
        """The measured and expected values, with columns named after `target`."""
        measured = {"secs": np.arange(len(self.workout)), target: self.workout.channel(self.target)}
        return pd.DataFrame(measured | expected_columns(self.expectation, target))


class Predictions(Results[Prediction]):
    """Expected heart rate. Iterating gives each `workout` with its `expectation`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each second, as in predictions/: `hr_expected`, with `hr_low` to `hr_high` as its 90% interval."""
        return stack((each.workout, each.table(each.target)) for each in self)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each workout: what its expectation rests on."""
        return pd.DataFrame(
            {"file": workout.file, "athlete": workout.athlete, "workout_id": workout.workout_id}
            | {"channels": " ".join(expected.channels), "n_history": expected.n_history}
            | {"unseen_sport": expected.unseen_sport}
            for workout, expected, _ in self
        )

    def _interest(self, entry: Entry) -> float:
        return self._items[entry.workout_id].expectation.n_history

    def _draw(self, entry: Entry) -> "Figure":
        from hrlab.reports.plan import plot_expected

        own = self._items[entry.workout_id]
        effort = {name: own.workout.channel(name) for name in ("power", "speed") if own.workout.has(name)}
        figure = plot_expected(own.table("hr").assign(**effort), "", entry.sport)
        if own.target != "hr":
            figure.axes[0].set_ylabel(own.target)
        return figure


def predict(
    source: "Source | None" = None,
    *,
    model_dir: str | Path | None = None,
    athletes: "Table | None" = None,
    **reading: Any,
) -> Predictions:
    """The heart rate to expect of each workout, from its effort and the athlete's earlier ones, as `hrlab predict`.

    Args:
        source: A path, a DataFrame, a list of them, or the result of `hrlab.read`. A workout needs no heart rate.
        model_dir: The folder of a trained model. Without one, the pretrained models are used.
        athletes: A table of the athletes' resting, maximum and threshold values, as a path or a DataFrame.
        **reading: The keywords of `hrlab.read`.

    Returns:
        Each workout with its expected heart rate in bpm, a value a second, and a 90% interval.

    Example:
        ```python
        seconds = hrlab.predict("rides").to_frame()
        ```
    """
    cohort = load(source, athletes, reading)
    from hrlab.prediction import load_predictor  # imports torch

    items = {
        workout.workout_id: Prediction(workout, profile.expect(workout), profile.model.settings.target)
        for workout, profile in load_predictor(model_dir).follow(track(cohort, "Predicting"))
    }
    return Predictions(cohort, items)
