"""The Lightning module that trains the fault network."""

from collections.abc import Iterable
from typing import Any

import pytorch_lightning as pl
import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from hrlab.anomalies.regimes.examples import UNKNOWN
from hrlab.anomalies.regimes.network import FaultNetwork, load_network
from hrlab.config import component


@component
class FaultSettings:
    start_from: str | None = "shipped"  # or a folder of an earlier training; null starts from nothing
    max_epochs: PositiveInt = 8
    learning_rate: PositiveFloat = 3e-4
    weight_decay: NonNegativeFloat = 0.05
    repair_weight: NonNegativeFloat = 0.3  # of the error of the true heart rate, in the loss


class FaultTask(pl.LightningModule):
    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self.settings = FaultSettings(**settings)
        start = self.settings.start_from
        self.network = load_network(None if start == "shipped" else start) if start else FaultNetwork()

    def losses(
        self, features: Tensor, suspect: Tensor, regime: Tensor, true_error: Tensor
    ) -> dict[str, Tensor]:
        """Each a mean over all seconds, in which the unknown ones count as no loss."""
        output = self.network(features)
        miss = (output.true_error - true_error.nan_to_num()).abs()
        laplace = (output.log_scale + miss / output.log_scale.exp()) * true_error.isfinite()
        return {
            "suspect": binary_cross_entropy_with_logits(output.suspect, suspect, suspect != UNKNOWN),
            "regime": cross_entropy(output.regimes, regime, ignore_index=UNKNOWN, reduction="none").mean(),
            "repair": self.settings.repair_weight * laplace.mean(),
        }

    @torch.no_grad()
    def mean_loss(self, batches: Iterable[tuple[Tensor, ...]]) -> float:
        """Over all seconds of `batches`, with the network as it is used."""
        was_training = self.network.training
        self.network.eval()
        sums = [(float(sum(self.losses(*batch).values())), batch[1].numel()) for batch in batches]
        self.network.train(was_training)
        return sum(loss * count for loss, count in sums) / sum(count for _, count in sums)

    def _step(self, split: str, batch: tuple[Tensor, ...]) -> Tensor:
        losses = self.losses(*batch)
        losses["loss"] = torch.stack(list(losses.values())).sum()
        logged = {f"{split}/{name}": value for name, value in losses.items()}
        self.log_dict(logged, on_step=False, on_epoch=True, batch_size=batch[1].numel(), sync_dist=True)
        return losses["loss"]

    def training_step(self, batch: tuple[Tensor, ...]) -> Tensor:
        return self._step("train", batch)

    def validation_step(self, batch: tuple[Tensor, ...]) -> None:
        self._step("val", batch)

    def configure_optimizers(self) -> Any:
        rate = self.settings.learning_rate
        optimiser = torch.optim.AdamW(self.parameters(), rate, weight_decay=self.settings.weight_decay)
        steps = max(int(self.trainer.estimated_stepping_batches), 20)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.1)
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}
