"""One workout's recoveries as a figure, for a notebook."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hrlab.recovery import Interval
from hrlab.reports.page import COLOURS
from hrlab.workouts import Workout

STATUS_COLOURS = {"pass": COLOURS["recovery"], "flagged": COLOURS["flagged"], "rejected": COLOURS["effort"]}


def plot_recoveries(workout: Workout, intervals: Sequence[Interval]) -> Figure:
    """Heart rate, with each interval shaded by its status, and each valid HRR60 written above its peak."""
    figure = Figure(figsize=(11, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(np.arange(len(workout)) / 60, workout.hr, color=COLOURS["measured"], linewidth=0.8)
    bands = {}
    for interval in intervals:
        start, status = interval.start_s / 60, interval.quality_status
        bands[status] = axes.axvspan(
            start, start + interval.duration_s / 60, color=STATUS_COLOURS[status], alpha=0.3
        )
        if interval.hrr60_valid:
            axes.text(start, interval.hr_peak + 1, f"{interval.hrr60:.0f}", ha="center", va="bottom")
    axes.legend(bands.values(), bands, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    axes.set(
        xlabel="minutes; a number is a valid HRR60, which a later gate's rejection leaves standing",
        ylabel="heart rate, bpm",
    )
    return figure
