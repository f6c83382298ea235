"""The one place where a Lightning trainer is built."""

import logging
import os
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pytorch_lightning as pl
from pytorch_lightning.accelerators import MPSAccelerator
from pytorch_lightning.callbacks import ProgressBar
from pytorch_lightning.loggers import Logger
from pytorch_lightning.plugins.environments import LightningEnvironment, SLURMEnvironment

from hrlab.config import build_part
from hrlab.errors import HrlabError
from hrlab.outputs.contents import CHECKPOINTS
from hrlab.progress import LOG_EVERY_S
from hrlab.training.checkpoint import AtomicIO
from hrlab.training.processes import started_by_srun

PROFILERS = {"simple": "SimpleProfiler", "advanced": "AdvancedProfiler", "pytorch": "PyTorchProfiler"}
log = logging.getLogger(__name__)


class Stage(NamedTuple):
    """One fit of a job."""

    name: str  # which its metrics and files carry
    out: Path  # the job's folder
    monitor: str | None  # the metric that picks the best epoch; None without validation


class _EpochLines(pl.Callback):
    """Progress as plain lines, for a log."""

    def __init__(self, stage: str, monitor: str | None) -> None:
        self.stage, self.monitor, self.last = stage, monitor, time.monotonic()

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        metrics, epoch = trainer.callback_metrics, trainer.current_epoch + 1
        if trainer.is_global_zero and time.monotonic() - self.last >= LOG_EVERY_S:
            score = f", {self.monitor} {metrics[self.monitor]:.4g}" if self.monitor in metrics else ""
            log.info("Training %s: epoch %d of %s%s", self.stage, epoch, trainer.max_epochs, score)
            self.last = time.monotonic()


def _cluster() -> list[Any]:
    if "TORCHELASTIC_RUN_ID" in os.environ:
        return []
    return [SLURMEnvironment(auto_requeue=False) if started_by_srun() else LightningEnvironment()]


def _parts(config: Any, key: str, defaults: Mapping[str, Any]) -> list[Any]:
    """The objects of one config, or of a list or a mapping of them. One that is set to null is left out."""
    if isinstance(config, Mapping) and "_target_" in config:
        return [build_part(config, key, defaults)]
    if isinstance(config, Mapping | list | tuple):
        items = config.items() if isinstance(config, Mapping) else enumerate(config)
        return [part for name, node in items for part in _parts(node, f"{key}.{name}", defaults)]
    return [] if config is None else [config]


def _callbacks(config: Any, key: str, stage: Stage) -> list[pl.Callback]:
    folder, monitor = (
        stage.out / CHECKPOINTS / stage.name / "epochs",
        "val/loss" if stage.monitor else "train/loss",
    )
    callbacks = _parts(config, key, {"dirpath": str(folder), "monitor": monitor})
    for callback in callbacks:
        if not isinstance(callback, pl.Callback):
            raise HrlabError(f"{key}: {callback!r} is not a Lightning callback; name one with `_target_`")
    return callbacks


def _profiler(config: Any, stage: Stage) -> Any:
    """The profiler, set to write fit-profile-STAGE.txt in the job's folder."""
    if isinstance(config, str) and config in PROFILERS:
        config = {"_target_": f"pytorch_lightning.profilers.{PROFILERS[config]}"}
    if not isinstance(config, Mapping):
        return config
    return build_part(
        config, "trainer.profiler", {"dirpath": str(stage.out), "filename": f"profile-{stage.name}"}
    )


def build_trainer(
    config: Mapping[str, Any],
    stage: Stage,
    own_callbacks: Sequence[pl.Callback],
    chosen_callbacks: Mapping[str, Any],
    loggers: Sequence[Logger],
) -> pl.Trainer:
    """The trainer of one fit.

    Args:
        config: Arguments of `pl.Trainer`. One that is an object can be given by `_target_`.
        stage: The fit.
        own_callbacks: hrlab's, which every fit has.
        chosen_callbacks: The config group `callbacks`.
        loggers: The job's loggers, from `Tracker.for_stage`.
    """
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    arguments = dict(config)
    if "logger" in arguments:
        raise HrlabError("trainer.logger cannot be set; choose loggers with logger=NAME, or logger=none")
    arguments.pop("overfit_batches", None)  # `SameBatches` does this
    callbacks = _callbacks(chosen_callbacks, "callbacks", stage)
    callbacks += _callbacks(arguments.pop("callbacks", None), "trainer.callbacks", stage)
    plugins = _parts(arguments.pop("plugins", None), "trainer.plugins", {})
    arguments["profiler"] = _profiler(arguments.get("profiler"), stage)
    for name, value in arguments.items():
        if isinstance(value, Mapping) and "_target_" in value:
            arguments[name] = build_part(value, f"trainer.{name}", {})
    if arguments.get("accelerator", "auto") == "auto" and MPSAccelerator.is_available():
        arguments["accelerator"] = "cpu"  # MPS lacks DDP, and operations that the solvers need
    has_bar = sys.stderr.isatty() or any(isinstance(callback, ProgressBar) for callback in callbacks)
    if not has_bar:
        callbacks.append(_EpochLines(stage.name, stage.monitor))
    usual: dict[str, Any] = {
        "default_root_dir": stage.out,
        "enable_progress_bar": has_bar,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
    }
    try:
        trainer = pl.Trainer(
            logger=loggers or False,
            callbacks=[*callbacks, *own_callbacks],
            plugins=[AtomicIO(), *_cluster(), *plugins],
            **(usual | arguments),
        )
    except (TypeError, ValueError) as error:
        raise HrlabError(f"bad trainer config: {error}") from error
    # Lightning's SIGTERM handler would run before ours and broadcast, which hangs if another rank is at
    # any other collective. It has no public switch.
    trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
    return trainer
