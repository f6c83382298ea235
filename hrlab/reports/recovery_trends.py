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
from hrlab.reports.page import COLOURS, embed

EFFORTS = {
    "stopped": COLOURS["expected"],
    "eased": COLOURS["repaired"],
    "continued": COLOURS["flagged"],
    "unknown": COLOURS["measured"],
}
WINDOW_SESSIONS = 9
MIN_SESSIONS = 2
InWorkers = Callable[[list[tuple[Any, ...]]], Iterator[Any]]  # `in_processes`, with its settings


@dataclass
class Trend:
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
        medians, colour = own.groupby("when")[name].median(), EFFORTS[effort]
        axes.plot(medians.index, medians, ".", color=colour, alpha=0.5, label=effort)
        axes.plot(medians.index, medians.rolling(WINDOW_SESSIONS, 3, center=True).median(), color=colour)


def _figure(intervals: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 2.8))
    figure.subplots_adjust(0.04, 0.17, 0.99, 0.9, 0.16)
    hrr60, tau, clipped = figure.subplots(1, 3, sharex=True)
    _plot_measure(hrr60, intervals, "hrr60")
    _plot_measure(tau, intervals, "tau_seconds")
    counts = intervals.groupby("when")["clipped"].agg(["sum", "count"])
    pooled = counts.rolling(WINDOW_SESSIONS, 1, center=True).sum()
    clipped.plot(pooled.index, 100 * pooled["sum"] / pooled["count"], ".-", ms=3, color=COLOURS["fault"])
    clipped.set_ylim(bottom=-1)
    dated = pd.api.types.is_datetime64_any_dtype(intervals["when"])
    locator = AutoDateLocator(minticks=2, maxticks=6) if dated else MaxNLocator(integer=True)
    clipped.xaxis.set_major_locator(locator)
    if dated:
        clipped.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    for axes, title in ((hrr60, "HRR60, bpm"), (tau, "τ, s"), (clipped, "tau_clipped, %")):
        axes.set(title=title, xlabel="" if dated else "session")
        axes.spines[["top", "right"]].set_visible(False)
    if hrr60.lines:
        hrr60.legend(fontsize=8, ncols=4, loc="upper left", handletextpad=0, columnspacing=0.6)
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
    image = embed(_figure(own)) if own["when"].nunique() >= MIN_SESSIONS else None
    return Trend(athlete, sport, _summary(own), float(100 * own["clipped"].mean()), image)


def trends(sessions: pd.DataFrame, intervals: pd.DataFrame, in_workers: InWorkers) -> list[Trend]:
    """A recording that is present twice counts once."""
    if intervals.empty:
        return []
    trusted = _trusted(intervals)
    groups = sessions[sessions["duplicate_of"].isna()].groupby(["athlete", "sport"], dropna=False)
    parts = ((key, own, trusted[trusted["workout_id"].isin(own["workout_id"])]) for key, own in groups)
    calls = [(_trend, *key, own, rows) for key, own, rows in parts if len(rows)]
    found = track(in_workers(calls), "Drawing trends", len(calls))
    return [trend for trend in found if trend.image or not trend.table.empty]
