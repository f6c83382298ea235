"""Notice that training has diverged, before a model is written."""

import math
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch

from hrlab.errors import DivergedError

# The tasks' losses are about 1 for a useless network. One that reaches this many times both that and its own
# first loss has blown up, though its numbers may still be finite.
BLOWN_UP_RATIO = 10.0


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
