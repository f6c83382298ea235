"""The thesis's baseline: one regression for everyone, on rolling means of effort."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from pydantic import PositiveInt
from torch import Tensor

from hrlab.config import component
from hrlab.prediction.batch import Batch, Forecast
from hrlab.prediction.module import HeartRateModel, ModelSettings, TrainingItem
from hrlab.workouts import Workout


@component
class LinearSettings(ModelSettings):
    """The keys of conf/model/linear.yaml."""

    channels: tuple[str, ...] = ("power", "cadence", "gradient")
    window_s: PositiveInt = 180


class Linear(HeartRateModel):
    """One regression for all athletes, on rolling means of effort. `model=linear`."""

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
