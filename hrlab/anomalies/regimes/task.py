"""How the fault network is trained."""

from collections.abc import Iterable
from typing import Any, Self

import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, one_hot

from hrlab.anomalies.regimes.examples import UNKNOWN
from hrlab.anomalies.regimes.judgement import CLASSES
from hrlab.anomalies.regimes.network import FaultModel, load_network, new_network
from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.training.losses import Loss
from hrlab.training.schedules import one_cycle
from hrlab.training.task import Task

SHIPPED = "shipped"


@component
class FaultSettings:
    """The keys of conf/model/faults.yaml, which describes each."""

    start_from: str | None = SHIPPED
    network: dict[str, Any] | None = None
    max_epochs: PositiveInt = 8
    learning_rate: PositiveFloat = 3e-4
    weight_decay: NonNegativeFloat = 0.05
    repair_weight: NonNegativeFloat = 0.3


def _starting_network(settings: FaultSettings) -> FaultModel:
    """A network of the user's own has no shipped weights, so it starts from nothing unless a folder is given."""
    spec, start = settings.network and FaultModel.spec_of(settings.network), settings.start_from
    if start is None or (spec and start == SHIPPED):
        return new_network(spec or None)
    network = load_network(None if start == SHIPPED else start)
    if spec and spec != network.spec:
        raise HrlabError(f"{start} holds another network than model.network names; leave one of them out")
    return network


class FaultTask(Task):
    """A batch is (features, suspect, regime, true_error). Its keywords are the fields of `FaultSettings`."""

    network: FaultModel

    def __init__(self, **settings: Any) -> None:
        own = FaultSettings(**settings)
        super().__init__(own.learning_rate, own.weight_decay)
        self.settings, self.network = own, _starting_network(own)
        self.default_schedule = one_cycle
        self._is_fine_tuning = not self.network.training  # as a loaded network is in eval mode
        self.train()

    def train(self, mode: bool = True) -> Self:
        """Fine-tuning keeps the statistics of each normalisation, which a few recordings would upset."""
        super().train(mode)
        for layer in self.modules():
            if self._is_fine_tuning and getattr(layer, "track_running_stats", False):
                layer.eval()
        return self

    def losses(self, batch: tuple[Tensor, ...], loss: Loss | None = None) -> dict[str, Tensor]:
        """Each a mean over all seconds, in which the unknown ones count as no loss. "loss" is their sum.

        A chosen `loss` replaces those of the two classifications: whether a second is wrong, and in what way.
        """
        features, suspect, regime, true_error = batch
        output = self.network(features)
        regime = regime.where(
            regime < output.regimes.shape[1], CLASSES.index("high")
        )  # if it lacks `plateau`
        if loss is None:
            wrong = binary_cross_entropy_with_logits(output.suspect, suspect, suspect != UNKNOWN)
            way = cross_entropy(output.regimes, regime, ignore_index=UNKNOWN, reduction="none").mean()
        else:
            told, named = suspect != UNKNOWN, regime != UNKNOWN
            shares = one_hot(regime[named], output.regimes.shape[1]).to(output.regimes.dtype)
            wrong = loss.of_answers(output.suspect[told], suspect[told]).sum() / suspect.numel()
            way = loss.of_classes(output.regimes.mT[named], shares).sum() / regime.numel()
        miss = (output.true_error - true_error.nan_to_num()).abs()
        laplace = (output.log_scale + miss / output.log_scale.exp()) * true_error.isfinite()
        losses = {"suspect": wrong, "regime": way, "repair": self.settings.repair_weight * laplace.mean()}
        return losses | {"loss": torch.stack(list(losses.values())).sum()}

    @torch.no_grad()
    def recording_losses(self, batches: Iterable[tuple[Tensor, ...]]) -> list[tuple[float, int]]:
        """The loss and the seconds of each recording in `batches`, with the network as it is used."""
        was_training = self.training
        self.eval()
        found = [
            (float(self.losses(tuple(part[None] for part in own))["loss"]), len(own[1]))
            for batch in batches
            for own in zip(*batch, strict=True)
        ]
        self.train(was_training)
        return found

    def measure(self, batch: tuple[Tensor, ...], loss: Loss | None) -> tuple[dict[str, Tensor], int]:
        return self.losses(batch, loss), batch[1].numel()
