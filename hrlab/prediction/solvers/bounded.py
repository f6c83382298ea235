"""The full system's non-linear stage: a compiled loop forward, and the discrete adjoint backward.

Once the path is known, every step can be differentiated at once, and only a scalar recurrence is sequential.
"""

from typing import Any

import numba
import numpy as np
import torch
from numba.extending import register_jitable
from torch import Tensor

from hrlab.prediction.solvers.problem import Bounds, Problem, pull

MAX_STIFFNESS = 0.6  # |∂(dHR/dt)/∂HR| × step, up to which RK4 is good to about 0.01 bpm
register_jitable(pull)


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


def follow_demand(problem: Problem, bounds: Bounds, demand: Tensor) -> tuple[Tensor, bool]:
    """Heart rate, (B, T), chasing `demand`, (B, T), and whether the steps were short enough for it."""
    left = torch.exp(-problem.demand_rate * problem.step_s / 2)[:, None]
    middle = problem.drive + (demand - problem.drive) * left
    constants = [problem.hr_rate * problem.step_s, bounds.hr_min, bounds.hr_max, bounds.alpha, bounds.beta]
    inputs = problem.hr0, demand, middle, torch.stack(constants, 1)
    path, stiffness = _compiled(_march, *inputs)
    return _Follow.apply(*inputs, path), bool((stiffness <= MAX_STIFFNESS).all())
