"""Fit Lightning modules and report on them, the same way for every task."""

import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pytorch_lightning as pl
import torch
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from hrlab.errors import DivergedError, HrlabError
from hrlab.machine import handle_signals, rank, training_threads
from hrlab.outputs import atomic, write_csv
from hrlab.outputs.contents import CHECKPOINTS
from hrlab.outputs.resume import RESUMABLE, close_checkpoints
from hrlab.training.checkpoint import Keeper
from hrlab.training.divergence import DivergenceCheck, has_finite_weights
from hrlab.training.overfitting import SameBatches
from hrlab.training.task import Choices, Task
from hrlab.training.tracking import Tracker
from hrlab.training.trainer import Stage, build_trainer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IRRELEVANT_WARNINGS = (
    ".*(have many workers|smaller than the logging interval|LeafSpec|`srun` command is|in eval mode)"
)


@contextmanager
def _explaining_failure(module: pl.LightningModule) -> Iterator[None]:
    """Word the failures of a fit that a config can cause."""
    try:
        yield
    except HrlabError:
        raise
    except MisconfigurationException as error:
        raise HrlabError(f"bad trainer config: {str(error).splitlines()[0]}") from error
    except Exception as error:
        if str(error).startswith("Early stopping conditioned on"):  # on a metric that is not logged
            raise HrlabError(str(error)) from error
        is_numerical = isinstance(error, torch.linalg.LinAlgError) and module.global_step > 0
        if is_numerical or not has_finite_weights(module):
            raise DivergedError(f"step {module.global_step} could not be computed") from error
        raise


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
    choices: Choices = field(default_factory=Choices)  # the optimiser, scheduler, loss and callbacks
    _fits: Counter[str] = field(default_factory=Counter, init=False, repr=False)  # begun so far, by stage

    @property
    def is_main(self) -> bool:
        """Whether this process is the one that evaluates and writes outputs."""
        return rank() == 0

    @property
    def overfits(self) -> bool:
        """Whether the job is to learn a few batches by heart, so that nothing should vary them."""
        return bool(self.trainer.get("overfit_batches"))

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
        self._fits[stage] += 1
        if self._fits[stage] > 1:  # another model, which must not take up the first one's checkpoint
            stage = f"{stage}-{self._fits[stage]}"
        if self.overfits:
            datamodule, patience = SameBatches(datamodule, self.trainer["overfit_batches"]), None
        if isinstance(module, Task):
            module.choose(self.choices, monitor)
        keeper = Keeper(self.out / CHECKPOINTS / stage / RESUMABLE, self.job, monitor, mode, patience)
        resume_from = keeper.path if keeper.resume(module) else None
        if keeper.state["finished"]:
            keeper.restore_randomness()
        else:
            chosen = {key: value for key, value in self.trainer.items() if value is not None}
            own = [keeper, DivergenceCheck(keeper.path)] if isinstance(module, Task) else [keeper]
            with warnings.catch_warnings(), _explaining_failure(module):
                warnings.filterwarnings("ignore", IRRELEVANT_WARNINGS)
                trainer = build_trainer(
                    defaults | chosen,
                    Stage(stage, self.out, monitor),
                    own,
                    self.choices.callbacks,
                    self.tracker.for_stage(stage),
                )
                trainer.fit(module, datamodule=datamodule, ckpt_path=resume_from, weights_only=True)
        keeper.restore_best(module.eval())
        self.seconds += keeper.state["seconds"]
        return keeper.state["epochs"]

    def log_metrics(self, metrics: Mapping[str, float]) -> None:
        """Give the job's final figures to every logger."""
        for logger in self.tracker.loggers:
            logger.log_metrics(dict(metrics))

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """Write `name`.csv in `out`, and log it."""
        write_csv(self.out / f"{name}.csv", table)
        self.tracker.add_table(name, table)

    def write_plot(self, name: str, figure: "Figure") -> None:
        """Write `name`.png in `out`, and log it."""
        with atomic(self.out / f"{name}.png") as temporary:
            figure.savefig(temporary, format="png", dpi=90)
        self.tracker.add_image(self.out / f"{name}.png")
