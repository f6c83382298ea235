"""The reference solver: RK4 in torchdiffeq, one step at a time."""

import torch
from torch import Tensor

from hrlab.prediction.solvers.problem import Problem, pull


def solve_torchdiffeq(problem: Problem) -> Tensor:
    """(B, T) heart rate in bpm, by RK4 one step at a time."""
    from torchdiffeq import odeint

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
