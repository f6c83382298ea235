"""A dynamic Bayesian network (3.9, 3.10), personalised by an LSTM over the athlete's history.

The transition moves each latent state part of the way to a goal, both set by effort and z, and adds Gaussian
noise. It is linear in the state, so a whole workout's mean and variance are exact and nothing is sampled.
"""

import math
from typing import Any

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from hrlab.config import component
from hrlab.prediction.batch import Batch, Forecast
from hrlab.prediction.models.latent import Conditioned, LatentModel, LatentSettings
from hrlab.prediction.module import full_precision, masked_mean
from hrlab.prediction.solvers import varying_scan

FASTEST_S, SLOWEST_S = 20.0, 900.0  # the states' time constants start spread over this range


@component
class DbnSettings(LatentSettings):
    """The keys of conf/model/dbn_lstm.yaml."""

    state_size: PositiveInt = 4


class LstmEncoder(nn.Module):
    """Sums up earlier workouts with an LSTM."""

    def __init__(self, in_size: int, hidden_size: int, out_size: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(in_size, hidden_size, batch_first=True)
        self.out = nn.Linear(hidden_size, out_size, bias=False)

    def forward(self, history: Tensor, mask: Tensor) -> Tensor:
        """(B, K, S), newest first, to (B, out_size), reading from the oldest workout on."""
        last = (mask.sum(1) - 1).clamp(min=0)
        order = (last[:, None] - torch.arange(mask.shape[1], device=mask.device)).clamp(min=0)
        with full_precision(history.device):  # most CPUs have no bfloat16 LSTM
            states, _ = self.lstm(history.take_along_dim(order[..., None], 1))
        return self.out(states.take_along_dim(last[:, None, None], 1)[:, 0]) * mask[:, :1]


class DbnLstm(LatentModel):
    """Latent Gaussian states that effort drives, personalised by an LSTM over earlier workouts. `model=dbn_lstm`."""

    Settings = DbnSettings
    settings: DbnSettings
    encoder_type = LstmEncoder

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        size, hidden = self.settings.state_size, self.settings.hidden_size
        self.transition = Conditioned(len(self.settings.channels), self.z_size, hidden, 2 * size)
        self.initial = nn.Linear(self.z_size, size)
        self.emission = nn.Linear(self.z_size, size + 1)
        nn.init.zeros_(self.emission.weight)
        self.emission.bias.data = torch.cat([torch.full((size,), 2 / size), torch.zeros(1)])
        self.log_tau_s = nn.Parameter(torch.linspace(math.log(FASTEST_S), math.log(SLOWEST_S), size))
        self.log_state_sd = nn.Parameter(torch.full((size,), -1.0))
        self.log_emission_sd = nn.Parameter(torch.tensor(-1.0))

    def forward(self, batch: Batch) -> Forecast:
        z = self.z(batch)
        goal, haste = self.transition(self.standardise(batch), z).chunk(2, 2)
        keep = torch.exp(-self.settings.step_s * torch.exp(torch.tanh(haste) - self.log_tau_s))
        inflow = (1 - keep) * goal
        inflow[:, 0] += keep[:, 0] * self.initial(z)
        state = varying_scan(keep, inflow)
        variance = varying_scan(keep**2, (1 - keep**2) * torch.exp(2 * self.log_state_sd))
        loading, level = self.emission(z).to(state.dtype)[:, None].split([self.settings.state_size, 1], 2)
        spread = ((variance * loading**2).sum(2) + torch.exp(2 * self.log_emission_sd)).sqrt()
        mean = (state * loading).sum(2) + level[..., 0]
        return Forecast(self.target_mean + self.target_sd * mean, self.target_sd * spread)

    def loss(self, forecast: Forecast, target: Tensor) -> Tensor:
        """The Gaussian negative log-likelihood of each sample."""
        assert forecast.sd is not None
        error = (forecast.mean - target.nan_to_num()) / forecast.sd
        return masked_mean(error**2 / 2 + (forecast.sd / self.target_sd).log(), target.isfinite())
