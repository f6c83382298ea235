"""What the neural models share: z, from a learned athlete vector and an encoder over earlier workouts."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from pydantic import NonNegativeInt, PositiveInt
from torch import Tensor, nn

from hrlab.config import component
from hrlab.prediction.batch import SPORTS, STRANGER, Batch
from hrlab.prediction.module import HeartRateModel, ModelSettings, TrainingItem
from hrlab.workouts.signals import lag

RESPONSE_S = 45.0


@component
class LatentSettings(ModelSettings):
    """The keys that the neural models share."""

    history_workouts: NonNegativeInt = 16
    max_epochs: NonNegativeInt = 60
    patience_epochs: PositiveInt = 30
    weight_decay: float = 0.05
    athlete_size: PositiveInt = 8
    history_size: PositiveInt = 4
    hidden_size: PositiveInt = 16


class CausalEncoder(nn.Module):
    """A convolution over consecutive workouts, pooled with more weight on the recent ones."""

    def __init__(self, in_size: int, hidden_size: int, out_size: int) -> None:
        super().__init__()
        self.pair = nn.Linear(2 * in_size, hidden_size)
        self.out = nn.Linear(hidden_size, out_size, bias=False)
        self.forgetting = nn.Parameter(torch.tensor(-2.0))

    def forward(self, history: Tensor, mask: Tensor) -> Tensor:
        """(B, K, S), newest first and zero where the (B, K) mask is not, to (B, out_size)."""
        before = nn.functional.pad(history[:, 1:], (0, 0, 0, 1))
        hidden = torch.tanh(self.pair(torch.cat([history, before], 2)))
        weight = mask * torch.exp(-self.forgetting.exp() * torch.arange(mask.shape[1], device=mask.device))
        return self.out((hidden * weight[..., None]).sum(1) / (weight.sum(1, keepdim=True) + 1))


def _layer(linear: nn.Linear, inputs: Tensor) -> Tensor:
    """(B, in, T) to (B, out, T)."""
    return torch.baddbmm(linear.bias[:, None], linear.weight.expand(len(inputs), -1, -1), inputs)


class Conditioned(nn.Module):
    """An MLP with two hidden layers over time. z is the same at every step, so it enters once, as a bias."""

    def __init__(self, in_size: int, z_size: int, hidden_size: int, out_size: int) -> None:
        super().__init__()
        self.first = nn.Linear(in_size, hidden_size, bias=False)
        self.bias = nn.Linear(z_size, hidden_size)
        self.second = nn.Linear(hidden_size, -(-hidden_size // 2))
        self.last = nn.Linear(-(-hidden_size // 2), out_size)

    def forward(self, inputs: Tensor, z: Tensor) -> Tensor:
        """(B, T, in_size) and (B, z_size) to (B, T, out_size)."""
        # Time runs along the last axis: with layers this narrow, that is the one long enough to vectorise.
        # The first bias multiplies a row of ones, which saves two passes over the largest tensor.
        weights = torch.cat([self.first.weight.expand(len(z), -1, -1), self.bias(z)[..., None]], 2)
        hidden = (weights @ nn.functional.pad(inputs.mT, (0, 0, 0, 1), value=1.0).contiguous()).relu_()
        hidden = _layer(self.second, hidden).relu_()
        return _layer(self.last, hidden).mT.to(inputs.dtype)


class LatentModel(HeartRateModel):
    """The base of the neural models, which describe the athlete by a vector z."""

    Settings = LatentSettings
    settings: LatentSettings
    encoder_type: type[nn.Module] = CausalEncoder
    summary_mean: Tensor
    summary_sd: Tensor

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        own, channels = self.settings, len(self.settings.channels)
        self.summary_size = 2 * channels + 2
        self.z_size = own.athlete_size + own.history_size + channels + len(SPORTS)
        self.register_buffer("summary_mean", torch.zeros(self.summary_size))
        self.register_buffer("summary_sd", torch.ones(self.summary_size))
        self.encoder = self.encoder_type(self.summary_size + 1, own.hidden_size, own.history_size)
        self.set_athletes([])

    def set_athletes(self, athletes: Sequence[str]) -> None:
        super().set_athletes(athletes)
        self.vectors = nn.Embedding(len(athletes) + 1, self.settings.athlete_size, padding_idx=STRANGER)
        self.vectors.weight.data *= 0.1

    def summarise(self, inputs: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Mean effort, its covariance with the target per unit of the target's spread, then that mean and spread."""
        known = np.isfinite(target)
        effort, target = lag(inputs.T, RESPONSE_S / self.settings.step_s)[:, known], target[known]
        swing = effort @ (target - target.mean()) / len(target) / (target.std() + 1e-6)
        return np.concatenate([effort.mean(1), swing, [target.mean(), target.std()]])

    def prepare(self, train: Iterable[TrainingItem]) -> None:
        super().prepare(train)
        summaries = torch.from_numpy(np.stack([item.past.summary for item in train]))
        self.summary_mean[:] = summaries.mean(0)
        self.summary_sd[:] = summaries.std(0, correction=0) + 0.05 * summaries.abs().mean(0) + 1e-6

    def z(self, batch: Batch) -> Tensor:
        """(B, z_size). It also tells the networks the sport and which channels there are."""
        known = nn.functional.pad(batch.history_present.repeat(1, 1, 2).float(), (0, 2), value=1.0)
        history = ((batch.history - self.summary_mean) / self.summary_sd).clamp(-4, 4) * known
        history = torch.cat([history, batch.history_age_days.log1p()[..., None] / 4], 2)
        past = self.encoder(history * batch.history_mask[..., None], batch.history_mask)
        sport = nn.functional.one_hot(batch.sport, len(SPORTS))
        return torch.cat([self.vectors(batch.athlete), past, ~batch.present, sport], 1)

    def elapsed_hours(self, batch: Batch) -> Tensor:
        """(T,) at the middle of each step."""
        return (torch.arange(batch.inputs.shape[1], device=self.device) + 0.5) * self.settings.step_s / 3600
