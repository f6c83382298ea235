"""The full system's non-linear stage: a compiled loop forward, and the discrete adjoint backward.

Once the path is known, every step can be differentiated at once, and only a scalar recurrence is sequential.
"""

from typing import Any

import numba
import numpy as np
import torch
from numba.extending import register_jitable
from torch import Tensor

MAX_STIFFNESS = 0.6  # |∂(dHR/dt)/∂HR| × step, up to which RK4 is good to about 0.01 bpm
ROUNDING = 0.1  # of half the range between the bounds


@register_jitable
def pull(hr: Any, demand: Any, hr_min: Any, hr_max: Any, alpha: Any, beta: Any) -> Any:
    """(HR − HRmin)^α (HRmax − HR)^β (D − HR), for tensors or floats, with distances in halves of the range.

    Taken literally, a power below 1 has an infinite slope at its bound, and a heart rate that gets there
    never leaves. So close to a bound, its factor is rounded: linear on the way in, constant on the way out.
    """
    above = 2 * (hr - hr_min) / (hr_max - hr_min)
    below = 2 - above
    round_above, round_below = (above * above + ROUNDING**2) ** 0.5, (below * below + ROUNDING**2) ** 0.5
    gap = demand - hr
    rising = (gap + abs(gap)) / 2
    directed = rising * round_above * below + (gap - rising) * above * round_below
    return round_above ** (alpha - 1) * round_below ** (beta - 1) * directed


@register_jitable
def _slopes(hr: Any, start: Any, middle: Any, end: Any, rate: Any, bounds: Any) -> Any:
    """An RK4 step's first three slopes and its result, for tensors or floats, given demand along the step."""
    k1 = rate * pull(hr, start, *bounds)
    k2 = rate * pull(hr + k1 / 2, middle, *bounds)
    k3 = rate * pull(hr + k2 / 2, middle, *bounds)
    k4 = rate * pull(hr + k3, end, *bounds)
    return k1, k2, k3, hr + (k1 + 2 * k2 + 2 * k3 + k4) / 6


@numba.njit(cache=True)
def _march(hr0: np.ndarray, demand: np.ndarray, middle: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """(2, B, T): the path, and the stiffness that each step met."""
    out = np.zeros((2, *demand.shape))
    for i in range(len(demand)):
        rate, low, high, alpha, beta = constants[i]
        hr = out[0, i, 0] = hr0[i]
        for t in range(1, demand.shape[1]):
            bounds = low, high, alpha, beta
            k1, k2, k3, hr = _slopes(hr, demand[i, t - 1], middle[i, t - 1], demand[i, t], rate, bounds)
            out[0, i, t], out[1, i, t] = hr, 2 * abs(k3 - k2) / (abs(k2 - k1) + 1e-3)
    return out


@numba.njit(cache=True)
def _adjoint(slope: np.ndarray, upstream: np.ndarray) -> np.ndarray:
    total = upstream.copy()
    for i in range(len(total)):
        for t in range(total.shape[1] - 2, -1, -1):
            total[i, t] += slope[i, t] * total[i, t + 1]
    return total


def _compiled(function: Any, *tensors: Tensor) -> Tensor:
    arrays = (np.ascontiguousarray(tensor.detach().cpu().numpy(), np.float64) for tensor in tensors)
    return torch.from_numpy(function(*arrays)).to(tensors[0])


class _Follow(torch.autograd.Function):
    """Attaches its gradient to a path that `_march` found."""

    @staticmethod
    def forward(
        ctx: Any, hr0: Tensor, demand: Tensor, middle: Tensor, constants: Tensor, path: Tensor
    ) -> Tensor:
        ctx.save_for_backward(path, demand, middle, constants)
        return path.clone()

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        path, demand, middle, constants = (saved.detach().requires_grad_() for saved in ctx.saved_tensors)
        with torch.enable_grad():
            rate, *bounds = constants[:, :, None].unbind(1)
            after = _slopes(path[:, :-1], demand[:, :-1], middle[:, :-1], demand[:, 1:], rate, bounds)[-1]
        (slope,) = torch.autograd.grad(after, path, torch.ones_like(after), retain_graph=True)
        total = _compiled(_adjoint, slope, upstream)
        return total[:, 0], *torch.autograd.grad(after, (demand, middle, constants), total[:, 1:]), None


def follow_demand(hr0: Tensor, demand: Tensor, middle: Tensor, constants: Tensor) -> tuple[Tensor, bool]:
    """(B, T) heart rate from (B,) `hr0`, and whether the steps were short enough for it.

    `demand` and `middle` are (B, T), at the start and in the middle of each step. `constants` is (B, 5): the rate
    for a step, HRmin, HRmax, α and β.
    """
    path, stiffness = _compiled(_march, hr0, demand, middle, constants)
    return _Follow.apply(hr0, demand, middle, constants, path), bool((stiffness <= MAX_STIFFNESS).all())
