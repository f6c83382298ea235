"""The Lightning module that trains a heart-rate model. Nothing that only uses a model imports it."""

from collections.abc import Mapping
from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor
from torchmetrics import MeanMetric

from hrlab.prediction.batch import TrainingBatch
from hrlab.prediction.module import HeartRateModel, masked_mean

FINAL_RATE_SHARE = 1 / 20  # of the learning rate, where its cosine decay ends


class HeartRateTask(pl.LightningModule):
    """Its state is the model's own, under the same names, so a checkpoint says nothing of this wrapper."""

    def __init__(self, model: HeartRateModel) -> None:
        super().__init__()
        self.model = model
        self.val_mae = MeanMetric()

    def state_dict(self, *args: Any, **kwargs: Any) -> dict[str, Any]:  # type: ignore[override]
        return self.model.state_dict(*args, **kwargs)

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        return self.model.load_state_dict(state_dict, *args, **kwargs)

    def training_step(self, labelled: TrainingBatch) -> Tensor:
        loss = (self.model.loss(self.model(labelled.batch), labelled.target) * labelled.weight).sum()
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=1, sync_dist=True)
        return loss

    def validation_step(self, labelled: TrainingBatch) -> None:
        error = (self.model(labelled.batch).mean - labelled.target).abs()
        self.val_mae.update(masked_mean(error, labelled.target.isfinite()), (labelled.weight > 0).float())
        self.log("val/mae", self.val_mae, prog_bar=True, batch_size=len(error))

    def configure_optimizers(self) -> Any:
        rate, decay = self.model.settings.learning_rate, self.model.settings.weight_decay
        # Under mixed precision, Lightning refuses to clip the gradients of a fused optimiser.
        fused = "mixed" not in str(self.trainer.precision)
        optimiser = torch.optim.AdamW(self.model.parameters(), rate, weight_decay=decay, fused=fused)
        steps = max(1, int(self.trainer.estimated_stepping_batches))
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps, rate * FINAL_RATE_SHARE)
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}
