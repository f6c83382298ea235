"""The datamodule for gesture data: labelled sequences, in folds that are grouped by subject."""

import copy
import logging
import re
import warnings
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytorch_lightning as pl
import torch
from pydantic import Field, InstanceOf, NonNegativeInt, validate_call
from sklearn.model_selection import StratifiedGroupKFold
from torch.utils.data import DataLoader, Dataset

from hrlab.config import CHECKED, Share
from hrlab.errors import HrlabError
from hrlab.gestures.preprocessing.batch import GestureExample, collate, prepare
from hrlab.gestures.reading import read_sequences
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.sources import Source
from hrlab.gestures.training.folds import Augmentation, Fold
from hrlab.progress import track
from hrlab.workouts.settings import ReadSettings

AtLeastTwo = Annotated[int, Field(ge=2)]
log = logging.getLogger(__name__)


def stratified(subjects: np.ndarray, labels: np.ndarray, n_folds: int, seed: int) -> np.ndarray:
    """Each sequence's fold: subjects stay whole, and gestures are spread as evenly as that allows."""
    numbers = np.zeros(len(labels), int)
    splitter = StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        try:
            for number, (_, held_out) in enumerate(splitter.split(labels, labels, subjects)):
                numbers[held_out] = number
        except ValueError as error:
            raise HrlabError(
                f"too few sequences for {n_folds} folds; add data or lower data.n_folds"
            ) from error
    return numbers


def by_subject_number(subjects: np.ndarray, n_folds: int) -> np.ndarray:
    """Each sequence's fold: the number that ends its subject's id, modulo `n_folds`."""
    numbers = {}
    for subject in np.unique(subjects):
        if not (digits := re.search(r"\d+$", subject)):
            raise HrlabError(
                f"subject {str(subject)!r} does not end in a number; set data.fold_by=stratified"
            )
        numbers[subject] = int(digits[0]) % n_folds
    return np.array([numbers[subject] for subject in subjects])


def make_fold(
    number: int, numbers: np.ndarray, subjects: np.ndarray, labels: np.ndarray, val_share: float, seed: int
) -> Fold:
    """Fold `number` is the test part. About `val_share` of the other subjects are for validation."""
    test, rest = np.flatnonzero(numbers == number), np.flatnonzero(numbers != number)
    n_parts = min(max(2, round(1 / val_share)), len(np.unique(subjects[rest])))
    if len(test) and n_parts > 1:
        parts = stratified(subjects[rest], labels[rest], n_parts, seed + number)
        is_val = parts == parts.min()
        if not is_val.all():
            return Fold(number, rest[~is_val], rest[is_val], test)
    raise HrlabError(
        f"fold {number} lacks subjects to train, validate or test on; add some or change data.n_folds"
    )


def previous_windows(sequences: list[Sequence]) -> dict[int, int]:
    """For each window that continues one with the same gesture, the index of that one."""
    return {
        i: i - 1
        for i, (before, sequence) in enumerate(pairwise(sequences), 1)
        if (sequence.previous_id, sequence.gesture) == (before.id, before.gesture)
    }


@dataclass(eq=False)
class Examples(Dataset[GestureExample]):
    """`ways[0]` holds every sequence as it was worn, and the others hold it mirrored or turned."""

    ways: list[list[GestureExample]]
    indices: np.ndarray
    rewear_share: float = 0.0  # how often one of the other ways is drawn
    previous: dict[int, int] = field(default_factory=dict)  # a window slides back into this one, at random

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, item: int) -> GestureExample:
        reworn, way, slide = torch.rand(3).tolist()
        index = int(self.indices[item])
        examples = self.ways[1 + int(way * (len(self.ways) - 1)) if reworn < self.rewear_share else 0]
        example = examples[index]
        if index not in self.previous:
            return example
        before, start = examples[self.previous[index]], 1 + int(slide * len(example.imu))
        imu = np.vstack([before.imu[start:], example.imu[:start]])
        return GestureExample(imu, np.vstack([before.extras[start:], example.extras[:start]]), example.label)


def _ordered_labels(gestures: list[str], targets: list[str]) -> list[str]:
    present = [name for name in dict.fromkeys(targets) if name in gestures]
    others = [name for name in gestures if name not in targets]
    if not gestures[1:]:
        raise HrlabError(f"every sequence has the label {gestures[0]!r}; check data.source.label")
    if targets and not (present and others):
        examples = ", ".join(gestures[:4])
        raise HrlabError(
            f"the data needs target and other gestures; set data.schema.targets to some of {examples}"
        )
    if absent := set(targets) - set(gestures):
        log.warning("No sequence has the target gestures %s", ", ".join(sorted(absent)))
    return present + others


