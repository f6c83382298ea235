from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.linalg import expm

from hrlab.prediction.solvers import SOLVERS, Bounds, Problem, decay_scan, varying_scan

HR_RATES = [0.03, 0.05, 0.05, 0.05, 0.006]
DEMAND_RATES = [0.1, 0.05, 0.0500001, 0.051, 0.01]  # apart, equal, and close twice


def leaves(steps, dtype, bounded):
    generator = torch.Generator().manual_seed(0)
    levels = 90 + 90 * torch.rand(5, steps // 50 + 1, generator=generator)
    values = [levels.repeat_interleave(50, 1)[:, :steps], HR_RATES, DEMAND_RATES, [95.0] * 5, [110.0] * 5]
    if bounded:
        values += [[60.0] * 5, [200, 190, 185, 170, 200], [0.1, 0.5, 1, 2, 3], [1, 0.5, 0.1, 0.3, 2]]
    return [torch.as_tensor(value, dtype=dtype).clone().requires_grad_() for value in values]


def solve(solver, steps, step_s, dtype, bounded=False):
    inputs = leaves(steps, dtype, bounded)
    substeps = 2 * step_s if bounded and solver == "torchdiffeq" else 1  # it cannot shorten its own steps
    drive, bounds = inputs[0].repeat_interleave(substeps, 1), Bounds(*inputs[5:]) if bounded else None
    hr = SOLVERS[solver](Problem(drive, *inputs[1:5], step_s / substeps, bounds))[:, ::substeps]
    gradients = torch.autograd.grad(((hr - 130) ** 2).mean(1).sum(), inputs)
    return hr.detach().double(), [gradient.double() for gradient in gradients]


@pytest.mark.parametrize(
    ("steps", "step_s", "bounded"),
    [(600, 1, False), (12 * 900, 4, False), (600, 1, True), (200, 5, True)],
    ids=["reduced", "reduced-12-hours", "full", "full-5s"],
)
def test_values_and_gradients_agree_with_torchdiffeq(steps, step_s, bounded):
    fast, fast_gradients = solve("exact", steps, step_s, torch.float32, bounded)
    slow, slow_gradients = solve("torchdiffeq", steps, step_s, torch.float64, bounded)
    assert (fast - slow).abs().max() < 0.01
    for ours, reference in zip(fast_gradients, slow_gradients, strict=True):
        assert reference.abs().max() > 0
        assert (ours - reference).abs().max() < 3e-3 * reference.abs().max()


def test_twelve_hours_at_one_hertz_match_the_matrix_exponential():
    inputs = [leaf.detach() for leaf in leaves(12 * 3600, torch.float32, False)]
    hr = SOLVERS["exact"](Problem(*inputs)).numpy()
    updates = np.array(
        [expm([[-b, 0, b], [a, -a, 0], [0, 0, 0]]) for a, b in zip(HR_RATES, DEMAND_RATES, strict=True)]
    )
    state, worst = np.tile([110.0, 95.0, 0.0], (5, 1)), 0.0
    for t, drive in enumerate(inputs[0].numpy().T):
        worst = max(worst, np.abs(state[:, 1] - hr[:, t]).max())
        state[:, 2] = drive
        state = np.einsum("bij,bj->bi", updates, state)
    assert worst < 0.01


def test_the_full_system_stays_within_its_bounds():
    inputs = [leaf.detach() for leaf in leaves(1500, torch.float32, True)]
    problem = Problem(*inputs[:5], 5, Bounds(*inputs[5:]))
    high, low = (SOLVERS["exact"](replace(problem, drive=torch.full((5, 1500), u))) for u in (250.0, 30.0))
    assert (high <= problem.bounds.hr_max[:, None] + 1e-3).all() and high[:, -1].min() > 165
    assert low.min() >= 59.999 and low[:, -1].max() < 80


@pytest.mark.parametrize("length", [1, 2, 31, 32, 33, 1025])
def test_scans_equal_a_loop(length):
    torch.manual_seed(0)
    rate, keep, inflow = torch.tensor([0.01, 2.0]), torch.rand(2, length), torch.randn(2, length)
    constant, varying = inflow.clone(), inflow.clone()
    for t in range(1, length):
        constant[:, t] += torch.exp(-rate) * constant[:, t - 1]
        varying[:, t] += keep[:, t] * varying[:, t - 1]
    torch.testing.assert_close(decay_scan(rate, inflow), constant, atol=1e-4, rtol=1e-4)
    torch.testing.assert_close(varying_scan(keep[..., None], inflow[..., None])[..., 0], varying)


def test_the_exact_solver_stays_on_the_inputs_device():
    inputs = [leaf.to("meta") for leaf in leaves(100, torch.float32, False)]
    assert SOLVERS["exact"](Problem(*inputs)).device.type == "meta"
