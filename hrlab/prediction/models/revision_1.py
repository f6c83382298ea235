"""The default model as release 0.1 had it, so that its folders load and its checkpoints resume."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from hrlab.prediction.batch import Batch, Example, Forecast
from hrlab.prediction.models.history import Evidence
from hrlab.prediction.models.kinetic import FIRST_STATES, Kinetic
from hrlab.prediction.models.personal import PersonalModel
from hrlab.prediction.models.states import smoothed
from hrlab.workouts import Workout


class KineticRevision1(Kinetic):
    """`model.revision=1`, which has fewer states and learns less of how athletes differ.

    It weighs each earlier workout by how close its mean effort is to this one's, so it is not causal.
    """

    revision, own_states = 1, [*FIRST_STATES, *smoothed("road_load", (15, 45, 400))]
    min_state_sd = 0.0
    _in_bpm = False

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # Revision 2's further weights are zero, and not stored.
        for part in (self, self.variation, self.level):
            for name, weights in list(part.named_parameters(recurse=False)):
                delattr(part, name)
                part.register_buffer(name, torch.zeros_like(weights), persistent=False)

    def _history_shape(self) -> tuple[tuple[int, int], Tensor]:
        return (2, len(self.states)), torch.full((len(self.states),), 0.01)

    def signal(self, workout: Workout, name: str) -> np.ndarray:
        return PersonalModel.signal(self, workout, name)

    def with_known_sport(self, example: Example) -> Example:
        return example

    def loss(self, forecast: Forecast, target: Tensor) -> Tensor:
        return PersonalModel.loss(self, forecast, target)

    def _freedom_row(self, batch: Batch, used: Tensor) -> Tensor:
        return super()._freedom_row(batch, used) % 2  # the same for every sport

    def _unlike(self, batch: Batch, evidence: Evidence, usable: Tensor, mean_states: Tensor | None) -> Tensor:
        """(B, K, F) how each earlier workout differs from this one in mean effort."""
        means = evidence.means[..., :-1]
        if mean_states is None:
            return torch.zeros_like(means)
        return ((means - mean_states[:, None]) / self.input_sd * usable[:, None]) ** 2
