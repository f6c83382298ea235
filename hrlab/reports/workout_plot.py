"""One workout as it was recorded."""

import numpy as np
from matplotlib.figure import Figure

from hrlab.reports.page import COLOURS
from hrlab.workouts import Workout
from hrlab.workouts.workout import UNITS

DRAWN = ("hr", "power", "speed", "cadence", "altitude")


def plot_channels(workout: Workout) -> Figure:
    """A chart for each of the main channels that it has."""
    names = [name for name in DRAWN if workout.has(name)] or ["hr"]
    figure = Figure(figsize=(11, 0.8 + 1.3 * len(names)), layout="constrained")
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], names, strict=True):
        values = np.where(workout.paused, np.nan, workout.channel(name))
        axes.plot(np.arange(len(workout)) / 60, values, color=COLOURS["measured"], lw=0.8)
        axes.set_ylabel(f"{name}, {UNITS[name]}")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[-1].set_xlabel("minutes")
    return figure
