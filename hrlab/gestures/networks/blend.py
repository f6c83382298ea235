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
CHUNK = 16  # sequences that are convolved together, so that they fit in the processor's cache
MAX_DEVIATIONS = 5.0  # a feature beyond this would outweigh all the others


class Blend(nn.Module):
    """Holds only arrays, which `hrlab.gestures.training.blending` fits. Their sizes depend on the data."""

    signs: Tensor  # (dilations, signals, kernels): how a kernel adds up the signals
    taps: Tensor  # (dilations, taps, kernels): how it then weighs that sum over time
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

    def convolved(self, signals: Tensor) -> Iterator[Tensor]:
        """(B, T, kernels) for each dilation. Adding shifted copies takes half the time of `conv1d`."""
        for signs, taps, step in zip(self.signs, self.taps, self.dilations.tolist(), strict=True):
            reach, output = len(taps) // 2 * step, signals.new_zeros(*signals.shape[:2], signs.shape[1])
            padded = functional.pad(signals, (0, 0, reach, reach)) @ signs
            for number, tap in enumerate(taps):
                output.addcmul_(padded.narrow(1, number * step, signals.shape[1]), tap)
            yield output

    def _shares(self, signals: Tensor, mask: Tensor) -> Tensor:
        frames, pairs = (
            mask / mask.sum(-1, keepdim=True),
            zip(self.convolved(signals), self.levels, strict=True),
        )
        return torch.cat(
            [frames @ (output - level).sign_() for output, levels in pairs for level in levels], 2
        )

    def features(self, batch: GestureBatch, inputs: Inputs) -> Tensor:
        """(B, features): the summary features, with NaN for a missing sensor, and then the convolutions'."""
        summaries = torch.tensor(batch_features(batch, self.schema).to_numpy()).to(inputs.imu)
        shares = map(self._shares, self.signals(inputs).split(CHUNK), inputs.mask.split(CHUNK))
        return torch.cat([summaries, torch.cat(list(shares))[:, 0]], 1)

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
