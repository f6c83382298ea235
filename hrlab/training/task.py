"""The Lightning module that trains every network: heart rate, faults and gestures."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pytorch_lightning as pl
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler, ReduceLROnPlateau

from hrlab.config import build_part
from hrlab.errors import HrlabError
from hrlab.training.losses import Loss

ADAMW = {"_target_": "torch.optim.AdamW"}
EACH_EPOCH: dict[str, Any] = {"on_step": False, "on_epoch": True, "sync_dist": True}  # how values are logged


@dataclass(frozen=True)
class Choices:
    """The config groups `optimizer`, `scheduler`, `loss` and `callbacks`. An empty one leaves it to the task."""

    optimizer: Mapping[str, Any] = field(default_factory=dict)
    scheduler: Mapping[str, Any] = field(default_factory=dict)
    loss: Mapping[str, Any] = field(default_factory=dict)
    callbacks: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for group in ("optimizer", "scheduler", "loss"):
            if (keys := self._set(group)) and "_target_" not in keys:
                raise HrlabError(f"{group}.{min(keys)} needs a {group}; choose one with {group}=NAME")

    def _set(self, group: str) -> dict[str, Any]:
        return {key: value for key, value in getattr(self, group).items() if value is not None}

    def changed(self) -> list[str]:
        """The groups that are not at their default."""
        return [group for group in vars(self) if self._set(group) not in ({}, ADAMW)]


class Task(pl.LightningModule):
    """Optimises `network`. A subclass gives `measure` and `default_schedule`.

    Validation always uses the task's own loss, so that jobs with different losses can be compared.
    """

    network: nn.Module
    default_schedule: Callable[[Optimizer, int], LRScheduler]  # from the total steps; it advances after each

    def __init__(self, learning_rate: float, weight_decay: float) -> None:
        super().__init__()
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        self.choose(Choices())

    def choose(self, choices: Choices, monitor: str | None = None) -> None:
        """Take the job's optimiser, scheduler and loss. A scheduler that waits for a plateau follows `monitor`."""
        self.choices = choices
        self._monitor = monitor or "train/loss"
        self._chosen_loss = Loss.from_config(choices.loss) if "loss" in choices.changed() else None

    def measure(self, batch: Any, loss: Loss | None) -> tuple[dict[str, Tensor], int]:
        """The values to log of `batch`, of which "loss" is minimised, and the batch's weight in their means.

        `loss` is the chosen one, or None for the task's own.
        """
        raise NotImplementedError

    def _step(self, split: str, batch: Any, loss: Loss | None) -> Tensor:
        values, weight = self.measure(batch, loss)
        # Lightning averages the processes' weights as whole numbers, so they must divide evenly.
        weight *= self.trainer.world_size
        for name, value in values.items():
            key = f"{split}/{name}"
            self.log(key, value, key == self._monitor, **EACH_EPOCH, batch_size=weight)
        return values["loss"]

    def on_fit_start(self) -> None:
        if self._chosen_loss and isinstance(self._chosen_loss.function, nn.Module):
            self._chosen_loss.function.to(self.device)

    def training_step(self, batch: Any) -> Tensor:
        return self._step("train", batch, self._chosen_loss)

    def validation_step(self, batch: Any) -> None:
        self._step("val", batch, None)

    def configure_optimizers(self) -> Any:
        if hasattr(self.network, "configure_optimizers"):
            return self._networks_own_optimizers()
        node = self.choices.optimizer or ADAMW
        defaults = {"lr": self.learning_rate, "weight_decay": self.weight_decay}
        # Under mixed precision, Lightning refuses to clip the gradients of a fused optimiser.
        if node["_target_"] == ADAMW["_target_"] and "mixed" not in str(self.trainer.precision):
            defaults["fused"] = not (node.get("foreach") or node.get("differentiable"))
        optimizer = build_part(node, "optimizer", defaults, self.network.parameters())
        return {"optimizer": optimizer, "lr_scheduler": self._scheduler(optimizer)}

    def _networks_own_optimizers(self) -> Any:
        network: Any = self.network
        if chosen := {"optimizer", "scheduler"} & set(self.choices.changed()):
            name = type(network).__name__
            raise HrlabError(f"{name} has its own configure_optimizers, so {min(chosen)}= cannot be set")
        network.trainer = self.trainer
        try:
            return network.configure_optimizers()
        finally:
            del network.trainer

    def _scheduler(self, optimizer: Optimizer) -> dict[str, Any]:
        if math.isinf(steps := self.trainer.estimated_stepping_batches):
            raise HrlabError(
                "a learning-rate schedule needs an end; set trainer.max_epochs to a positive number"
            )
        steps = max(1, int(steps))
        if "scheduler" not in self.choices.changed():
            return {"scheduler": self.default_schedule(optimizer, steps), "interval": "step"}
        node = dict(self.choices.scheduler)
        if (interval := node.pop("interval", None) or "epoch") not in ("step", "epoch"):
            raise HrlabError(f"scheduler.interval is {interval!r}; use step or epoch")
        length = steps if interval == "step" else self.trainer.max_epochs
        defaults = {"total_steps": length, "T_max": length, "max_lr": optimizer.defaults["lr"]}
        scheduler = build_part(node, "scheduler", defaults, optimizer)
        if not isinstance(scheduler, ReduceLROnPlateau):
            return {"scheduler": scheduler, "interval": interval}
        if interval == "step":
            raise HrlabError(
                "a scheduler that waits for a plateau advances by epoch; remove scheduler.interval"
            )
        every = self.trainer.check_val_every_n_epoch or 1
        return {"scheduler": scheduler, "monitor": self._monitor, "frequency": every}

    # Lightning advances a plateau scheduler after the epoch's checkpoint, so a resumed job would miss that step.
    def lr_scheduler_step(self, scheduler: Any, metric: Any) -> None:
        if not isinstance(scheduler, ReduceLROnPlateau):
            scheduler.step()

    def on_train_epoch_end(self) -> None:
        metrics = self.trainer.callback_metrics
        for config in self.trainer.lr_scheduler_configs:
            if isinstance(config.scheduler, ReduceLROnPlateau) and config.monitor in metrics:
                config.scheduler.step(float(metrics[config.monitor]))
