"""The full ODE (3.8): the reduced one with heart-rate bounds, their exponents, and weather."""

from dataclasses import replace
from typing import Any, Literal

import torch
from torch import Tensor, nn

from hrlab.config import component
from hrlab.prediction.batch import Batch
from hrlab.prediction.models.ode_reduced import Factor, OdeSettings, ReducedOde, bounded
from hrlab.prediction.solvers import Bounds, Problem

WEATHER = "temperature"
DEMAND_BPM = (30.0, 250.0)


@component
class FullOdeSettings(OdeSettings):
    """The keys of conf/model/ode_full.yaml."""

    channels: tuple[str, ...] = ("power", "cadence", "speed", "gradient", WEATHER)
    target: Literal["hr"] = "hr"


class FullOde(ReducedOde):
    """The reduced ODE with bounds on heart rate and a factor for temperature. `model=ode_full`."""

    Settings = FullOdeSettings

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.limits = nn.Linear(self.z_size, 4)
        nn.init.zeros_(self.limits.weight)
        self.limits.bias.data = torch.tensor([-0.5, 1.5, -1.5, -1.5])
        self.decoder.bias.data[0] = -0.5
        self.weather = Factor()

    def problem(self, batch: Batch, z: Tensor) -> Problem:
        is_weather = torch.tensor([name == WEATHER for name in self.settings.channels], device=self.device)
        reduced = super().problem(batch._replace(present=batch.present & ~is_weather), z)
        warmth = (self.standardise(batch) * is_weather).sum(2)
        weather = self.weather(warmth)
        low, high, alpha, beta = self.limits(z).to(batch.inputs.dtype).unbind(1)
        bounds = Bounds(
            bounded(low, 40, 90), bounded(high, 140, 210), bounded(alpha, 0.1, 3), bounded(beta, 0.1, 3)
        )
        return replace(
            reduced,
            drive=(reduced.drive * weather).clamp(*DEMAND_BPM),
            hr_rate=reduced.hr_rate / 2,  # the bounds' factor can exceed 1, and RK4 has to stay stable
            hr0=reduced.hr0.clamp(bounds.hr_min + 5, bounds.hr_max - 5),
            bounds=bounds,
        )
