"""First-order linear recurrences without a loop over time, in plain differentiable torch operations."""

import torch
from torch import Tensor
from torch.nn.functional import pad

CHUNK = 32
NEGLIGIBLE = 40.0  # exp(−40) is lost in rounding, and smaller numbers slow a CPU down


def _decay(exponent: Tensor) -> Tensor:
    return torch.exp(-exponent.clamp(max=NEGLIGIBLE))


def decay_scan(rate: Tensor, inflow: Tensor) -> Tensor:
    """x[t] = exp(−rate) x[t−1] + inflow[t] from x[−1] = 0. `rate` is (B,), `inflow` and x are (B, T).

    Within a chunk this is one matrix product. The chunks' last values obey the same recurrence.
    """
    batch, length = inflow.shape
    size = min(CHUNK, length)
    steps = torch.arange(size, device=inflow.device, dtype=inflow.dtype)
    delay = steps - steps[:, None]
    response = _decay(rate[:, None, None] * delay.clamp(min=0)) * (delay >= 0)
    chunks = pad(inflow, (0, -length % size)).view(batch, -1, size) @ response
    if length > size:
        carried = pad(decay_scan(rate * size, chunks[:, :-1, -1]), (1, 0))
        chunks = torch.baddbmm(chunks, carried[:, :, None], _decay(rate[:, None, None] * (steps + 1)))
    return chunks.flatten(1)[:, :length]


def varying_scan(keep: Tensor, inflow: Tensor) -> Tensor:
    """x[t] = keep[t] x[t−1] + inflow[t] from x[−1] = 0, along dimension 1 of (B, T, N), by pairing steps."""
    length = inflow.shape[1]
    if length == 1:
        return inflow
    keep_even, keep_odd = pad(keep, (0, 0, 0, length % 2)).unflatten(1, (-1, 2)).unbind(2)
    in_even, in_odd = pad(inflow, (0, 0, 0, length % 2)).unflatten(1, (-1, 2)).unbind(2)
    odd = varying_scan((keep_odd * keep_even).clamp(min=1e-15), keep_odd * in_even + in_odd)
    even = keep_even * pad(odd[:, :-1], (0, 0, 1, 0)) + in_even
    return torch.stack([even, odd], 2).flatten(1, 2)[:, :length]
