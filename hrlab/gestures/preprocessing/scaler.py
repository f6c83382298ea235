"""Fill and scale a batch with statistics of one fold's training subjects."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from hrlab.gestures.preprocessing.batch import Batch, Example
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.gestures.schema import NO_ECHO, Schema

MAX_FITTED_FRAMES = 60_000
MAX_DEVIATIONS = 50.0


class Inputs(NamedTuple):
    """What the networks take: finite, scaled, and zero on padding."""

    imu: Tensor  # (B, motion channels, T)
    extras: Tensor  # (B, extra columns, T)
    observed: Tensor  # like `extras`: 1 where the value was really read
    mask: Tensor  # (B, 1, T)
    latent: Tensor  # (B, D): the imputer's summary, with D = 0 where it is not used


def _sample(arrays: list[np.ndarray]) -> pd.DataFrame:
    step = 1 + sum(map(len, arrays)) // MAX_FITTED_FRAMES
    return pd.DataFrame(np.concatenate([array[i % step :: step] for i, array in enumerate(arrays)]))


def _store(buffer: Tensor, statistic: pd.Series, default: float) -> None:
    buffer.copy_(torch.tensor(statistic.fillna(default).to_numpy(np.float32))[:, None])


class Scaler(nn.Module):
    """Missing values become the median. "No echo" is a reading: it becomes a far distance.

    Motion spans orders of magnitude, from a pinch to a run, so it is also compressed logarithmically.
    """

    imu_median: Tensor
    imu_spread: Tensor
    extras_median: Tensor
    extras_mean: Tensor
    extras_spread: Tensor
    is_grid: Tensor

    def __init__(self, schema: Schema) -> None:
        super().__init__()
        self.far = schema.tof_far_counts
        n_imu, n_extras = len(channel_names(schema)), len(schema.extra_columns)
        self.register_buffer("imu_median", torch.zeros(n_imu, 1))
        self.register_buffer("imu_spread", torch.ones(n_imu, 1))
        self.register_buffer("extras_median", torch.zeros(n_extras, 1))
        self.register_buffer("extras_mean", torch.zeros(n_extras, 1))
        self.register_buffer("extras_spread", torch.ones(n_extras, 1))
        self.register_buffer("is_grid", torch.arange(n_extras)[:, None] >= len(schema.thm), persistent=False)

    def fit(self, examples: list[Example]) -> None:
        """Take each channel's centre and spread from the training examples."""
        imu = _sample([example.imu for example in examples])
        _store(self.imu_median, imu.median(), 0)
        spread = (imu - imu.median()).abs().median()
        _store(self.imu_spread, spread.where(spread > 1e-6, imu.std()).where(lambda s: s > 1e-6), 1)
        extras = _sample([example.extras for example in examples])
        no_echo = (extras.to_numpy() == NO_ECHO) & self.is_grid.numpy().T
        recoded = extras.mask(no_echo, self.far)
        _store(self.extras_median, extras.mask(no_echo).median().fillna(recoded.median()), 0)
        _store(self.extras_mean, recoded.mean(), 0)
        _store(self.extras_spread, recoded.std().where(lambda s: s > 1e-6), 1)

    def forward(self, batch: Batch) -> Inputs:
        """The batch scaled, with its missing values filled and flagged."""
        imu = ((batch.imu - self.imu_median) / self.imu_spread).nan_to_num(0, 0, 0)
        imu = imu.sign() * imu.abs().log1p()
        observed = batch.extras.isfinite()
        extras = batch.extras.masked_fill((batch.extras == NO_ECHO) & self.is_grid, self.far)
        extras = (torch.where(observed, extras, self.extras_median) - self.extras_mean) / self.extras_spread
        extras = extras.clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
        mask = batch.mask
        return Inputs(imu * mask, extras * mask, observed * mask, mask, imu.new_zeros(len(imu), 0))
