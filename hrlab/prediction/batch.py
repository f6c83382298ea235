"""What a model is given and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

SPORTS = ("cycling", "running", "other")
STRANGER = 0  # the athlete number of anyone whom the model was not trained on
UNDATED_SPACING_DAYS = 2.0


def sport_number(sport: str) -> int:
    """The sport's place in `SPORTS`."""
    return SPORTS.index(sport if sport in SPORTS else "other")


@dataclass(frozen=True)
class PastWorkout:
    """All that is remembered of a finished workout."""

    day: float  # its start in days since 1970, NaN when unknown
    duration_s: float
    mean_target: float
    present: np.ndarray  # (C,) bool, by the model's channels
    summary: np.ndarray  # (S,), as the model defines it


def latest_before(past: Sequence[PastWorkout], day: float, limit: int) -> list[PastWorkout]:
    """The latest `limit` of `past`, newest first, that were half over by `day`.

    That leaves out later workouts, and another device's recording of the same one.
    """
    earlier = (other for other in reversed(past) if not other.day + other.duration_s / 2 / 86400 >= day)
    return list(islice(earlier, limit))


@dataclass(frozen=True)
class Example:
    """One workout to predict. It holds nothing of the workout's own target."""

    inputs: np.ndarray  # (T, F), a row a step
    present: np.ndarray  # (C,) bool
    sport: int
    athlete: int
    day: float
    history: Sequence[PastWorkout]  # newest first
    prior: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (P,) what else is known of the athlete
    shift: float = 0.0  # what its covariates add to the target; the network works on the rest
    gaps: dict[str, np.ndarray] = field(default_factory=dict)  # the (K, 2) spans that lack each effort


class Batch(NamedTuple):
    """B workouts of up to T steps with F features and C channels, each with up to K earlier workouts of S numbers."""

    inputs: Tensor  # (B, T, F), padded with zeros
    steps: Tensor  # (B,) unpadded lengths
    present: Tensor  # (B, C) bool
    sport: Tensor  # (B,)
    athlete: Tensor  # (B,)
    history: Tensor  # (B, K, S), newest first
    history_mask: Tensor  # (B, K) bool, False for padding
    history_present: Tensor  # (B, K, C) bool
    history_age_days: Tensor  # (B, K)
    prior: Tensor = torch.zeros(0, 0)  # (B, P), as the model defines it

    def to(self, device: torch.device) -> "Batch":
        """The same batch on `device`."""
        return Batch(*(tensor.to(device) for tensor in self))


class TrainingBatch(NamedTuple):
    """A batch with its targets."""

    batch: Batch
    target: Tensor  # (B, T), NaN where unknown
    weight: Tensor  # (B,) each workout's share of the loss; 0 for a filler that keeps processes in step


@dataclass
class Forecast:
    """A model's answer for a `Batch`, in the unit of its target."""

    mean: Tensor  # (B, T)
    sd: Tensor | None = None  # (B, T), before calibration; None for a constant
    used: Tensor | None = None  # (B, C) bool, when that is not every channel present
    n_history: Tensor | None = None  # (B,), when that is not every earlier workout
    parameters: dict[str, Tensor] = field(default_factory=dict)  # each (B,)
    knows_threshold: Tensor | None = None  # (B,) bool: the athlete's threshold played a part


def padded(arrays: Sequence[np.ndarray], fill: float = 0.0) -> Tensor:
    """Arrays of different lengths as one tensor, filled up at the end."""
    stack = np.full((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), fill, np.float32)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
    return torch.from_numpy(stack)


def collate(examples: Sequence[Example], summary_size: int) -> Batch:
    """The examples as one batch. `summary_size` is the model's."""
    counts = np.array([len(example.history) for example in examples])
    mask = np.arange(max(1, counts.max())) < counts[:, None]
    history = np.zeros((*mask.shape, summary_size), np.float32)
    present, age = np.zeros((*mask.shape, len(examples[0].present)), bool), np.zeros(mask.shape, np.float32)
    if pasts := [past for example in examples for past in example.history]:
        for rows, example in zip(history, examples, strict=True):
            if example.history:  # straight into place: this is by far the largest array
                np.concatenate(
                    [d.summary for d in example.history], out=rows[: len(example.history)].reshape(-1)
                )
        present[mask] = np.concatenate([d.present for d in pasts]).reshape(len(pasts), -1)
        days = np.repeat([example.day for example in examples], counts) - [d.day for d in pasts]
        age[mask] = np.where(np.isnan(days), UNDATED_SPACING_DAYS * (1 + mask.nonzero()[1]), days)
    return Batch(
        padded([example.inputs for example in examples]),
        torch.tensor([len(example.inputs) for example in examples]),
        torch.from_numpy(np.stack([example.present for example in examples])),
        torch.tensor([example.sport for example in examples]),
        torch.tensor([example.athlete for example in examples]),
        torch.from_numpy(history),
        torch.from_numpy(mask),
        torch.from_numpy(present),
        torch.from_numpy(age),
        padded([example.prior for example in examples]),
    )
