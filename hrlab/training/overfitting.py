"""`trainer.overfit_batches`, for any datamodule. Lightning's own replaces the sampler, which breaks hrlab's loaders."""

from functools import cached_property
from itertools import islice
from typing import Any

import pytorch_lightning as pl
import torch
from torch.utils.data import DataLoader

from hrlab.errors import HrlabError


class SameBatches(pl.LightningDataModule):
    """Trains and validates on the first batches of `data`. `amount` is their number, or as a float their share."""

    def __init__(self, data: pl.LightningDataModule, amount: float) -> None:
        super().__init__()
        if not isinstance(amount, int | float) or amount <= 0:
            raise HrlabError("trainer.overfit_batches is a number of batches, or a share of them such as 0.1")
        self.data, self.amount = data, amount

    def setup(self, stage: str) -> None:
        self.data.trainer = self.trainer
        self.data.setup(stage)

    @cached_property
    def _batches(self) -> Any:
        loader = self.data.train_dataloader()
        count = self.amount if isinstance(self.amount, int) else max(1, round(self.amount * len(loader)))
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)  # so that a resumed job draws the same ones
            return list(islice(loader, count))

    def train_dataloader(self) -> DataLoader:
        return DataLoader(self._batches, batch_size=None, collate_fn=lambda batch: batch)

    def val_dataloader(self) -> DataLoader:
        return self.train_dataloader()
