"""The thesis's ODEs: the parameter-reduced one (4.1), and the full one (3.8), which adds bounds and weather."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

import torch
from torch import Tensor, nn

from hrlab.config import component
from hrlab.prediction.batch import Batch, Forecast
from hrlab.prediction.models.latent import Conditioned, LatentModel, LatentSettings
from hrlab.prediction.module import full_precision
from hrlab.prediction.solvers import SOLVERS, Bounds, Problem

RATES_PER_S = (0.005, 0.15)
WEATHER = "temperature"
DEMAND_BPM = (30.0, 250.0)


@component
class OdeSettings(LatentSettings):
    """The keys of conf/model/ode_reduced.yaml."""

    channels: tuple[str, ...] = ("power", "cadence", "speed", "gradient")
    solver: Literal["exact", "torchdiffeq"] = "exact"


def bounded(raw: Tensor, low: float | Tensor, high: float | Tensor) -> Tensor:
    """`raw` squashed to lie between `low` and `high`."""
    return low + (high - low) * torch.sigmoid(raw)


class Factor(nn.Module):
    """A multiplier between 0.5 and 1.5 that depends on one quantity, and is 1 to begin with."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden, self.out = nn.Linear(1, 8), nn.Linear(8, 1, bias=False)
        nn.init.zeros_(self.out.weight)

    def forward(self, value: Tensor) -> Tensor:
        return bounded(self.out(torch.tanh(self.hidden(value[..., None])))[..., 0].to(value.dtype), 0.5, 1.5)


class ReducedOde(LatentModel):
    """Effort drives a demand, which heart rate follows, each with its own lag. `model=ode_reduced`."""

    Settings: ClassVar[type[OdeSettings]] = OdeSettings
    settings: OdeSettings

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.drive = Conditioned(len(self.settings.channels), self.z_size, self.settings.hidden_size, 1)
        self.decoder = nn.Linear(self.z_size, 6)
        nn.init.zeros_(self.decoder.weight)
        self.decoder.bias.data = torch.tensor([-1.5, 0.0, -1.0, -1.0, 0.0, 0.0])
        self.fatigue = Factor()

    def problem(self, batch: Batch, z: Tensor) -> Problem:
        """The equation to solve for each workout, given the (B, z_size) description of its athlete."""
        a, b, hr0, demand0, level, gain = self.decoder(z).to(batch.inputs.dtype).unbind(1)
        rest, span = self.target_mean + self.target_sd * level, self.target_sd * gain.exp()
        effort = torch.addcmul(
            rest[:, None], span[:, None], self.drive(self.standardise(batch), z).squeeze(2)
        )
        fatigue = self.fatigue(4 * (1 - torch.exp(-1.5 * self.elapsed_hours(batch))) - 2)
        return Problem(
            drive=effort * fatigue,
            hr_rate=bounded(a, *RATES_PER_S),
            demand_rate=bounded(b, *RATES_PER_S),
            hr0=self.target_mean + self.target_sd * hr0,
            demand0=self.target_mean + self.target_sd * demand0,
            step_s=self.settings.step_s,
        )

    def forward(self, batch: Batch) -> Forecast:
        problem = self.problem(batch, self.z(batch))
        parameters = {
            "a_per_s": problem.hr_rate,
            "b_per_s": problem.demand_rate,
            "hr0_bpm": problem.hr0,
            "d0_bpm": problem.demand0,
            **(vars(problem.bounds) if problem.bounds else {}),
        }
        with full_precision(self.device):
            return Forecast(SOLVERS[self.settings.solver](problem), parameters=parameters)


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
