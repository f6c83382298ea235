"""Solvers of the heart-rate ODE. Each maps a `Problem` to heart rate, (B, T), at the start of every step.

The system is dD/dt = B (u − D) and dHR/dt = A m(HR) (D − HR), where m is 1 without bounds.
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn.functional import pad

CHUNK = 32
NEGLIGIBLE = 40.0  # exp(−40) is lost in rounding, and smaller numbers slow a CPU down
MIN_STEP_S = 0.2  # a stiff system's step is halved until it is below this


@dataclass(frozen=True)
class Bounds:
    """The terms that only the full system has. Each is (B,)."""

    hr_min: Tensor
    hr_max: Tensor
    alpha: Tensor
    beta: Tensor


@dataclass(frozen=True)
class Problem:
    """`drive` is u, (B, T), held over each step. The other tensors are (B,), with rates in 1/s."""

    drive: Tensor
    hr_rate: Tensor
    demand_rate: Tensor
    hr0: Tensor
    demand0: Tensor
    step_s: float = 1.0
    bounds: Bounds | None = None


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


def _relax(rate: Tensor, initial: Tensor, inflow: Tensor) -> Tensor:
    """x[0] = initial, and x[t+1] = exp(−rate) x[t] + inflow[t]."""
    return decay_scan(rate, torch.cat([initial[:, None], inflow[:, :-1]], 1))


def _coupling(a: Tensor, b: Tensor) -> Tensor:
    """a (exp(−b) − exp(−a)) / (a − b), through a series where a is close to b and that is 0/0."""
    half = (a - b) / 2
    close = half.abs() < 0.1
    series = torch.exp(-(a + b) / 2) * (1 + half**2 / 6 + half**4 / 120 + half**6 / 5040)
    direct = (torch.expm1(-b) - torch.expm1(-a)) / torch.where(close, 1.0, a - b)
    return a * torch.where(close, series, direct)


def solve_exact(problem: Problem) -> Tensor:
    """Exact without bounds. With them, demand is still exact and heart rate takes compiled RK4 steps."""
    a, b, drive = problem.hr_rate * problem.step_s, problem.demand_rate * problem.step_s, problem.drive
    demand = _relax(b, problem.demand0, -torch.expm1(-b)[:, None] * drive)
    if problem.bounds is not None:
        from hrlab.prediction.bounded_ode import follow_demand  # imports numba

        middle = drive + (demand - drive) * torch.exp(-problem.demand_rate * problem.step_s / 2)[:, None]
        constants = torch.stack([problem.hr_rate * problem.step_s, *vars(problem.bounds).values()], 1)
        hr, accurate = follow_demand(problem.hr0, demand, middle, constants)
        if accurate or problem.step_s < MIN_STEP_S:
            return hr
        halved = replace(problem, drive=drive.repeat_interleave(2, 1), step_s=problem.step_s / 2)
        return solve_exact(halved)[:, ::2]
    coupling = _coupling(a, b)[:, None]
    return _relax(a, problem.hr0, coupling * demand - (torch.expm1(-a)[:, None] + coupling) * drive)


def solve_torchdiffeq(problem: Problem) -> Tensor:
    """(B, T) heart rate in bpm, by RK4 one step at a time."""
    from torchdiffeq import odeint

    from hrlab.prediction.bounded_ode import pull

    drives, bounds = problem.drive.unbind(1), problem.bounds
    rates = torch.stack([problem.demand_rate, problem.hr_rate]) * problem.step_s

    def slope(step: Tensor, state: Tensor) -> Tensor:
        demand, hr = state
        gap = demand - hr if bounds is None else pull(hr, demand, *vars(bounds).values())
        return rates * torch.stack([drives[int(step)] - demand, gap])

    steps = torch.arange(len(drives)).to(problem.drive)
    initial = torch.stack([problem.demand0, problem.hr0])
    # `perturb` keeps each step's first and last evaluation inside it, where the drive is constant.
    return odeint(slope, initial, steps, method="rk4", options={"perturb": True})[:, 1].T


SOLVERS = {"exact": solve_exact, "torchdiffeq": solve_torchdiffeq}
