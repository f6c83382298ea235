"""Random convolutions and trees, which need far less data than a network, and their vote together with it."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from hrlab.gestures.preprocessing.batch import GestureBatch, Inputs
from hrlab.gestures.preprocessing.features import batch_features
from hrlab.gestures.schema import Schema

VOTERS = ("network", "convolutions", "trees")
LEAST_PROBABILITY = 0.01  # is added to each, so that no single voter can rule out a class
RIDGE_TO_LOGITS = 10.0  # a ridge regression answers with about 0 or 1
MAX_DEVIATIONS = 5.0  # a feature beyond this would outweigh all the others


class Blend(nn.Module):
    """Holds only arrays, which `hrlab.gestures.training.blending` fits. Their sizes depend on the data."""

    signs: Tensor  # (dilations, signals, kernels): how a kernel adds up the signals
    taps: Tensor  # (dilations, kernels, taps): how it then weighs that sum over time
    dilations: Tensor  # in frames
    levels: Tensor  # (dilations, levels, kernels): a feature is how often a kernel's output is over a level
    medians: Tensor  # (features,): these stand for missing ones
    means: Tensor
    spreads: Tensor
    ridge: Tensor  # (features, classes)
    intercepts: Tensor  # (classes,)
    roots: Tensor  # (trees,) indices of nodes
    depth: Tensor  # of the deepest tree
    asks: Tensor  # (nodes,): the summary feature that each tests
    splits: Tensor  # a value over this goes to the node in `above`, and any other to the next node
    above: Tensor  # a leaf always leads to itself
    answers: Tensor  # the class of each leaf
    weights: Tensor  # for each of VOTERS

    def __init__(self, schema: Schema) -> None:
        super().__init__()
        self.schema = schema
        for name in Blend.__annotations__:
            self.register_buffer(name, torch.zeros(0))

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *_: Any) -> None:
        for name in self._buffers:
            setattr(self, name, state_dict[prefix + name])

    def signals(self, inputs: Inputs) -> Tensor:
        """(B, T, signals): the motion channels and the extra series. Grids have only summary features."""
        series = (at for name, at in self.schema.modalities.items() if not self.schema.declared[name].grid)
        return torch.cat([inputs.imu, *(inputs.extras[:, at] for at in series)], 1).mT

    def convolved(self, inputs: Inputs) -> Iterator[Tensor]:
        """(B, T, kernels) for each dilation."""
        signals = self.signals(inputs)
        for signs, taps, step in zip(self.signs, self.taps, self.dilations.tolist(), strict=True):
            row = (signals @ signs).mT[
                :, :, None
            ]  # as an image with its channels last, it takes half the time
            yield functional.conv2d(row, taps[:, None, None], None, 1, "same", step, len(taps))[:, :, 0].mT

    def features(self, batch: GestureBatch, inputs: Inputs) -> Tensor:
        """(B, features): the summary features, with NaN for a missing sensor, and then the convolutions'."""
        found = [torch.tensor(batch_features(batch, self.schema).to_numpy()).to(inputs.imu)]
        frames = inputs.mask / inputs.mask.sum(-1, keepdim=True)
        for output, levels in zip(self.convolved(inputs), self.levels, strict=True):
            found += [(frames @ (output - level).sign_())[:, 0] for level in levels]
        return torch.cat(found, 1)

    def standardised(self, features: Tensor) -> Tensor:
        """The features as the ridge regression and the trees take them."""
        filled = features.where(features.isfinite(), self.medians)
        return ((filled - self.means) / self.spreads).clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)

    def _trees(self, x: Tensor) -> Tensor:
        """(B, classes): the share of the trees that answers with each."""
        nodes = self.roots.expand(len(x), -1)
        for _ in range(int(self.depth)):
            is_over = x.gather(1, self.asks[nodes].long()) > self.splits[nodes]
            nodes = self.above[nodes].where(is_over, nodes + 1)
        return functional.one_hot(self.answers[nodes].long(), len(self.intercepts)).float().mean(1)

    def votes(self, features: Tensor, network: Tensor) -> Tensor:
        """(B, classes, VOTERS) logits, given the network's (B, classes) probabilities."""
        x = self.standardised(features)
        network, trees = ((each + LEAST_PROBABILITY).log() for each in (network, self._trees(x)))
        return torch.stack([network, RIDGE_TO_LOGITS * (x @ self.ridge + self.intercepts), trees], -1)

    def forward(self, batch: GestureBatch, inputs: Inputs, network: Tensor, voter: str | None) -> Tensor:
        """(B, classes) probabilities, by the weighted vote or by one of VOTERS alone."""
        votes = self.votes(self.features(batch, inputs), network)
        return (votes[..., VOTERS.index(voter)] if voter else votes @ self.weights).softmax(1)
