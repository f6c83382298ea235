"""Plots of one workout: its measured, expected and repaired heart rate over its effort, or its plain channels."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab.palette import COLOURS
from hrlab.reports.charts import Chart, extent, ticks
from hrlab.workouts import Workout
from hrlab.workouts.channels import UNITS
from hrlab.workouts.signals import spans
from hrlab.workouts.sports import ON_FOOT
from hrlab.workouts.workout import Z90

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWN = ("hr", "power", "speed", "cadence", "altitude")
EFFORTS = {name: f"{name}, {UNITS[name]}" for name in ("power", "speed", "cadence")}
HEART_RATES = {  # by column, the label and the colour
    "hr_expected": ("expected", "expected"),
    "hr_reference": ("reference", "reference"),
    "hr_other": ("other sensor", "reference"),
    "hr_raw": ("recorded", "measured"),
}
SHADES = {True: ("finding, repaired", "repaired"), False: ("finding, not repaired", "fault")}
MAX_LABELS, WIDTH = 8, 1100
Key = dict[str, tuple[str, str]]  # a chart's legend: by label, a sign and a colour


@dataclass
class _Panel:
    """What one chart shows. Each array has a value a second, and each colour is a name in the palette."""

    title: str
    lines: dict[str, tuple[str, np.ndarray]] = field(default_factory=dict)  # by label, with its colour
    area: tuple[str, np.ndarray, np.ndarray] | None = None  # its colour, and its lower and upper edges
    limits: tuple[float, float] = (0.0, 1.0)


def by_importance(findings: pd.DataFrame) -> pd.DataFrame:
    """The longest first, and dropouts last."""
    return findings.iloc[np.lexsort((findings["start_s"] - findings["end_s"], findings["kind"] == "dropout"))]


def _where(mask: np.ndarray, values: pd.Series) -> np.ndarray:
    """`values` in `mask` and a second beside it, so that a repaired line meets the measured one."""
    return np.where(np.convolve(mask, np.ones(3))[1:-1] > 0, values, np.nan)


def _heart_rate(samples: pd.DataFrame, findings: pd.DataFrame, sport: str) -> _Panel:
    panel, margin = _Panel("heart rate, bpm"), Z90 * samples["hr_sd"].to_numpy()
    if (findings["kind"] == "cadence_lock").any():
        cadence = samples["cadence"].where(samples["cadence"] > 30).to_numpy()
        panel.lines["cadence"] = "flagged", cadence * (2 if sport in ON_FOOT else 1)
    for name, (label, colour) in HEART_RATES.items():
        panel.lines |= {label: (colour, samples[name].to_numpy())} if name in samples else {}
    repaired = _where(np.isfinite(margin), samples["hr"])
    panel.area = "repaired", repaired - margin, repaired + margin
    if np.isfinite(margin).any():
        panel.lines["repaired, with 90% band"] = "repaired", repaired
    panel.limits = extent(np.concatenate([*panel.area[1:], *(y for _, y in panel.lines.values())]), 5)
    return panel


def _effort(samples: pd.DataFrame) -> _Panel:
    name = next((name for name in EFFORTS if name in samples and samples[name].max() > 0), None)
    if name is None:
        return _Panel("no effort channel")
    values, raw = samples[name], samples.get(f"{name}_raw", samples[name]).to_numpy()
    changed, top = (values.notna() & (values != raw)).to_numpy(), 1.2 * values[values > 0].quantile(0.995)
    lines = {"repaired": ("repaired", _where(changed, values))} if changed.any() else {}
    return _Panel(EFFORTS[name], lines, ("effort", 0 * raw, raw), (0, top))


def _shades(findings: pd.DataFrame, channel: str, duration_s: int) -> list[tuple[Any, str]]:
    """A channel's findings, each with its label, which is empty where there is no room for it."""
    shades, labelled = [], list[float]()
    for finding in by_importance(findings[findings["channel"] == channel]).itertuples():
        middle = (finding.start_s + finding.end_s) / 2
        has_room = len(labelled) < MAX_LABELS and all(abs(middle - at) > duration_s / 12 for at in labelled)
        labelled += [middle] * has_room
        shades.append((finding, finding.kind.replace("_", " ") * has_room))
    return shades


