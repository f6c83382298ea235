"""Fit Lightning modules and report on them, the same way for every task."""

import logging
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pytorch_lightning as pl
import torch
from pytorch_lightning.accelerators import MPSAccelerator
from pytorch_lightning.plugins.environments import LightningEnvironment, SLURMEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch.utils.data import DataLoader

from hrlab.config import build_part
from hrlab.errors import DivergedError, HrlabError
from hrlab.machine import handle_signals, rank, started_by_srun, training_threads
from hrlab.outputs import atomic, write_csv
from hrlab.outputs.contents import CHECKPOINTS
from hrlab.outputs.resume import RESUMABLE
from hrlab.training import callbacks
from hrlab.training.task import Choices, Task
from hrlab.training.tracking import Tracker

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PROFILERS = {"simple": "SimpleProfiler", "advanced": "AdvancedProfiler", "pytorch": "PyTorchProfiler"}
IRRELEVANT_WARNINGS = (
    ".*(have many workers|smaller than the logging interval|LeafSpec|`srun` command is|in eval mode)"
)


class SameBatches(pl.LightningDataModule):
    """Trains and validates on the first batches of `data`. `amount` is their number, or as a float their share.

    Lightning's own `overfit_batches` replaces the sampler, which breaks hrlab's loaders.
    """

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


def _parts(config: Any, key: str, defaults: Mapping[str, Any]) -> list[Any]:
    """The objects of one config, or of a list or a mapping of them. One that is set to null is left out."""
    if isinstance(config, Mapping) and "_target_" in config:
        return [build_part(config, key, defaults)]
    if isinstance(config, Mapping | list | tuple):
        items = config.items() if isinstance(config, Mapping) else enumerate(config)
        return [part for name, node in items for part in _parts(node, f"{key}.{name}", defaults)]
    return [] if config is None else [config]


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
        if is_numerical or not callbacks.has_finite_weights(module):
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
    tests: bool = True  # whether the test split is scored, which it is not for a trial of a search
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
    def running(self, config: Mapping[str, Any]) -> Iterator["Fitter"]:
        """The span of the job, in which its loggers are open. They are given `config`."""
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
        path = self.out / CHECKPOINTS / stage / RESUMABLE
        checkpoint = callbacks.ResumableCheckpoint(path, self.job, monitor, mode, patience)
        own: list[pl.Callback] = [checkpoint, callbacks.KeepSigtermHandler()]
        if isinstance(module, Task):
            module.choose(self.choices, monitor)
            own.append(callbacks.DivergenceCheck(path))
        resume_from = path if checkpoint.resume(module) else None
        if checkpoint.state["finished"]:
            checkpoint.restore_randomness()
        else:
            with warnings.catch_warnings(), _explaining_failure(module):
                warnings.filterwarnings("ignore", IRRELEVANT_WARNINGS)
                trainer = self._trainer(stage, monitor, own, defaults)
                trainer.fit(module, datamodule=datamodule, ckpt_path=resume_from, weights_only=True)
        checkpoint.restore_best(module.eval())
        self.seconds += checkpoint.state["seconds"]
        return checkpoint.state["epochs"]

    def _chosen_callbacks(self, stage: str, monitor: str | None) -> list[pl.Callback]:
        folder = self.out / CHECKPOINTS / stage / "epochs"
        defaults = {"dirpath": str(folder), "monitor": "val/loss" if monitor else "train/loss"}
        chosen = _parts(self.choices.callbacks, "callbacks", defaults)
        chosen += _parts(self.trainer.get("callbacks"), "trainer.callbacks", defaults)
        if odd := [each for each in chosen if not isinstance(each, pl.Callback)]:
            raise HrlabError(f"{odd[0]!r} is not a Lightning callback; name one with `_target_`")
        return chosen

    def _trainer(
        self, stage: str, monitor: str | None, own: list[pl.Callback], defaults: dict[str, Any]
    ) -> pl.Trainer:
        """The trainer of one fit. An argument that is an object can be given by `_target_`."""
        for name in ("pytorch_lightning", "lightning_fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        arguments = defaults | {key: value for key, value in self.trainer.items() if value is not None}
        if "logger" in arguments:
            raise HrlabError("trainer.logger cannot be set; choose loggers with logger=NAME, or logger=none")
        arguments.pop("overfit_batches", None)  # `SameBatches` does this
        chosen = self._chosen_callbacks(stage, monitor)
        has_bar = sys.stderr.isatty() or any(isinstance(each, pl.callbacks.ProgressBar) for each in chosen)
        arguments["callbacks"] = [*chosen, *([] if has_bar else [callbacks.EpochLines(stage, monitor)]), *own]
        arguments["plugins"] = [
            callbacks.AtomicIO(),
            *_parts(arguments.get("plugins"), "trainer.plugins", {}),
        ]
        if "TORCHELASTIC_RUN_ID" not in os.environ:
            cluster = SLURMEnvironment(auto_requeue=False) if started_by_srun() else LightningEnvironment()
            arguments["plugins"].append(cluster)
        if profiler := PROFILERS.get(str(arguments.get("profiler"))):
            arguments["profiler"] = {"_target_": f"pytorch_lightning.profilers.{profiler}"}
        report = {"dirpath": str(self.out), "filename": f"profile-{stage}"}  # for a profiler
        for name, value in arguments.items():
            if isinstance(value, Mapping) and "_target_" in value:
                arguments[name] = build_part(value, f"trainer.{name}", report)
        if arguments.get("accelerator", "auto") == "auto" and MPSAccelerator.is_available():
            arguments["accelerator"] = "cpu"  # MPS lacks DDP, and operations that the solvers need
        usual: dict[str, Any] = {
            "default_root_dir": self.out,
            "enable_progress_bar": has_bar,
            "enable_model_summary": False,
            "num_sanity_val_steps": 0,
        }
        try:
            return pl.Trainer(logger=self.tracker.for_stage(stage) or False, **(usual | arguments))
        except (TypeError, ValueError) as error:
            raise HrlabError(f"bad trainer config: {error}") from error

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
