"""Loops that numba compiles, but only once there is enough work to pay for loading it."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

BREAK_EVEN_STEPS = 1_000_000  # Python takes 0.3 s over these, and numba 0.7 s to load


class Loop:
    """A function of arrays, with `steps`, which says from its arguments how many turns its loop takes.

    It must compute in float64, so that Python and numba give the same numbers.
    """

    _every: ClassVar[list["Loop"]] = []
    _steps_so_far: ClassVar[int] = 0

    def __init__(self, function: Callable[..., np.ndarray], steps: Callable[..., int]) -> None:
        self.in_python, self._steps = function, steps
        self._compiled: Callable[..., np.ndarray] | None = None
        self._every.append(self)

    @classmethod
    def compile_all(cls) -> None:
        """Use numba from now on."""
        import numba

        for loop in cls._every:
            try:
                loop._compiled = loop._compiled or numba.njit(cache=True)(loop.in_python)
            except RuntimeError:  # there is no folder that numba may write its cache to
                loop._compiled = numba.njit(loop.in_python)

    def __call__(self, *arguments: Any) -> np.ndarray:
        if not self._compiled:
            Loop._steps_so_far += self._steps(*arguments)
            if Loop._steps_so_far > BREAK_EVEN_STEPS:
                self.compile_all()
        return (self._compiled or self.in_python)(*arguments)


def loop(
    steps: Callable[..., int] = lambda values, *_: len(values),
) -> Callable[[Callable[..., np.ndarray]], Loop]:
    """A decorator that makes a function a `Loop`."""
    return lambda function: Loop(function, steps)
