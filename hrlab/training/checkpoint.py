"""One checkpoint a stage, holding all that a restarted job needs: the latest state and the best weights."""

import logging
import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins import TorchCheckpointIO

from hrlab.errors import HrlabError
from hrlab.machine import rank
from hrlab.outputs import atomic
from hrlab.outputs.formats import VERSIONS, require_known
from hrlab.training.randomness import random_states, restore_random_state

log = logging.getLogger(__name__)


class AtomicIO(TorchCheckpointIO):
    """Renames within the folder. Lightning's own copies from the temporary folder, which a kill can cut short."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic(Path(path)) as temporary:
            torch.save(checkpoint, temporary)


def _shapes(weights: Mapping[str, torch.Tensor]) -> dict[str, torch.Size]:
    return {name: value.shape for name, value in weights.items()}


class Keeper(pl.callbacks.Checkpoint):
    """Tracks the best epoch, stops after `patience` worse ones, and saves both with every epoch."""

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
            restore_random_state(states[rank()])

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
            self._consider(trainer.strategy.broadcast(float(metrics[self.monitor])), module.state_dict())
            trainer.should_stop |= state["epochs"] - state["best_epoch"] >= self.patience
        may_stop = state["epochs"] >= (trainer.min_epochs or 0) and trainer.global_step >= (
            trainer.min_steps or 0
        )
        at_end = state["epochs"] == trainer.max_epochs or trainer.global_step == trainer.max_steps
        state["finished"] = at_end or (trainer.should_stop and may_stop)
        state["random_states"] = random_states(module.device)
        trainer.save_checkpoint(self.path, weights_only=False)

    def _consider(self, score: float, weights: Mapping[str, torch.Tensor]) -> None:
        if self.sign * score < self.state["best_score"]:
            self.state["best_score"], self.state["best_epoch"] = self.sign * score, self.state["epochs"]
            self.state["best_weights"] = {
                name: value.detach().cpu().clone() for name, value in weights.items()
            }

    def restore_best(self, module: pl.LightningModule) -> None:
        """Give `module` the best weights, or the last ones when nothing was monitored."""
        if self.state["best_weights"] is not None:
            module.load_state_dict(self.state["best_weights"])
        elif self.state["epochs"]:
            module.load_state_dict(torch.load(self.path, "cpu", weights_only=True)["state_dict"])
