"""The Bland-Altman plot, for `validate` and `benchmark`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hrlab.reports.page import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DOTS = 30_000  # more are thinned evenly, since they would only hide each other
SOLID_DOTS = 1500  # up to about this many, each dot is drawn in full


def draw_bland_altman(
    axes: "Axes", reading: np.ndarray, reference: np.ndarray, lines_bpm: Sequence[float], title: str
) -> None:
    """Draw each pair's difference against its mean. `lines_bpm` are the lower limit, the bias and the upper limit."""
    step = max(1, len(reading) // MAX_DOTS)
    mean, difference = ((reading + reference) / 2)[::step], (reading - reference)[::step]
    alpha = float(np.clip(SOLID_DOTS / max(len(mean), 1), 0.08, 0.6))
    axes.plot(mean, difference, ".", color=COLOURS["measured"], ms=3, mew=0, alpha=alpha)
    for level, style in zip(lines_bpm, ("--", "-", "--"), strict=True):
        if np.isfinite(level):
            axes.axhline(level, color=COLOURS["expected"], lw=1, ls=style)
    axes.set(
        title=title.replace("$", r"\$"), xlabel="mean of the two, bpm", ylabel="reading minus reference, bpm"
    )
