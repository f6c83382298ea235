"""The callbacks of every fit: its checkpoint, a check for divergence, progress, and the answer to SIGTERM."""

import logging
import math
import random
import signal
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins import TorchCheckpointIO

from hrlab.errors import DivergedError, HrlabError
from hrlab.machine import rank
from hrlab.outputs import atomic
from hrlab.outputs.formats import VERSIONS, require_known
from hrlab.progress import LOG_EVERY_S

# The tasks' losses are about 1 for a useless network. One that reaches this many times both that and its own
# first loss has blown up, though its numbers may still be finite.
BLOWN_UP_RATIO = 10.0
log = logging.getLogger(__name__)


class AtomicIO(TorchCheckpointIO):
    """Renames within the folder. Lightning's own copies from the temporary folder, which a kill can cut short."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic(Path(path)) as temporary:
            torch.save(checkpoint, temporary)


def _shapes(weights: Mapping[str, torch.Tensor]) -> dict[str, torch.Size]:
    return {name: value.shape for name, value in weights.items()}


def _random_states(device: torch.device) -> list[dict[str, Any]]:
    """The state of the random generators in each process, as plain data. Every process must call this."""
    numpy_state: Any = np.random.get_state()
    own = {
        "python": random.getstate(),
        "numpy": (numpy_state[0], numpy_state[1].tolist(), *numpy_state[2:]),
        "torch": torch.get_rng_state(),
        "cuda": torch.cuda.get_rng_state(device) if device.type == "cuda" else None,
    }
    states = [own]
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        states *= torch.distributed.get_world_size()
        torch.distributed.all_gather_object(states, own)
    return states


class ResumableCheckpoint(pl.callbacks.Checkpoint):
    """One file with all that a restart needs. It keeps the best epoch, and stops after `patience` worse ones."""

    state_key = "Keeper"  # what stored checkpoints call its state

    def __init__(self, path: Path, job: str, monitor: str | None, mode: str, patience: int | None) -> None:
        self.path, self.monitor, self.patience = path, monitor, patience or math.inf
        self.sign = 1 if mode == "min" else -1
        self.state: dict[str, Any] = {
            "format_version": VERSIONS["checkpoint"],
            "job": job,
            "epochs": 0,
            "seconds": 0.0,
            "finished": False,
            "best_epoch": 0,
            "best_score": math.inf,
            "best_weights": None,
            "random_states": [],  # of each process after the latest epoch; an earlier release stored none
        }
        self._epoch_started = time.perf_counter()

    def resume(self, module: pl.LightningModule) -> bool:
        """Take up the state of an interrupted run of the same job, if there is one."""
        if not self.path.exists():
            return False
        try:
            checkpoint = torch.load(self.path, "cpu", weights_only=True)
            saved, weights = checkpoint["callbacks"][self.state_key], checkpoint["state_dict"]
        except Exception as error:
            raise HrlabError(f"{self.path} cannot be resumed ({type(error).__name__}); delete it") from error
        require_known("checkpoint", saved["format_version"], self.path)
        if saved["job"] != self.state["job"]:
            log.info("%s is from another config or other data; starting afresh", self.path)
            return False
        if _shapes(weights) != _shapes(module.state_dict()):
            log.info("%s holds another network; starting afresh", self.path)
            return False
        log.info("Resuming %s after epoch %d", self.path.parent.name, saved["epochs"])
        self.state |= saved
        return True

    def restore_randomness(self) -> None:
        """Go on with the random numbers that an uninterrupted job would have drawn next."""
        if rank() < len(states := self.state["random_states"]):
            own = states[rank()]
            random.setstate(own["python"])
            np.random.set_state(own["numpy"])
            torch.set_rng_state(own["torch"])
            if own["cuda"] is not None and torch.cuda.is_available():
                torch.cuda.set_rng_state(own["cuda"])

    def setup(self, trainer: pl.Trainer, pl_module: pl.LightningModule, stage: str) -> None:
        # This hook is after a distributed strategy has reseeded, and before the loader draws its order.
        self.restore_randomness()

    def state_dict(self) -> dict[str, Any]:
        return self.state

    def on_train_epoch_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        self._epoch_started = time.perf_counter()
        # An epoch without validation must not count an earlier one's score, which a resumed job would not have.
        trainer.callback_metrics.pop(self.monitor or "", None)

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        state, metrics = self.state, trainer.callback_metrics
        state["epochs"] = trainer.current_epoch + 1
        state["seconds"] += time.perf_counter() - self._epoch_started
        if self.monitor in metrics:
            score = self.sign * trainer.strategy.broadcast(float(metrics[self.monitor]))
            if score < state["best_score"]:
                weights = {name: value.detach().cpu().clone() for name, value in module.state_dict().items()}
                state.update(best_score=score, best_epoch=state["epochs"], best_weights=weights)
            trainer.should_stop |= state["epochs"] - state["best_epoch"] >= self.patience
        early = state["epochs"] < (trainer.min_epochs or 0) or trainer.global_step < (trainer.min_steps or 0)
        at_end = state["epochs"] == trainer.max_epochs or trainer.global_step == trainer.max_steps
        state["finished"] = at_end or (trainer.should_stop and not early)
        state["random_states"] = _random_states(module.device)
        trainer.save_checkpoint(self.path, weights_only=False)

    def restore_best(self, module: pl.LightningModule) -> None:
        """Give `module` the best weights, or the last ones when nothing was monitored."""
        if self.state["best_weights"] is not None:
            module.load_state_dict(self.state["best_weights"])
        elif self.state["epochs"]:
            module.load_state_dict(torch.load(self.path, "cpu", weights_only=True)["state_dict"])


def has_finite_weights(module: torch.nn.Module) -> bool:
    """Whether no parameter is NaN or infinite."""
    return all(bool(parameter.isfinite().all()) for parameter in module.parameters())


class DivergenceCheck(pl.Callback):
    """Stops a fit whose weights or loss are no longer finite, or whose loss never comes back from a blow-up."""

    def __init__(self, checkpoint: Path) -> None:
        self.checkpoint = checkpoint
        self.state = {"first_loss": math.nan, "least_loss": math.inf, "greatest_loss": -math.inf}

    def state_dict(self) -> dict[str, Any]:
        return self.state

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.state = state_dict

    def on_train_batch_end(
        self, trainer: pl.Trainer, module: pl.LightningModule, outputs: Any, *_: Any
    ) -> None:
        if math.isnan(self.state["first_loss"]):
            self.state["first_loss"] = trainer.strategy.broadcast(float(outputs["loss"]))

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        metrics, epoch = trainer.callback_metrics, trainer.current_epoch + 1
        losses = [float(metrics[name]) for name in ("val/loss", "train/loss") if name in metrics]
        if not (all(map(math.isfinite, losses)) and has_finite_weights(module)):
            raise DivergedError(f"the loss or the weights were not finite after epoch {epoch}")
        self.state["least_loss"] = min([self.state["least_loss"], *losses[:1]])
        self.state["greatest_loss"] = max([self.state["greatest_loss"], *losses])

    def on_train_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        first, least, greatest = (self.state[f"{name}_loss"] for name in ("first", "least", "greatest"))
        if greatest > BLOWN_UP_RATIO * max(first, 1.0) and least > first:
            self.checkpoint.unlink(missing_ok=True)  # or a restart would take the fit for finished
            raise DivergedError(f"the loss rose from {first:.3g} to {greatest:.3g}, and never came back")


class EpochLines(pl.Callback):
    """Progress as plain lines, for a log."""

    def __init__(self, stage: str, monitor: str | None) -> None:
        self.stage, self.monitor, self.last = stage, monitor, time.monotonic()

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        metrics, epoch = trainer.callback_metrics, trainer.current_epoch + 1
        if trainer.is_global_zero and time.monotonic() - self.last >= LOG_EVERY_S:
            score = f", {self.monitor} {metrics[self.monitor]:.4g}" if self.monitor in metrics else ""
            log.info("Training %s: epoch %d of %s%s", self.stage, epoch, trainer.max_epochs, score)
            self.last = time.monotonic()


class KeepSigtermHandler(pl.Callback):
    """Takes Lightning's handler off again. That one broadcasts, which hangs if another rank is in a collective."""

    def __init__(self) -> None:
        self.handler = signal.getsignal(signal.SIGTERM)

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        if signal.getsignal(signal.SIGTERM) is not self.handler:  # outside the main thread, none can be set
            signal.signal(signal.SIGTERM, self.handler)
