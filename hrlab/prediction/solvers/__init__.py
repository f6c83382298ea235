"""Solvers of the heart-rate ODE. Each maps a `Problem` to heart rate, (B, T), at the start of every step."""

from collections.abc import Callable

from torch import Tensor

from hrlab.prediction.solvers.exact import solve_exact
from hrlab.prediction.solvers.problem import Bounds, Problem
from hrlab.prediction.solvers.reference import solve_torchdiffeq

SOLVERS: dict[str, Callable[[Problem], Tensor]] = {"exact": solve_exact, "torchdiffeq": solve_torchdiffeq}

__all__ = ["SOLVERS", "Bounds", "Problem"]
