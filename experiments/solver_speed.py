"""The fast solvers against RK4 in torchdiffeq, side by side: python experiments/solver_speed.py

Times the solver alone, forward and backward, and a whole training step, on 64 simulated workouts of 4,025 s.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial

import torch

from hrlab.prediction.batch import collate, padded
from hrlab.prediction.models import FullOde, ReducedOde
from hrlab.prediction.module import TrainingItem
from hrlab.prediction.signals import coarsen
from hrlab.prediction.solvers import SOLVERS, Problem
from hrlab.workouts.simulate import simulate

BATCH, SECONDS = 64, 4025
REPEATS = {"exact": 100, "torchdiffeq": 5}


def compare(title: str, make: Callable[[str], Callable[[], None]]) -> None:
    median_ms = {}
    for solver, repeats in REPEATS.items():
        work, times = make(solver), []
        for _ in range(1 + repeats):
            started = time.perf_counter()
            work()
            times.append(1000 * (time.perf_counter() - started))
        median_ms[solver] = statistics.median(times[1:])
    fast, slow = median_ms.values()
    print(f"{title}: {fast:.1f} ms against {slow:.0f} ms, {slow / fast:.0f} times faster")


def solve(solver: str) -> Callable[[], None]:
    rates, levels = 0.01 + 0.05 * torch.rand(2, BATCH), 80 + 40 * torch.rand(2, BATCH)
    leaves = [
        leaf.clone().requires_grad_() for leaf in (90 + 90 * torch.rand(BATCH, SECONDS), *rates, *levels)
    ]
    return lambda: SOLVERS[solver](Problem(*leaves)).square().mean().backward()


def training_step(kind: type[ReducedOde], solver: str, **settings: int) -> Callable[[], None]:
    torch.manual_seed(0)
    model, items = kind(solver=solver, **settings), []
    for workout in simulate(1, BATCH, duration_s=(SECONDS, SECONDS)):
        example = model.example(
            workout, [item.past for item in items[::-1][: model.settings.history_workouts]]
        )
        items.append(
            TrainingItem(
                example, coarsen(workout.hr, model.settings.step_s), model.past_workout(workout, example)
            )
        )
    model.prepare(items)
    optimiser = torch.optim.AdamW(model.parameters(), model.settings.learning_rate, fused=True)

    def step() -> None:
        batch = collate([item.example for item in items], model.summary_size)
        optimiser.zero_grad()
        model.loss(model(batch), padded([item.target for item in items])).mean().backward()
        optimiser.step()

    return step


print(f"{torch.get_num_threads()} threads")
compare("Solver at 1 Hz, forward and backward", solve)
compare("Training step of ode_reduced", partial(training_step, ReducedOde))
compare("The same with model.step_s=1", partial(training_step, ReducedOde, step_s=1))
compare("Training step of ode_full", partial(training_step, FullOde))
