"""The fast solver. With the drive held over a step, each linear stage has a closed-form update."""

from dataclasses import replace

import torch
from torch import Tensor

from hrlab.prediction.solvers.problem import Problem
from hrlab.prediction.solvers.scan import decay_scan

MIN_STEP_S = 0.2  # a stiff system's step is halved until it is below this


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
        from hrlab.prediction.solvers.bounded import follow_demand

        hr, accurate = follow_demand(problem, problem.bounds, demand)
        if accurate or problem.step_s < MIN_STEP_S:
            return hr
        halved = replace(problem, drive=drive.repeat_interleave(2, 1), step_s=problem.step_s / 2)
        return solve_exact(halved)[:, ::2]
    coupling = _coupling(a, b)[:, None]
    return _relax(a, problem.hr0, coupling * demand - (torch.expm1(-a)[:, None] + coupling) * drive)
