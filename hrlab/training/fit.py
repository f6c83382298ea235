"""Fit Lightning modules and report on them, the same way for every task."""

import logging
import os
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pytorch_lightning as pl
from pytorch_lightning.accelerators import MPSAccelerator
from pytorch_lightning.plugins.environments import LightningEnvironment, SLURMEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_csv
from hrlab.progress import LOG_EVERY_S
from hrlab.training.checkpoint import AtomicIO, Keeper
from hrlab.training.processes import rank, started_by_srun
from hrlab.training.restart import FOLDER, RESUMABLE, close_checkpoints
from hrlab.training.signals import handle_signals
from hrlab.training.threads import training_threads
from hrlab.training.tracking import StageLogger, Tracker

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IRRELEVANT_WARNINGS = ".*(have many workers|smaller than the logging interval|LeafSpec|`srun` command is)"
log = logging.getLogger(__name__)


class _EpochLines(pl.Callback):
    """Progress as plain lines, for a log."""

    def __init__(self, stage: str, monitor: str | None) -> None:
        self.stage, self.monitor, self.last = stage, monitor, time.monotonic()

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        metrics = trainer.callback_metrics
        if trainer.is_global_zero and time.monotonic() - self.last >= LOG_EVERY_S:
            score = f", {self.monitor} {metrics[self.monitor]:.4g}" if self.monitor in metrics else ""
            log.info(
                "Training %s: epoch %d of %s%s",
                self.stage,
                trainer.current_epoch + 1,
                trainer.max_epochs,
                score,
            )
            self.last = time.monotonic()


def _cluster() -> list[Any]:
    if "TORCHELASTIC_RUN_ID" in os.environ:
        return []
    return [SLURMEnvironment(auto_requeue=False) if started_by_srun() else LightningEnvironment()]


@dataclass
class Fitter:
    """One job's training. `trainer` holds arguments of `pl.Trainer`, and checkpoints go under `out`.

    `job` is a fingerprint of the config and the data: a checkpoint is resumed only by the job that left it.
    """

    out: Path
    trainer: Mapping[str, Any] = field(default_factory=dict)
    tracker: Tracker = field(default_factory=Tracker)
    job: str = field(default_factory=lambda: os.urandom(8).hex())
    seconds: float = 0.0  # spent in epochs so far, before a restart too
    small_steps: bool = False  # the model's operations are too short to gain from threads

    @property
    def is_main(self) -> bool:
        """Whether this process is the one that evaluates and writes outputs."""
        return rank() == 0

    @contextmanager
    def running(self, config: Mapping[str, Any], close: bool = True) -> Iterator["Fitter"]:
        """The span of the job. Until it ends well, a restart in the same folder resumes it.

        Without `close`, a restart resumes it even then, until the caller calls `close_checkpoints`.
        """
        with handle_signals(), training_threads(self.small_steps):
            if not self.is_main:
                self.tracker = Tracker()
            self.tracker.start(self.out, self.job, config)
            try:
                yield self
            except BaseException:
                with suppress(Exception):  # the signal that stops a job also stops W&B's own process
                    self.tracker.finish(self.out, succeeded=False)
                raise
            self.tracker.finish(self.out, succeeded=True)
            if close and self.is_main:
                close_checkpoints(self.out)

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

        `stage` tells apart the fits of one job. `defaults` are Trainer arguments that `trainer` can override.
        """
        keeper = Keeper(self.out / FOLDER / stage / RESUMABLE, self.job, monitor, mode, patience)
        resume_from = keeper.path if keeper.resume(module) else None
        if not keeper.state["finished"]:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", IRRELEVANT_WARNINGS)
                trainer = self._trainer(stage, keeper, defaults)
                trainer.fit(module, datamodule=datamodule, ckpt_path=resume_from, weights_only=True)
        keeper.restore_best(module.eval())
        self.seconds += keeper.state["seconds"]
        return keeper.state["epochs"]

    def _trainer(self, stage: str, keeper: Keeper, defaults: Mapping[str, Any]) -> pl.Trainer:
        for name in ("pytorch_lightning", "lightning_fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        on_terminal, logger = sys.stderr.isatty(), self.tracker.logger
        arguments = {
            "default_root_dir": self.out,
            "enable_progress_bar": on_terminal,
            "enable_model_summary": False,
            "num_sanity_val_steps": 0,
            **defaults,
            **{key: value for key, value in self.trainer.items() if value is not None},
        }
        if arguments.get("accelerator", "auto") == "auto" and MPSAccelerator.is_available():
            arguments["accelerator"] = "cpu"  # MPS lacks DDP, and operations that the solvers need
        try:
            trainer = pl.Trainer(
                logger=StageLogger(logger, "" if stage == "model" else f"{stage}/") if logger else False,
                callbacks=[keeper] if on_terminal else [keeper, _EpochLines(stage, keeper.monitor)],
                plugins=[AtomicIO(), *_cluster()],
                **arguments,
            )
        except (MisconfigurationException, TypeError, ValueError) as error:
            raise HrlabError(f"bad trainer config: {error}") from error
        # Lightning's SIGTERM handler would run before ours and broadcast, which hangs if another rank is at
        # any other collective. It has no public switch.
        trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
        return trainer

    def log_metrics(self, metrics: Mapping[str, float]) -> None:
        if self.tracker.logger:
            self.tracker.logger.log_metrics(dict(metrics))

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """Write `name`.csv in `out`, and log it."""
        write_csv(self.out / f"{name}.csv", table)
        self.tracker.add_table(name, table)

    def write_plot(self, name: str, figure: "Figure") -> None:
        """Write `name`.png in `out`, and log it."""
        with atomic(self.out / f"{name}.png") as temporary:
            figure.savefig(temporary, format="png", dpi=90)
        self.tracker.add_image(self.out / f"{name}.png")
