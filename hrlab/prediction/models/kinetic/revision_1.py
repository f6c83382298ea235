"""`Kinetic(revision=1)`, the model of release 0.1, so that its folders load and its checkpoints resume.

It has fewer states, and lacks what revision 2 learns about how athletes differ. It weighs each earlier workout by
how close its mean effort is to this one's, so it is not causal. Shapes are as in `model.py`.
"""

import numpy as np
import torch
from torch import Tensor

from hrlab.prediction.batch import Batch, Example, Forecast
from hrlab.prediction.models.history import Evidence
from hrlab.prediction.models.kinetic.model import Kinetic
from hrlab.prediction.models.kinetic.states import FIRST_STATES
from hrlab.prediction.models.personal import PersonalModel
from hrlab.prediction.models.states import State, smoothed
from hrlab.workouts import Workout


class KineticRevision1(Kinetic, revision=1):
    """What `Kinetic(revision=1)` becomes. Each method undoes one change of revision 2."""

    min_state_sd = 0.0
    _in_bpm = False

    @classmethod
    def class_name(cls) -> str:
        """A model folder names the class that the user asked for, and keeps the revision in its settings."""
        return cls.__bases__[0].class_name()  # type: ignore[attr-defined]

    def _add_parameters(self) -> None:
        self._add_history_parameters(2, torch.full((len(self.states),), 0.01))

    def _own_states(self) -> list[State]:
        return [*FIRST_STATES, *smoothed("road_load", (15, 45, 400))]

    def signal(self, workout: Workout, name: str) -> np.ndarray:
        return PersonalModel.signal(self, workout, name)

    def _with_known_sport(self, example: Example) -> Example:
        return example

    def loss(self, forecast: Forecast, target: Tensor) -> Tensor:
        return PersonalModel.loss(self, forecast, target)

    def _learn_variation(self, enough_athletes: bool) -> None:
        pass

    def _variation_centre(self, sport: Tensor, usable: Tensor) -> Tensor | float:
        return 0.0

    def _variation_covariance(self, sport: Tensor, usable: Tensor) -> Tensor | float:
        return 0.0

    def _with_level(self, weights: Tensor, evidence: Evidence, batch: Batch, mask: Tensor) -> Tensor:
        return weights

    def _unsteadiness(self, sport: Tensor, usable: Tensor) -> Tensor:
        return 0 * usable

    def _freedom_row(self, batch: Batch, used: Tensor) -> Tensor:
        return self._has_power(used).long()

    def _unlike(self, batch: Batch, evidence: Evidence, usable: Tensor, mean_states: Tensor | None) -> Tensor:
        """(B, K, F) how each earlier workout differs from this one in mean effort."""
        means = evidence.means[..., :-1]
        if mean_states is None:
            return torch.zeros_like(means)
        return ((means - mean_states[:, None]) / self.input_sd * usable[:, None]) ** 2
