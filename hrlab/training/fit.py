"""Fit Lightning modules and report on them, the same way for every task."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.loggers import Logger

from hrlab.outputs import write_csv


@dataclass
class Fitter:
    """One job's training: `trainer` holds arguments of `pl.Trainer`, and checkpoints go under `out`."""

    out: Path
    trainer: Mapping[str, Any] = field(default_factory=dict)
    logger: Logger | None = None

    @property
    def is_main(self) -> bool:
        """Whether this process is the one that evaluates and writes outputs."""
        return not torch.distributed.is_initialized() or torch.distributed.get_rank() == 0

    def fit(
        self,
        module: pl.LightningModule,
        datamodule: pl.LightningDataModule,
        *,
        stage: str = "model",
        monitor: str | None = "val/loss",
        mode: str = "min",
        patience: int | None = None,
        **defaults: Any,
    ) -> int:
        """Train `module`, leave it with the weights that were best by `monitor`, and return the epochs run.

        `stage` tells apart the fits of one job. `defaults` are Trainer arguments for what `trainer` leaves unset.
        """
        arguments = defaults | {key: value for key, value in self.trainer.items() if value is not None}
        best = ModelCheckpoint(self.out / "checkpoints" / stage, "best", monitor=monitor, mode=mode)
        stop = [EarlyStopping(monitor, patience=patience, mode=mode)] if monitor and patience else []
        quiet = {"enable_progress_bar": sys.stderr.isatty(), "enable_model_summary": False}
        trainer = pl.Trainer(logger=self.logger or False, callbacks=[best, *stop], **(quiet | arguments))
        trainer.fit(module, datamodule=datamodule)
        if best.best_model_path:
            module.load_state_dict(torch.load(best.best_model_path, "cpu", weights_only=True)["state_dict"])
        module.eval()
        return trainer.current_epoch

    def log_metrics(self, metrics: Mapping[str, float]) -> None:
        if self.logger:
            self.logger.log_metrics(dict(metrics))

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """Write `name`.csv in `out`."""
        write_csv(self.out / f"{name}.csv", table)
