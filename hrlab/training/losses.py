"""The loss of the config group `loss`, in the form that each task needs."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from hrlab.config import build_part, target_of
from hrlab.errors import HrlabError


class FocalLoss(nn.Module):
    """Cross-entropy in which an example counts less the better it is already classified."""

    def __init__(self, gamma: float = 2.0) -> None:
        super().__init__()
        self.gamma = gamma

    def forward(self, logits: Tensor, shares: Tensor) -> Tensor:
        """(N,) from (N, classes) logits and each class's share of the truth."""
        log_p = logits.log_softmax(1)
        doubt = (1 - log_p.exp()).clamp(min=1e-6)  # at zero, a gamma under 1 has no finite gradient
        return -(shares * doubt**self.gamma * log_p).sum(1)


FOR_CLASSES = (FocalLoss, nn.CrossEntropyLoss, nn.NLLLoss, nn.BCELoss, nn.BCEWithLogitsLoss)


def _is_the_loss_itself(node: Mapping[str, Any]) -> bool:
    """Whether the target is a function of (prediction, target), rather than something that makes one."""
    target = target_of(node, "loss")
    if not inspect.isfunction(target):
        return False
    parameters = inspect.signature(target).parameters.values()
    return sum(p.default is p.empty and p.name not in node for p in parameters) >= 2


@dataclass
class Loss:
    """Any callable of (prediction, target), whether it gives one number or one for each element."""

    function: Callable[[Tensor, Tensor], Tensor]
    on_probabilities: bool = False  # a classifier gives it probabilities, and not logits

    @classmethod
    def from_config(cls, node: Mapping[str, Any]) -> "Loss":
        """The loss that a node with a `_target_` names."""
        own = {key: value for key, value in node.items() if key != "on_probabilities"}
        function = build_part(own, "loss", {"reduction": "none"}, call=not _is_the_loss_itself(own))
        return cls(function, bool(node.get("on_probabilities")))

    def of_series(self, predicted: Tensor, target: Tensor) -> Tensor:
        """(B,) the mean loss of each (B, T) series, over the steps at which `target` is not NaN."""
        if isinstance(self.function, FOR_CLASSES):
            name = type(self.function).__name__
            raise HrlabError(f"{name} is a loss for classes; for heart rate, use loss=mae, mse or huber")
        return torch.stack(
            [
                self.function(own[known], truth[known]).mean() if known.any() else 0 * own.sum()
                for own, truth, known in zip(predicted, target, target.isfinite(), strict=True)
            ]
        )

    def of_classes(self, logits: Tensor, shares: Tensor) -> Tensor:
        """(N,) the loss of each example, from (N, classes) logits and each class's share of the truth."""
        losses = self.function(logits.softmax(1) if self.on_probabilities else logits, shares)
        return losses.sum(1) if losses.ndim == 2 else losses.expand(len(logits))

    def of_answers(self, logit: Tensor, share: Tensor) -> Tensor:
        """(N,) the loss of a yes-or-no answer, as that of two classes. Both arguments are (N,) and for yes."""
        return self.of_classes(torch.stack([0 * logit, logit], 1), torch.stack([1 - share, share], 1))
