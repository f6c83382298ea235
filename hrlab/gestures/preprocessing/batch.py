"""The one path from a sequence to a scaled batch, for training and for inference."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from hrlab.errors import HrlabError
from hrlab.gestures.preprocessing.motion import channel_names, half_turn, mirror, motion_channels
from hrlab.gestures.schema import NO_ECHO, Schema, Sequence

BATCH_SIZE = 128
MAX_FITTED_FRAMES = 60_000
MAX_DEVIATIONS = 50.0


class GestureExample(NamedTuple):
    """All that a model may see of a sequence, unscaled, and the label's index (-1: unknown)."""

    imu: np.ndarray  # (T, motion channels)
    extras: np.ndarray  # (T, extra columns)
    label: int = -1


class GestureBatch(NamedTuple):
    """Examples aligned at their ends and padded on the left. NaN is a missing reading."""

    imu: Tensor  # (B, motion channels, T)
    extras: Tensor  # (B, extra columns, T)
    mask: Tensor  # (B, 1, T): 1 on real frames, 0 on padding
    label: Tensor  # (B,)


def prepare(
    sequence: Sequence, schema: Schema, label: int = -1, mirrored: bool = False, turned: bool = False
) -> GestureExample:
    """Crop, undo the way the device was worn, drop faulty readings and derive the motion channels.

    `mirrored` and `turned` give the same movement on the other wrist, and with the device reversed.
    """
    if not sequence.has_acceleration:
        raise HrlabError(f"sequence {sequence.id} has no acceleration; fill {', '.join(schema.acceleration)}")
    values = sequence.values[-schema.max_frames :]
    if (sequence.subject in schema.reversed_subjects) != turned:
        values = half_turn(values, schema)
    if sequence.left_handed != mirrored:
        values = mirror(values, schema)
    imu, extras = np.split(values, [len(schema.imu_columns)], axis=1)
    faulty = np.isinf(extras) | (extras < schema.for_each_extra("min_value"))
    if faulty.any():  # otherwise the grids stay a view of the cache
        extras = np.where(faulty, np.nan, extras)
    return GestureExample(motion_channels(imu, schema), extras, label)


def _stack(arrays: list[np.ndarray], padding: float) -> Tensor:
    length = max(map(len, arrays))
    stacked = np.full((len(arrays), arrays[0].shape[1], length), padding, np.float32)
    for row, array in zip(stacked, arrays, strict=True):
        row[:, length - len(array) :] = array.T
    return torch.from_numpy(stacked)


def collate(examples: list[GestureExample]) -> GestureBatch:
    """The examples as one batch, padded on the left to the longest."""
    return GestureBatch(
        _stack([example.imu for example in examples], np.nan),
        _stack([example.extras for example in examples], np.nan),
        _stack([np.ones((len(example.imu), 1)) for example in examples], 0),
        torch.tensor([example.label for example in examples]),
    )


def batches(examples: list[GestureExample], size: int = BATCH_SIZE) -> Iterator[GestureBatch]:
    """The examples in their order, `size` at a time."""
    return (collate(examples[start : start + size]) for start in range(0, len(examples), size))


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
    far: Tensor  # for each extra column, what stands for "no echo", or NaN if -1 is an ordinary reading

    def __init__(self, schema: Schema) -> None:
        super().__init__()
        n_imu, n_extras = len(channel_names(schema)), len(schema.extra_columns)
        self.register_buffer("imu_median", torch.zeros(n_imu, 1))
        self.register_buffer("imu_spread", torch.ones(n_imu, 1))
        self.register_buffer("extras_median", torch.zeros(n_extras, 1))
        self.register_buffer("extras_mean", torch.zeros(n_extras, 1))
        self.register_buffer("extras_spread", torch.ones(n_extras, 1))
        self.register_buffer(
            "far", torch.tensor(schema.for_each_extra("far_value"))[:, None], persistent=False
        )

    def fit(self, examples: list[GestureExample]) -> None:
        """Take each channel's centre and spread from the training examples."""
        imu = _sample([example.imu for example in examples])
        _store(self.imu_median, imu.median(), 0)
        spread = (imu - imu.median()).abs().median()
        _store(self.imu_spread, spread.where(spread > 1e-6, imu.std()).where(lambda s: s > 1e-6), 1)
        extras = _sample([example.extras for example in examples])
        no_echo = (extras.to_numpy() == NO_ECHO) & self.far.isfinite().numpy().T
        recoded = pd.DataFrame(np.where(no_echo, self.far.numpy().T, extras))
        _store(self.extras_median, extras.mask(no_echo).median().fillna(recoded.median()), 0)
        _store(self.extras_mean, recoded.mean(), 0)
        _store(self.extras_spread, recoded.std().where(lambda s: s > 1e-6), 1)

    def forward(self, batch: GestureBatch) -> Inputs:
        """The batch scaled, with its missing values filled and flagged."""
        imu = ((batch.imu - self.imu_median) / self.imu_spread).nan_to_num(0, 0, 0)
        imu = imu.sign() * imu.abs().log1p()
        observed = batch.extras.isfinite()
        extras = torch.where((batch.extras == NO_ECHO) & self.far.isfinite(), self.far, batch.extras)
        extras = (torch.where(observed, extras, self.extras_median) - self.extras_mean) / self.extras_spread
        extras = extras.clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
        mask = batch.mask
        return Inputs(imu * mask, extras * mask, observed * mask, mask, imu.new_zeros(len(imu), 0))