def _by_pixel(values: np.ndarray) -> np.ndarray:
    """(N, 2) the least and the greatest value in each pixel's seconds, so that a spike still shows."""
    starts = np.arange(0, len(values), -(-len(values) // WIDTH))
    return np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])


def workout_charts(samples: pd.DataFrame, findings: pd.DataFrame, sport: str) -> list[tuple[Chart, Key]]:
    """`samples` is a file of cleaned/. `findings` are its rows of findings.csv."""
    length, plots = len(samples), []
    time_s = _by_pixel(np.arange(length))[:, 0]
    labels = {
        60 * minute: f"{minute} min" for minute in ticks(0, 0.98 * length / 60, 12)
    }  # clear of the edge
    panels = {"hr": (_heart_rate(samples, findings, sport), 260), "power": (_effort(samples), 95)}
    for channel, (panel, height) in panels.items():
        chart = Chart(
            panel.title, (WIDTH, height), (0, length), panel.limits, labels if channel == "power" else {}
        )
        key = {label: ("—", colour) for label, (colour, _) in panel.lines.items()}
        if panel.area:
            colour, low, high = panel.area[0], _by_pixel(panel.area[1])[:, 0], _by_pixel(panel.area[2])[:, 1]
            for a, b in spans(np.isfinite(high)).tolist():
                around = np.append(time_s[a:b], time_s[a:b][::-1]), np.append(low[a:b], high[a:b][::-1])
                chart.line(f"{'band' if channel == 'hr' else 'area'} {colour}", *around)
        for finding, label in _shades(findings, channel, length):
            meaning, colour = SHADES[bool(finding.repaired)]
            chart.band(colour, finding.start_s, finding.end_s, finding.kind.replace("_", " "), label)
            key[meaning] = "▒", colour
        for colour, values in panel.lines.values():
            chart.line(colour, time_s.repeat(2), _by_pixel(values).ravel())
        plots.append((chart, key))
    return plots


def plot_workout(samples: pd.DataFrame, findings: pd.DataFrame, sport: str) -> "Figure":
    """The same as `workout_charts`, as a figure."""
    from matplotlib.figure import Figure

    figure, minutes = Figure(figsize=(12, 3.6), layout="constrained"), np.arange(len(samples)) / 60
    panels = {"hr": _heart_rate(samples, findings, sport), "power": _effort(samples)}
    charts = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    for axes, (channel, panel) in zip(charts, panels.items(), strict=True):
        if panel.area:
            alpha = 0.2 if channel == "hr" else 1
            axes.fill_between(minutes, *panel.area[1:], color=COLOURS[panel.area[0]], alpha=alpha, lw=0)
        for label, (colour, values) in panel.lines.items():
            axes.plot(minutes, values, color=COLOURS[colour], lw=0.9, label=label)
        for finding, label in _shades(findings, channel, len(samples)):
            (meaning, colour), span = (
                SHADES[bool(finding.repaired)],
                (finding.start_s / 60, finding.end_s / 60),
            )
            axes.axvspan(*span, color=COLOURS[colour], alpha=0.15, label=meaning)
            axes.text(np.mean(span), panel.limits[1], label, ha="center", va="top", size=8, c=COLOURS[colour])
        axes.set(ylabel=panel.title, ylim=panel.limits, xmargin=0)
        axes.spines[["top", "right"]].set_visible(False)
    legend = {
        name: each for axes in charts for each, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend, ncols=8, frameon=False, fontsize=8, loc="outside upper right")
    charts[1].set_xlabel("minutes")
    return figure


def plot_channels(workout: Workout) -> "Figure":
    """A chart for each of the main channels that it has."""
    from matplotlib.figure import Figure

    names = [name for name in DRAWN if workout.has(name)] or ["hr"]
    figure = Figure(figsize=(11, 0.8 + 1.3 * len(names)), layout="constrained")
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], names, strict=True):
        values = np.where(workout.paused, np.nan, workout.channel(name))
        axes.plot(np.arange(len(workout)) / 60, values, color=COLOURS["measured"], lw=0.8)
        axes.set_ylabel(f"{name}, {UNITS[name]}")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[-1].set_xlabel("minutes")
    return figure
