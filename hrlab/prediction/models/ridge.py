"""Least squares for each athlete on exponentially smoothed effort, plus a warm-up term."""

import torch
from pydantic import NonNegativeInt, PositiveFloat

from hrlab.config import component
from hrlab.prediction.batch import Batch, Forecast
from hrlab.prediction.models.personal import PersonalModel, pattern_of, shrunk_solve
from hrlab.prediction.models.states import CONSTANT, State, smoothed, warm_up
from hrlab.prediction.module import ModelSettings


@component
class RidgeSettings(ModelSettings):
    """The keys of conf/model/ridge.yaml."""

    channels: tuple[str, ...] = ("power", "cadence")
    history_workouts: NonNegativeInt = 300
    time_constants_s: tuple[PositiveFloat, ...] = (15.0, 45.0, 150.0, 900.0)
    warm_up_s: PositiveFloat = 150.0
    penalty_hours: PositiveFloat = 0.05  # the pull towards the population, as hours of data


class Ridge(PersonalModel):
    """Least squares for each athlete on smoothed effort, pulled towards the population. `model=ridge`."""

    Settings = RidgeSettings
    settings: RidgeSettings

    def all_states(self) -> list[State]:
        effort = [
            s for name in self.settings.channels for s in smoothed(name, self.settings.time_constants_s)
        ]
        return [CONSTANT, warm_up(self.settings.warm_up_s), *effort]

    def forward(self, batch: Batch) -> Forecast:
        used, mask = self.usable_history(batch)
        pattern = pattern_of(used)
        grams, hours, _ = self.unpack(batch.history)
        prior = torch.diag_embed(self.usable[pattern] / self.input_sd**2 / self.settings.penalty_hours)
        pooled = torch.einsum("bk,bkij->bij", hours * mask, grams)
        weights, _ = shrunk_solve(self.population[0, batch.sport, pattern], prior, pooled[:, :-1])
        mean = (batch.inputs @ weights[..., None])[..., 0]
        return Forecast(mean, used=used, n_history=mask.sum(1), parameters=self.named_weights(weights))
