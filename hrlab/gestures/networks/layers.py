"""Layers over (B, C, T) with a (B, 1, T) mask. Padding is on the left, and none of them can see it."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

SE_REDUCTION, SE_MULTIPLE = 4, 8  # the bottleneck has a quarter of the channels, rounded to a multiple of 8


def masked_mean(x: Tensor, mask: Tensor) -> Tensor:
    """(B, C): the mean over real frames of `x`, which must be zero on padding."""
    return x.sum(-1) / mask.sum(-1).clamp(min=1)


class MaskedSE(nn.Module):
    """Squeeze-and-excitation, squeezing over real frames only. Its weights have the shapes of timm's."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        width = SE_MULTIPLE * max(1, int(channels / SE_REDUCTION / SE_MULTIPLE + 0.5))
        self.fc1, self.fc2 = nn.Conv2d(channels, width, 1), nn.Conv2d(width, channels, 1)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        squeezed = masked_mean(x, mask)
        for layer, activation in ((self.fc1, torch.relu), (self.fc2, torch.sigmoid)):
            # As a matrix product, a 1×1 convolution of one pixel costs several times less.
            squeezed = activation(functional.linear(squeezed, layer.weight.flatten(1), layer.bias))
        return x * squeezed[..., None]


class ConvBlock(nn.Module):
    """Convolution, batch norm, ReLU and optional SE. With `halve`, the result has half the frames."""

    def __init__(self, n_in: int, n_out: int, kernel: int, halve: bool = False, se: bool = True) -> None:
        super().__init__()
        self.halve = halve
        self.conv = nn.Conv1d(n_in, n_out, kernel, 2 if halve else 1, kernel // 2, bias=False)
        self.norm = nn.BatchNorm1d(n_out)
        self.se = MaskedSE(n_out) if se else None

    def forward(self, x: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        if self.halve:
            if x.shape[-1] % 2:  # pairs of frames count from the end, whatever the padding
                x, mask = functional.pad(x, (1, 0)), functional.pad(mask, (1, 0))
            mask = mask[..., 1::2]
        x = self.norm(self.conv(x)).relu_() * mask
        return (self.se(x, mask) if self.se else x), mask


class Encoder(nn.Module):
    """A stack of blocks. Each halves time, except the first when `keep_first` is set."""

    def __init__(
        self, n_in: int, widths: list[int], kernel: int, se: bool = True, keep_first: bool = False
    ) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(
            ConvBlock(a, b, kernel, halve=level > 0 or not keep_first, se=se)
            for level, (a, b) in enumerate(pairwise([n_in, *widths]))
        )

    def levels(self, x: Tensor, mask: Tensor) -> list[tuple[Tensor, Tensor]]:
        """Each block's output and mask."""
        levels = []
        for block in self.blocks:
            x, mask = block(x, mask)
            levels.append((x, mask))
        return levels

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, last width): the last level, averaged over time."""
        return masked_mean(*self.levels(x, mask)[-1])


def dense_head(n_in: int, n_hidden: int, n_out: int, dropout: float) -> nn.Sequential:
    """Two dense layers, each after dropout."""
    return nn.Sequential(
        nn.Dropout(dropout),
        nn.Linear(n_in, n_hidden),
        nn.ReLU(),
        nn.Dropout(dropout),
        nn.Linear(n_hidden, n_out),
    )


def padding_last(x: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
    """Move the padding to the right, where a recurrent layer meets it only after the real frames."""
    length = x.shape[-1]
    frames = (torch.arange(length, device=x.device) - mask.sum(-1, keepdim=True).long()) % length
    return x.gather(-1, frames.expand_as(x)), mask.flip(-1)
