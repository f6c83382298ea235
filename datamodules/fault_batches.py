"""Batches for the fault network: fresh faults in every epoch, and the same ones in every validation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch.utils.data import Dataset

from hrlab.anomalies.regimes.examples import Recording, example
from hrlab.datamodules.batching import BatchPart

MAX_LENGTH_S = 7200  # longer recordings are cut, so that none outweighs the rest
FROM_THE_START = 0.8  # the share of cuts that keep the start, where most faults are


@dataclass
class FaultBatches(Dataset):
    """A batch's recordings are cut to its shortest, so nothing is padded."""

    recordings: Sequence[Recording]
    errors: Sequence[np.ndarray] = ()  # real ones, to transplant
    seed: int = 0

    def __getitem__(self, part: BatchPart) -> tuple[torch.Tensor, ...]:
        length = min(MAX_LENGTH_S, *(len(self.recordings[row].workout) for row in part.rows))
        examples = []
        for row in part.rows:
            rng = np.random.default_rng([self.seed, row, 0 if part.epoch is None else 1 + part.epoch])
            recording = self.recordings[row]
            starts = recording.starts(length)
            start = starts[0] if rng.random() < FROM_THE_START else rng.choice(starts)
            examples.append(example(recording.part(slice(start, start + length)), rng, self.errors))
        return tuple(torch.from_numpy(np.stack(column)) for column in zip(*examples, strict=True))