def _without_idle_gyroscope(schema: Schema, sequences: list[Sequence]) -> tuple[Schema, list[Sequence]]:
    """A gyroscope without any reading is left out, so that the model never gets one that it has not learned."""
    places = [schema.columns.index(name) for name in schema.gyroscope]
    if not places or any(np.isfinite(each.values[:, places]).any() for each in sequences):
        return schema, sequences
    log.warning("The data has no readings of %s, so the model goes without", ", ".join(schema.gyroscope))
    return replace(schema, gyroscope=[]), [
        s._replace(values=np.delete(s.values, places, 1)) for s in sequences
    ]


class GestureDataModule(pl.LightningDataModule):
    """Reads and prepares the data once. Its loaders serve the first fold, and `for_fold` gives the others."""

    @validate_call(config=CHECKED)
    def __init__(
        self,
        *,
        paths: list[Path],
        source: Source,
        schema: Schema,
        n_folds: AtLeastTwo = 5,
        fold_by: Literal["stratified", "subject_number"] = "stratified",
        folds: Annotated[list[NonNegativeInt], Field(min_length=1)] | None = None,
        val_share: Annotated[float, Field(gt=0, le=0.5)] = 0.15,
        rewear_share: Share = 0.0,
        slide_windows: bool = True,
        augmentation: Augmentation | None = None,
        class_balance: Share = 0.0,
        batch_size: AtLeastTwo = 64,
        num_workers: NonNegativeInt = 0,
        cache_dir: str | None = None,
        read: InstanceOf[ReadSettings] | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        if folds and max(folds) >= n_folds:
            raise HrlabError(f"data.folds holds {max(folds)}; the {n_folds} folds count from 0")
        if source.label in schema.columns:
            raise HrlabError(f"the label {source.label} cannot be a channel; remove it from data.schema")
        self.augmentation = augmentation or Augmentation()
        self.batch_size, self.num_workers, self.seed = batch_size, num_workers, seed
        self.found = read_sequences(paths, source, schema, True, read or ReadSettings(cache_dir=cache_dir))
        schema, self.found.sequences = _without_idle_gyroscope(schema, self.found.sequences)
        self.source, self.schema, self.class_balance = source, schema, class_balance
        sequences = self.found.sequences
        self.labels = _ordered_labels(
            sorted({str(sequence.gesture) for sequence in sequences}), schema.targets
        )
        self.classes = np.array([self.labels.index(str(sequence.gesture)) for sequence in sequences])
        subjects = np.array([sequence.subject for sequence in sequences])
        if (n_subjects := len(set(subjects))) < max(n_folds, 3):
            raise HrlabError(
                f"{n_subjects} subjects are too few for {n_folds} folds; add some or lower data.n_folds"
            )
        if fold_by == "stratified":
            numbers = stratified(subjects, self.classes, n_folds, seed)
        else:
            numbers = by_subject_number(subjects, n_folds)
        chosen = sorted(set(folds or range(n_folds)))
        self.splits = [
            make_fold(number, numbers, subjects, self.classes, val_share, seed) for number in chosen
        ]
        self.fold = self.splits[0]
        self.ways = [
            self._prepare(*way) for way in product((False, True)[: 2 if rewear_share else 1], repeat=2)
        ]
        self.examples, self.rewear_share = self.ways[0], rewear_share
        self.previous = previous_windows(sequences) if slide_windows else {}

    def _prepare(self, mirrored: bool, turned: bool) -> list[GestureExample]:
        pairs = zip(track(self.found.sequences, "Preparing sequences"), self.classes.tolist(), strict=True)
        return [prepare(sequence, self.schema, label, mirrored, turned) for sequence, label in pairs]

    def for_fold(self, fold: Fold) -> "GestureDataModule":
        """A datamodule for `fold` that shares this one's data."""
        other = copy.copy(self)
        other.fold = fold
        return other

    def training_examples(self, fold: Fold) -> list[GestureExample]:
        """The fold's training sequences, in every way of wearing the device."""
        return [way[i] for way in self.ways for i in fold.train]

    def class_weights(self, fold: Fold) -> torch.Tensor:
        """(classes,): inverse frequency to the power `class_balance`, averaging 1 over the training part."""
        counts = np.bincount(self.classes[fold.train], minlength=len(self.labels))
        weights = np.where(counts > 0, counts, counts.max()) ** -self.class_balance
        return torch.tensor(weights / np.average(weights, weights=counts), dtype=torch.float32)

    def _loader(self, dataset: Examples, training: bool = False) -> DataLoader:
        return DataLoader(
            dataset,
            self.batch_size,
            shuffle=training,
            drop_last=training and len(dataset) % self.batch_size == 1,  # batch norm cannot train on one
            collate_fn=collate,
            num_workers=self.num_workers,
        )

    def train_dataloader(self) -> DataLoader:
        return self._loader(
            Examples(self.ways, self.fold.train, self.rewear_share, self.previous), training=True
        )

    def val_dataloader(self) -> DataLoader:
        return self._loader(Examples(self.ways, self.fold.val))
