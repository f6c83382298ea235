"""Mixed precision suits a network's layers, but not least squares or a long recurrence."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


@contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Suspend autocasting. In bfloat16, heart rates over 128 bpm are a whole beat apart."""
    with torch.autocast(device.type, enabled=False):
        yield
