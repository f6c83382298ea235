"""The dataset behind the gesture loaders, with the augmentations that need more than one batch."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import torch
from torch.utils.data import Dataset

from hrlab.gestures.preprocessing.batch import Example
from hrlab.gestures.schema import Sequence


def previous_windows(sequences: list[Sequence]) -> dict[int, int]:
    """For each window that continues one with the same gesture, the index of that one."""
    return {
        i: i - 1
        for i, (before, sequence) in enumerate(pairwise(sequences), 1)
        if (sequence.previous_id, sequence.gesture) == (before.id, before.gesture)
    }


@dataclass(eq=False)
class Examples(Dataset[Example]):
    """`ways[0]` holds every sequence as it was worn, and the others hold it mirrored or turned."""

    ways: list[list[Example]]
    indices: np.ndarray
    rewear_share: float = 0.0  # how often one of the other ways is drawn
    previous: dict[int, int] = field(default_factory=dict)  # a window slides back into this one, at random

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, item: int) -> Example:
        reworn, way, slide = torch.rand(3).tolist()
        index = int(self.indices[item])
        examples = self.ways[1 + int(way * (len(self.ways) - 1)) if reworn < self.rewear_share else 0]
        example = examples[index]
        if index not in self.previous:
            return example
        before, start = examples[self.previous[index]], 1 + int(slide * len(example.imu))
        imu = np.vstack([before.imu[start:], example.imu[:start]])
        return Example(imu, np.vstack([before.extras[start:], example.extras[:start]]), example.label)
