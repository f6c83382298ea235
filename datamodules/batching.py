"""Batches of similar length, the same however many processes share them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from torch.utils.data import DataLoader, Dataset, Sampler

LENGTH_JITTER = 0.25  # of the log length, so that batches differ between epochs


@dataclass(frozen=True)
class BatchPart:
    """One process's part of a batch."""

    rows: list[int]
    weight: float  # of each row in the loss; 0 when the row only keeps this process in step
    epoch: int | None  # None outside training


@dataclass
class LengthSampler(Sampler[BatchPart]):
    """Each process takes a slice of every batch, weighted so that the mean gradient is a single process's."""

    rows: Sequence[int]
    lengths: Sequence[int]
    batch_size: int
    seed: int | None = None  # None: in order of length
    rank: int = 0
    world_size: int = 1
    epoch: int = 0

    def set_epoch(self, epoch: int) -> None:
        """Lightning calls this, so that each epoch has its own batches."""
        self.epoch = epoch

    def __len__(self) -> int:
        return -(-len(self.rows) // self.batch_size)

    def __iter__(self) -> Iterator[BatchPart]:
        if not self.rows:
            return
        rng, shuffle = np.random.default_rng([self.seed or 0, self.epoch]), self.seed is not None
        keys = np.log(self.lengths) + shuffle * rng.normal(0, LENGTH_JITTER, len(self.rows))
        batches = np.array_split(np.asarray(self.rows)[np.argsort(keys, kind="stable")], len(self))
        for index in rng.permutation(len(batches)) if shuffle else range(len(batches)):
            batch = batches[index].tolist()
            own = batch[self.rank :: self.world_size]
            yield BatchPart(
                own or batch[:1], bool(own) * self.world_size / len(batch), self.epoch if shuffle else None
            )


def length_loader(
    batches: Dataset, rows: Sequence[int], lengths: Sequence[int], size: int, seed: int | None, trainer: Any
) -> DataLoader:
    """A loader of this process's share of `batches`, which is indexed by `BatchPart`. `trainer` may be None."""
    place = (trainer.global_rank, trainer.world_size) if trainer else (0, 1)
    return DataLoader(batches, batch_size=None, sampler=LengthSampler(rows, lengths, size, seed, *place))
