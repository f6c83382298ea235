"""How a heart-rate model is trained. Nothing that only uses a model imports this."""

import logging
from collections.abc import Mapping
from typing import Any

from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from hrlab.prediction.batch import Forecast, TrainingBatch
from hrlab.prediction.module import HeartRateModel, masked_mean
from hrlab.training.losses import Loss
from hrlab.training.schedules import cosine
from hrlab.training.task import Measured, Task

log = logging.getLogger(__name__)


class HeartRateTask(Task):
    """Its state is the model's own, under the same names, so a checkpoint says nothing of this wrapper."""

    network: HeartRateModel

    def __init__(self, model: HeartRateModel) -> None:
        super().__init__(model.settings.learning_rate, model.settings.weight_decay)
        self.network = model
        hooks = [n for n in dir(Task) if n.startswith("on_") or n.endswith("_step")]
        if unused := [name for name in hooks if hasattr(model, name)]:
            log.warning(
                "%s.%s is never called, as a model is not a Lightning module; override `loss`, or add a callback",
                type(model).__name__,
                unused[0],
            )

    def state_dict(self, *args: Any, **kwargs: Any) -> dict[str, Any]:  # type: ignore[override]
        return self.network.state_dict(*args, **kwargs)

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        return self.network.load_state_dict(state_dict, *args, **kwargs)

    def _losses(self, forecast: Forecast, target: Tensor, loss: Loss | None) -> Tensor:
        """(B,) a chosen loss is given both series in standard deviations of the target."""
        model = self.network
        if loss is None:
            return model.loss(forecast, target)
        scaled = [(series - model.target_mean) / model.target_sd for series in (forecast.mean, target)]
        return loss.of_series(*scaled) + masked_mean(model.spread_loss(forecast, target), target.isfinite())

    def measure(self, batch: TrainingBatch, loss: Loss | None) -> Measured:
        forecast, target = self.network(batch.batch), batch.target
        losses = self._losses(forecast, target, loss)
        if self.trainer.training:
            return Measured({"loss": (losses * batch.weight).sum()}, 1)
        errors, counted = masked_mean((forecast.mean - target).abs(), target.isfinite()), batch.weight > 0
        count = int(counted.sum())
        values = {"loss": losses, "mae": errors}
        return Measured({name: each[counted].sum() / max(count, 1) for name, each in values.items()}, count)

    def default_schedule(self, optimizer: Optimizer, total_steps: int) -> LRScheduler:
        return cosine(optimizer, total_steps)
