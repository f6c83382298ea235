"""Each athlete's trends in one sport. Recoveries with different effort after the peak are never pooled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hrlab.progress import track
from hrlab.recovery.interval import counted
from hrlab.recovery.wording import EFFORTS
from hrlab.reports.page import COLOURS, embed

EFFORT_COLOURS = {
    "stopped": COLOURS["expected"],
    "eased": COLOURS["repaired"],
    "continued": COLOURS["flagged"],
    "unknown": COLOURS["measured"],
}
WINDOW_SESSIONS = 9
MIN_SESSIONS = 2  # that have a value, for a chart of it to be drawn
TITLES = {
    "hrr60": "Fall in the first minute (HRR60), bpm",
    "tau_seconds": "Time constant of the fall (τ), s",
    "clipped": "Falls too slow to give a time constant, %",
}
InWorkers = Callable[[list[tuple[Any, ...]]], Iterator[Any]]  # `in_processes`, with its settings


@dataclass
class Trend:
    """One athlete's recoveries in one sport. There is no image where there is too little to draw."""

    athlete: str
    sport: str
    table: pd.DataFrame
    clipped_percent: float
    image: str | None


def _summary(intervals: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "valid HRR60s": ("hrr60", "count"),
        "median HRR60, bpm": ("hrr60", "median"),
        "median HRR120, bpm": ("hrr120", "median"),
        "median τ, s": ("tau_seconds", "median"),
    }
    table = intervals.groupby("effort").agg(**columns).reset_index()
    return table[table["valid HRR60s"] > 0]


def _plot_measure(axes: Axes, intervals: pd.DataFrame, name: str) -> None:
    """A dot for each session's median, and a running median through them."""
    for effort, own in intervals.dropna(subset=name).groupby("effort"):
        medians, colour = own.groupby("when")[name].median(), EFFORT_COLOURS[effort]
        axes.plot(medians.index, medians, ".", color=colour, alpha=0.5, label=EFFORTS[effort])
        axes.plot(
            medians.index,
            medians.rolling(WINDOW_SESSIONS, WINDOW_SESSIONS // 2 + 1, center=True).median(),
            color=colour,
        )


def _plot_clipped(axes: Axes, intervals: pd.DataFrame) -> None:
    counts = intervals.groupby("when")["clipped"].agg(["sum", "count"])
    pooled = counts.rolling(WINDOW_SESSIONS, 1, center=True).sum()
    axes.plot(pooled.index, 100 * pooled["sum"] / pooled["count"], ".-", ms=3, color=COLOURS["measured"])
    axes.set_ylim(bottom=-1)


def _worth_drawing(intervals: pd.DataFrame) -> list[str]:
    """The charts of TITLES that would not be empty."""
    names = [name for name in TITLES if name != "clipped" or intervals["clipped"].any()]
    return [name for name in names if intervals.dropna(subset=name)["when"].nunique() >= MIN_SESSIONS]


def _figure(intervals: pd.DataFrame, names: list[str]) -> Figure:
    figure = Figure(figsize=(4 * len(names), 2.9))
    margins = {"left": 0.12 / len(names), "right": 1 - 0.03 / len(names), "top": 0.89, "bottom": 0.17}
    panels = figure.subplots(1, len(names), sharex=True, squeeze=False, gridspec_kw=margins)[0]
    dated = pd.api.types.is_datetime64_any_dtype(intervals["when"])
    for axes, name in zip(panels, names, strict=True):
        if name == "clipped":
            _plot_clipped(axes, intervals)
        else:
            _plot_measure(axes, intervals, name)
        axes.set_title(TITLES[name], loc="left", fontsize=11)
        axes.set_xlabel("" if dated else "session")
        axes.spines[["top", "right"]].set_visible(False)
    locator = AutoDateLocator(minticks=2, maxticks=6) if dated else MaxNLocator(integer=True)
    panels[0].xaxis.set_major_locator(locator)
    if dated:
        panels[0].xaxis.set_major_formatter(ConciseDateFormatter(locator))
    if names[0] != "clipped":
        panels[0].legend(fontsize=8, handletextpad=0, framealpha=0.6)
    return figure


def _trusted(intervals: pd.DataFrame) -> pd.DataFrame:
    """Intervals of a minute or more, with each measure blanked where it is not valid."""
    sound = (intervals["quality_status"] != "rejected") & intervals["fault_s"].isna()
    return intervals.assign(
        hrr60=intervals["hrr60"].where(intervals["hrr60_valid"]),
        hrr120=intervals["hrr120"].where(intervals["hrr120_valid"]),
        tau_seconds=intervals["tau_seconds"].where(sound),
        clipped=intervals["auto_reject_reason"] == "tau_clipped",
    )[intervals["hrr60"].notna()]


def _trend(athlete: str, sport: str, sessions: pd.DataFrame, intervals: pd.DataFrame) -> Trend:
    starts = pd.to_datetime(sessions["start"], utc=True, format="ISO8601")
    when = starts if starts.notna().all() else range(1, len(sessions) + 1)
    own = sessions[["workout_id"]].assign(when=when).merge(intervals, on="workout_id")
    names = _worth_drawing(own)
    image = embed(_figure(own, names)) if names else None
    return Trend(athlete, sport, _summary(own), float(100 * own["clipped"].mean()), image)


def trends(sessions: pd.DataFrame, intervals: pd.DataFrame, in_workers: InWorkers) -> list[Trend]:
    """Each athlete's trend in each sport. Excluded workouts and copies are left out."""
    if intervals.empty:
        return []
    trusted = _trusted(intervals)
    groups = counted(sessions).groupby(["athlete", "sport"], dropna=False)
    parts = ((key, own, trusted[trusted["workout_id"].isin(own["workout_id"])]) for key, own in groups)
    calls = [(_trend, *key, own, rows) for key, own, rows in parts if len(rows)]
    found = track(in_workers(calls), "Drawing trends", len(calls))
    return [trend for trend in found if trend.image or not trend.table.empty]
