"""The plot of the heart rate to expect of a workout, planned or done."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from hrlab.outputs import atomic
from hrlab.reports.page import COLOURS
from hrlab.reports.trends import EffortUnit
from hrlab.workouts.sports import ON_FOOT

if TYPE_CHECKING:
    from hrlab.prediction.plans import PlanForecast

PACE_TICKS_MIN_PER_KM = (15, 9, 6, 5, 4, 3)


def basis(forecast: "PlanForecast") -> str:
    """What the forecast rests on, in a line."""
    workout, count = forecast.workout, forecast.expectation.n_history
    who = f"{workout.athlete}, " if workout.athlete else ""
    source = f"from {count} earlier workout{'s' * (count > 1)}" if count else "with no earlier workout"
    unseen = "; no model was trained on this sport" if forecast.expectation.unseen_sport else ""
    return f"{who}{workout.sport}, {source}{unseen}"


def plot_plan(forecast: "PlanForecast") -> Figure:
    """A plan's expected heart rate and its interval, over its steps."""
    return plot_expected(forecast.to_frame(), basis(forecast), forecast.workout.sport)


def write_report(path: Path, forecast: "PlanForecast") -> str:
    """Write the plot of a planned workout as a PNG, and return a summary."""
    with atomic(path) as temporary:
        plot_plan(forecast).savefig(temporary, format="png", dpi=100)
    hr = forecast.expectation.hr
    return (
        f"Planned {len(hr) / 60:.0f} minutes: {basis(forecast)}\n"
        f"Expected heart rate averages {hr.mean():.0f} bpm and peaks at {hr.max():.0f}: {path}"
    )


def plot_expected(table: pd.DataFrame, title: str, sport: str) -> Figure:
    """Expected heart rate and its interval over the effort, and the measured one if the table has `hr`."""
    figure, minutes = Figure(figsize=(11, 5), layout="constrained"), table["secs"] / 60
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1.3))
    colour = COLOURS["expected"]
    top.plot(minutes, table["hr_expected"], color=colour, label="expected")
    top.fill_between(
        minutes, table["hr_low"], table["hr_high"], color=colour, alpha=0.2, lw=0, label="90% interval"
    )
    if "hr" in table and table["hr"].notna().any():
        top.plot(minutes, table["hr"], color=COLOURS["measured"], lw=1, label="measured")
    top.set_title(title, parse_math=False)
    top.set(ylabel="heart rate, bpm", xmargin=0)
    top.grid(axis="y", alpha=0.3)
    top.legend(loc="lower right", frameon=False)

    by_power = "power" in table and not ("speed" in table and sport in ON_FOOT)
    channel = "power" if by_power else "speed"
    unit = EffortUnit.of(sport, channel)
    effort = table.get(channel, 0 * minutes) * unit.scale
    bottom.fill_between(minutes, effort, color=COLOURS["effort"], step="post", lw=0)
    bottom.set(xlabel="minutes", ylabel=f"{unit.name}, {unit.symbol}")
    bottom.set_ylim(bottom=0)
    if unit.name == "pace":
        ticks = [mps for pace in PACE_TICKS_MIN_PER_KM if (mps := 1000 / 60 / pace) <= bottom.get_ylim()[1]]
        bottom.set_yticks(ticks, [unit.number(mps) for mps in ticks])
    return figure
