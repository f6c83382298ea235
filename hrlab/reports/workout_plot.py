"""One workout: as it was recorded, and with its measured, expected and repaired heart rate over its effort."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hrlab.reports.page import COLOURS
from hrlab.workouts import Workout
from hrlab.workouts.expectation import Z90
from hrlab.workouts.sports import ON_FOOT
from hrlab.workouts.workout import UNITS

DRAWN = ("hr", "power", "speed", "cadence", "altitude")
EFFORTS = {"power": "power, W", "speed": "speed, m/s", "cadence": "cadence, rpm"}
SHADES = {True: COLOURS["repaired"], False: COLOURS["fault"]}  # of a finding, by whether it was repaired
OTHER_SENSORS = {"hr_reference": "reference", "hr_other": "other sensor"}
MAX_LABELS, MAX_POINTS = 8, 1500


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


def by_importance(findings: pd.DataFrame) -> pd.DataFrame:
    """The longest first, and dropouts last."""
    return findings.iloc[np.lexsort((findings["start_s"] - findings["end_s"], findings["kind"] == "dropout"))]


def _near(mask: pd.Series) -> pd.Series:
    """`mask` widened by a second, so that a repaired line meets the measured one."""
    return mask.rolling(3, center=True, min_periods=1).max() > 0


def _shade(axes: Axes, findings: pd.DataFrame, duration_s: int) -> None:
    thinnest_s, whole_height = duration_s / 600, axes.get_xaxis_transform()
    for repaired, own in findings.groupby("repaired"):
        widths = (own["end_s"] - own["start_s"]).clip(lower=thinnest_s)
        bars = list(zip(own["start_s"] / 60, widths / 60, strict=True))
        colour, label = SHADES[bool(repaired)], "finding, repaired" if repaired else "finding, not repaired"
        axes.broken_barh(bars, (0, 1), transform=whole_height, color=colour, alpha=0.15, lw=0, label=label)
    labelled: list[float] = []
    for finding in by_importance(findings).itertuples():
        middle = (finding.start_s + finding.end_s) / 2
        if len(labelled) < MAX_LABELS and all(abs(middle - other) > duration_s / 12 for other in labelled):
            labelled.append(middle)
            style = {"ha": "center", "va": "top", "fontsize": 8, "color": SHADES[bool(finding.repaired)]}
            axes.text(middle / 60, 0.98, finding.kind.replace("_", " "), style, transform=whole_height)


def _heart_rate(axes: Axes, samples: pd.DataFrame, cadence_factor: int) -> None:
    minutes, repaired = samples["secs"] / 60, samples["hr_sd"].notna()
    if cadence_factor:
        rhythm = samples["cadence"].where(samples["cadence"] > 30) * cadence_factor
        axes.plot(minutes, rhythm, color=COLOURS["flagged"], lw=0.5, label="cadence")
    axes.plot(minutes, samples["hr_expected"], color=COLOURS["expected"], lw=0.9, label="expected")
    for name in samples.columns.intersection(OTHER_SENSORS):
        axes.plot(minutes, samples[name], color=COLOURS["reference"], lw=0.9, label=OTHER_SENSORS[name])
    axes.plot(minutes, samples["hr_raw"], color=COLOURS["measured"], lw=0.9, label="recorded")
    if repaired.any():
        shown, margin = samples["hr"].where(_near(repaired)), Z90 * samples["hr_sd"]
        axes.fill_between(minutes, shown - margin, shown + margin, color=COLOURS["repaired"], alpha=0.2, lw=0)
        axes.plot(minutes, shown, color=COLOURS["repaired"], lw=1.2, label="repaired, with 90% band")
    axes.set_ylabel("heart rate, bpm")
    axes.margins(x=0, y=0.12)


def _effort(axes: Axes, samples: pd.DataFrame) -> None:
    name = next((name for name in EFFORTS if name in samples and samples[name].max() > 0), None)
    if name is None:
        axes.text(0.5, 0.5, "no effort channel", ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    raw = samples.get(f"{name}_raw", samples[name])
    coarse = raw.groupby(samples["secs"] // -(-len(samples) // MAX_POINTS)).mean()
    axes.fill_between(np.linspace(0, len(samples) / 60, len(coarse)), coarse, color=COLOURS["effort"], lw=0)
    changed = samples[name].notna() & (samples[name] != raw)
    axes.plot(samples["secs"] / 60, samples[name].where(_near(changed)), color=COLOURS["repaired"], lw=0.8)
    axes.set(ylabel=EFFORTS[name], ylim=(0, 1.2 * samples[name][samples[name] > 0].quantile(0.995)))


def plot_workout(samples: pd.DataFrame, findings: pd.DataFrame, sport: str) -> Figure:
    """`samples` is a file of cleaned/. `findings` are its rows of findings.csv."""
    figure = Figure(figsize=(12, 3.6))
    spacing = {"left": 0.06, "right": 0.99, "top": 0.92, "bottom": 0.13, "hspace": 0.08}
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1), gridspec_kw=spacing)
    is_locked = (findings["kind"] == "cadence_lock").any()
    _heart_rate(upper, samples, is_locked * (2 if sport in ON_FOOT else 1))
    _effort(lower, samples)
    for axes, channel in ((upper, "hr"), (lower, "power")):
        _shade(axes, findings[findings["channel"] == channel], len(samples))
        axes.spines[["top", "right"]].set_visible(False)
    shown = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in (upper, lower))
    legend = {label: handle for entries in shown for handle, label in entries}
    above = {"loc": "lower right", "bbox_to_anchor": (1, 0.97)}
    upper.legend(legend.values(), legend, ncols=8, frameon=False, fontsize=8, **above)
    upper.xaxis.set_visible(False)
    lower.set_xlabel("minutes")
    upper.locator_params("y", nbins=5)
    lower.locator_params("y", nbins=2)
    return figure
