"""The baselines, which are fitted in closed form: one regression for everyone, and one for each athlete."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor

from hrlab.config import component
from hrlab.prediction.batch import Batch, Forecast
from hrlab.prediction.models.personal import PersonalModel, pattern_of, shrunk_solve
from hrlab.prediction.models.states import CONSTANT, State, drive_of, smoothed, warm_up
from hrlab.prediction.module import HeartRateModel, ModelSettings, TrainingItem
from hrlab.workouts import Workout


@component
class LinearSettings(ModelSettings):
    """The keys of conf/model/linear.yaml."""

    channels: tuple[str, ...] = ("power", "cadence", "gradient")
    window_s: PositiveInt = 180


class Linear(HeartRateModel):
    """The thesis's regression for all athletes, on rolling means of effort. `model=linear`."""

    Settings = LinearSettings
    settings: LinearSettings
    gram: Tensor  # mean outer product of [standardised inputs, 1, target]

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register_buffer("gram", torch.eye(len(self.settings.channels) + 2))

    def features(self, workout: Workout) -> np.ndarray:
        total = super().features(workout).cumsum(0)
        window = self.settings.window_s
        total[window:] -= total[:-window].copy()
        return total / np.minimum(np.arange(1, len(total) + 1), window)[:, None]

    def prepare(self, train: Iterable[TrainingItem]) -> None:
        super().prepare(train)
        mean, sd, gram = self.input_mean.numpy(), self.input_sd.numpy(), np.zeros(self.gram.shape)
        for example, target, _ in train:
            rows = np.column_stack(
                [(example.inputs - mean) / sd * example.present, np.ones(len(target)), target]
            )
            rows = rows[np.isfinite(target)]
            gram += rows.T @ rows
        self.gram[:] = torch.from_numpy(gram / gram[-2, -2])

    def refitted(self, before: Mapping[str, Tensor], sports: Sequence[str]) -> dict[str, Tensor]:
        """The earlier workouts and the new ones count alike."""
        return {"gram": (before["gram"] + self.gram) / 2}

    def coefficients(self, present: Tensor) -> Tensor:
        """(B, C + 1), the intercept last: the regression on the (B, C) channels present."""
        use = torch.nn.functional.pad(present.float(), (0, 1), value=1.0)
        system = self.gram[:-1, :-1] * use[:, None] * use[:, :, None] + torch.diag_embed(1 - use + 1e-6)
        return torch.linalg.solve(system, (self.gram[:-1, -1] * use)[..., None])[..., 0]

    def forward(self, batch: Batch) -> Forecast:
        weights = self.coefficients(batch.present)
        return Forecast((self.standardise(batch) * weights[:, None, :-1]).sum(2) + weights[:, -1:])

    def fitted_values(self) -> dict[str, Any]:
        names, gram = self.settings.channels, self.gram.cpu().numpy().astype(np.float64)
        weights = self.coefficients(torch.ones(1, len(names), device=self.device))[0].tolist()
        covariance = gram[:-2, :-2] - np.outer(gram[-2, :-2], gram[-2, :-2])
        inflation = np.diag(np.linalg.pinv(covariance)) * np.diag(covariance)
        return {
            "coefficients": dict(zip([*names, "intercept"], weights, strict=True)),
            "vif": dict(zip(names, np.where(inflation > 0, inflation, np.nan), strict=True)),
        }


@component
class RidgeSettings(ModelSettings):
    """The keys of conf/model/ridge.yaml."""

    channels: tuple[str, ...] = ("power", "cadence", "speed", "gradient")
    history_workouts: NonNegativeInt = 300
    time_constants_s: tuple[PositiveFloat, ...] = (15.0, 45.0, 150.0, 900.0)
    warm_up_s: PositiveFloat = 150.0
    penalty_hours: PositiveFloat = 0.05  # the pull towards the population, as hours of data


class Ridge(PersonalModel):
    """Least squares for each athlete on smoothed effort, pulled towards the population. `model=ridge`."""

    Settings = RidgeSettings
    settings: RidgeSettings

    def all_states(self) -> list[State]:
        drives = map(drive_of, self.settings.channels)
        effort = [state for drive in drives for state in smoothed(drive, self.settings.time_constants_s)]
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
