"""The full system's non-linear stage: a compiled loop forward, and the discrete adjoint backward.

Once the path is known, every step can be differentiated at once, and only a scalar recurrence is sequential.
"""

from typing import Any

import numba
import numpy as np
import torch
from numba.extending import register_jitable
from torch import Tensor

from hrlab.prediction.solvers.problem import Bounds, Problem, mobility

MARGIN_BPM = 1e-3  # keeps a step from landing on a bound, from which there is no way back
register_jitable(mobility)


@register_jitable
def _step(hr: Any, start: Any, middle: Any, end: Any, rate: Any, bounds: tuple[Any, Any, Any, Any]) -> Any:
    """One RK4 step, for tensors or floats, given demand at its start, middle and end."""
    k1 = rate * mobility(hr, *bounds) * (start - hr)
    k2 = rate * mobility(hr + k1 / 2, *bounds) * (middle - hr - k1 / 2)
    k3 = rate * mobility(hr + k2 / 2, *bounds) * (middle - hr - k2 / 2)
    k4 = rate * mobility(hr + k3, *bounds) * (end - hr - k3)
    return hr + (k1 + 2 * k2 + 2 * k3 + k4) / 6


@numba.njit(cache=True)
def _march(hr0: np.ndarray, demand: np.ndarray, middle: np.ndarray, constants: np.ndarray) -> np.ndarray:
    path = np.empty_like(demand)
    for i in range(len(path)):
        rate, low, high, alpha, beta = constants[i]
        hr = path[i, 0] = hr0[i]
        for t in range(path.shape[1] - 1):
            hr = _step(hr, demand[i, t], middle[i, t], demand[i, t + 1], rate, (low, high, alpha, beta))
            hr = path[i, t + 1] = min(max(hr, low + MARGIN_BPM), high - MARGIN_BPM)
    return path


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
    @staticmethod
    def forward(ctx: Any, hr0: Tensor, demand: Tensor, middle: Tensor, constants: Tensor) -> Tensor:
        path = _compiled(_march, hr0, demand, middle, constants)
        ctx.save_for_backward(path, demand, middle, constants)
        return path

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor, ...]:  # type: ignore[override]
        path, demand, middle, constants = (saved.detach().requires_grad_() for saved in ctx.saved_tensors)
        with torch.enable_grad():
            rate, low, high, alpha, beta = constants[:, :, None].unbind(1)
            after = _step(
                path[:, :-1], demand[:, :-1], middle[:, :-1], demand[:, 1:], rate, (low, high, alpha, beta)
            )
            after = after.clamp(low + MARGIN_BPM, high - MARGIN_BPM)
        (slope,) = torch.autograd.grad(after, path, torch.ones_like(after), retain_graph=True)
        total = _compiled(_adjoint, slope, upstream)
        return total[:, 0], *torch.autograd.grad(after, (demand, middle, constants), total[:, 1:])


def follow_demand(problem: Problem, bounds: Bounds, demand: Tensor) -> Tensor:
    """Heart rate, (B, T), chasing `demand`, (B, T), between its bounds."""
    left = torch.exp(-problem.demand_rate * problem.step_s / 2)[:, None]
    middle = problem.drive + (demand - problem.drive) * left
    constants = [problem.hr_rate * problem.step_s, bounds.hr_min, bounds.hr_max, bounds.alpha, bounds.beta]
    return _Follow.apply(problem.hr0, demand, middle, torch.stack(constants, 1))
