"""The system to solve: dD/dt = B (u − D) and dHR/dt = A m(HR) (D − HR), where m is 1 without bounds."""

from dataclasses import dataclass
from typing import Any

from torch import Tensor

ROUNDING = 0.1  # of half the range between the bounds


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
