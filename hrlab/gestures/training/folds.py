"""What training asks of a datamodule: folds of labelled sequences, and how their batches are augmented."""

import math
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
import torch
from pydantic import NonNegativeFloat, PositiveFloat
from torch import Tensor

from hrlab.config import Share, component
from hrlab.gestures.preprocessing.batch import GestureBatch, GestureExample, Inputs
from hrlab.gestures.preprocessing.motion import vector_names
from hrlab.gestures.reading import SequenceSet
from hrlab.gestures.schema import Schema
from hrlab.gestures.sources import Recordings, SequenceTable

if TYPE_CHECKING:
    import pytorch_lightning as pl


def stretch_time(batch: GestureBatch, share: float) -> GestureBatch:
    """Play each sequence up to `share` faster or slower, with its end fixed."""
    size, _, length = batch.mask.shape
    device = batch.mask.device
    speed = (1 + share) ** torch.empty(size, 1, 1, device=device).uniform_(-1, 1)
    source = length - 1 - speed * torch.arange(length - 1, -1, -1, device=device)
    before, after = source.floor().long().clamp(min=0), source.ceil().long().clamp(min=0)

    def at(values: Tensor, frames: Tensor) -> Tensor:
        return values.gather(-1, frames.expand_as(values))

    imu = torch.lerp(at(batch.imu, before), at(batch.imu, after), source.frac())
    mask = at(batch.mask, before) * (source >= 0)
    return GestureBatch(imu, at(batch.extras, after), mask, batch.label)  # "no echo" cannot be interpolated


def rotate(batch: GestureBatch, n_vectors: int, degrees: float) -> GestureBatch:
    """Turn each sequence's vectors together, as a strap that sits differently would."""
    size, _, length = batch.imu.shape
    noise = torch.randn(size, 3, 3, device=batch.imu.device) * math.radians(degrees) / math.sqrt(2)
    rotations = torch.linalg.matrix_exp(noise - noise.mT).to(batch.imu.dtype)
    vectors = rotations[:, None] @ batch.imu[:, : 3 * n_vectors].reshape(size, n_vectors, 3, length)
    return batch._replace(imu=torch.cat([vectors.flatten(1, 2), batch.imu[:, 3 * n_vectors :]], 1))


def drop(batch: GestureBatch, groups: list[slice], share: float) -> GestureBatch:
    """Blank each group of extra columns in a random `share` of the sequences."""
    dropped = torch.zeros_like(batch.extras[..., :1], dtype=torch.bool)
    for group in groups:
        dropped[:, group] = torch.rand(len(dropped), 1, 1, device=dropped.device) < share
    return batch._replace(extras=batch.extras.masked_fill(dropped, torch.nan))


def mixup(inputs: Inputs, targets: Tensor, share: float, alpha: float) -> tuple[Inputs, Tensor]:
    """Blend a random `share` of the sequences, and their (B, classes) targets, each with its neighbour."""
    weights = torch.distributions.Beta(alpha, alpha).sample((len(targets),)) * (
        torch.rand(len(targets)) < share
    )

    def blend(values: Tensor) -> Tensor:
        return torch.lerp(values, values.roll(1, 0), weights.to(values).view(-1, *[1] * (values.ndim - 1)))

    mixed = Inputs(*map(blend, inputs))
    return mixed._replace(mask=mixed.mask.ceil()), blend(targets)


@component
class Augmentation:
    """A zero share, angle or noise turns that change off."""

    stretch_share: Share = 0.2
    rotation_degrees: NonNegativeFloat = 10.0  # standard deviation about each axis
    drop_all_share: Share = 0.3  # sequences left with the IMU alone
    drop_modality_share: Share = 0.15
    drop_sensor_share: Share = 0.05
    noise_sd: NonNegativeFloat = 0.05  # in scaled units
    mixup_share: Share = 0.25
    mixup_alpha: PositiveFloat = 0.2

    def before_scaling(self, batch: GestureBatch, schema: Schema) -> GestureBatch:
        """Stretch time, rotate the wrist and drop sensors, in the units of the readings."""
        batch = stretch_time(batch, self.stretch_share)
        batch = rotate(batch, len(vector_names(schema)), self.rotation_degrees)
        batch = drop(batch, [slice(None)], self.drop_all_share)
        batch = drop(batch, list(schema.modalities.values()), self.drop_modality_share)
        return drop(batch, list(schema.sensors.values()), self.drop_sensor_share)

    def after_scaling(self, inputs: Inputs, targets: Tensor) -> tuple[Inputs, Tensor]:
        """Add noise, and blend sequences together with their (B, classes) targets."""
        imu = inputs.imu + self.noise_sd * inputs.mask * torch.randn_like(inputs.imu)
        extras = inputs.extras + self.noise_sd * inputs.observed * torch.randn_like(inputs.extras)
        inputs = inputs._replace(imu=imu, extras=extras)
        return mixup(inputs, targets, self.mixup_share, self.mixup_alpha)


class Fold(NamedTuple):
    """Indices of sequences. No subject is in two parts, and `test` plays no part in training."""

    number: int
    train: np.ndarray
    val: np.ndarray
    test: np.ndarray


class FoldedData(Protocol):
    """Labelled sequences in folds. `found.sequences` and `examples` are in the same order, which a `Fold` indexes."""

    schema: Schema
    augmentation: Augmentation
    source: SequenceTable | Recordings  # the files' layout, which the model stores to read new data
    found: SequenceSet
    labels: list[str]  # the gestures, the targets first; an example's label indexes these
    examples: list[GestureExample]
    splits: list[Fold]

    def for_fold(self, fold: Fold) -> "pl.LightningDataModule":
        """A datamodule whose training and validation loaders serve the fold, in batches made by `collate`."""

    def training_examples(self, fold: Fold) -> list[GestureExample]:
        """Those that the fold's scaler is fitted on."""

    def class_weights(self, fold: Fold) -> Tensor:
        """(classes,) the weight of each gesture in the loss."""
