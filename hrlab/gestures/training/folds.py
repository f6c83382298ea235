"""What training asks of a datamodule. hrlab.datamodules.gestures provides it."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from torch import Tensor

from hrlab.gestures.preprocessing.batch import Example
from hrlab.gestures.reading.sequences import SequenceSet
from hrlab.gestures.reading.sources import Recordings, SequenceTable
from hrlab.gestures.schema import Schema
from hrlab.gestures.training.augmentation import Augmentation

if TYPE_CHECKING:
    import pytorch_lightning as pl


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
    examples: list[Example]
    splits: list[Fold]

    def for_fold(self, fold: Fold) -> "pl.LightningDataModule":
        """A datamodule whose training and validation loaders serve the fold, in batches made by `collate`."""

    def training_examples(self, fold: Fold) -> list[Example]:
        """Those that the fold's scaler is fitted on."""

    def class_weights(self, fold: Fold) -> Tensor:
        """(classes,) the weight of each gesture in the loss."""
