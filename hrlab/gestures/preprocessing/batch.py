"""The one path from a sequence to a batch, for training and for inference."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hrlab.errors import HrlabError
from hrlab.gestures.preprocessing.motion import motion_channels
from hrlab.gestures.preprocessing.orientation import half_turn, mirror
from hrlab.gestures.schema import Schema, Sequence


class Example(NamedTuple):
    """All that a model may see of a sequence, unscaled, and the label's index (-1: unknown)."""

    imu: np.ndarray  # (T, motion channels)
    extras: np.ndarray  # (T, extra columns)
    label: int = -1


class Batch(NamedTuple):
    """Examples aligned at their ends and padded on the left. NaN is a missing reading."""

    imu: Tensor  # (B, motion channels, T)
    extras: Tensor  # (B, extra columns, T)
    mask: Tensor  # (B, 1, T): 1 on real frames, 0 on padding
    label: Tensor  # (B,)


def prepare(
    sequence: Sequence, schema: Schema, label: int = -1, mirrored: bool = False, turned: bool = False
) -> Example:
    """Crop, undo the way the device was worn, drop faulty readings and derive the motion channels.

    `mirrored` and `turned` give the same movement on the other wrist, and with the device reversed.
    """
    if not sequence.has_acceleration:
        raise HrlabError(f"sequence {sequence.id} has no acceleration; fill {', '.join(schema.acceleration)}")
    values = sequence.values[-max(1, round(schema.max_length_s * schema.rate_hz)) :]
    if (sequence.subject in schema.reversed_subjects) != turned:
        values = half_turn(values, schema)
    if sequence.left_handed != mirrored:
        values = mirror(values, schema)
    imu, extras = np.split(values, [len(schema.imu_columns)], axis=1)
    faulty = np.isinf(extras)
    if schema.thm_min_celsius is not None:
        faulty[:, : len(schema.thm)] |= extras[:, : len(schema.thm)] < schema.thm_min_celsius
    if faulty.any():  # otherwise the grids stay a view of the cache
        extras = np.where(faulty, np.nan, extras)
    return Example(motion_channels(imu, schema), extras, label)


def _stack(arrays: list[np.ndarray], padding: float) -> Tensor:
    length = max(map(len, arrays))
    stacked = np.full((len(arrays), arrays[0].shape[1], length), padding, np.float32)
    for row, array in zip(stacked, arrays, strict=True):
        row[:, length - len(array) :] = array.T
    return torch.from_numpy(stacked)


def collate(examples: list[Example]) -> Batch:
    """The examples as one batch, padded on the left to the longest."""
    return Batch(
        _stack([example.imu for example in examples], np.nan),
        _stack([example.extras for example in examples], np.nan),
        _stack([np.ones((len(example.imu), 1)) for example in examples], 0),
        torch.tensor([example.label for example in examples]),
    )
