"""An athlete's charts, from their rows of fitness.csv."""

from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hrlab.fitness import FitnessSettings
from hrlab.fitness.between import break_sd_bpm
from hrlab.fitness.load import daily_load
from hrlab.fitness.tracking import RECOVERY_EFFORTS, zone_columns
from hrlab.recovery.wording import EFFORTS
from hrlab.reports.fitness_units import EffortUnit
from hrlab.reports.page import COLOURS
from hrlab.reports.recovery_trends import EFFORT_COLOURS
from hrlab.workouts.expectation import Z90

RUNNING_MEDIAN_WORKOUTS = 9
LONG_BREAK = pd.Timedelta(days=90)  # a running median is not drawn across one
FAR_SPREADS = 2.0  # a dot this many times the middle 80% of values beyond them is drawn at the chart's edge


def _panels(titles: list[str], when: pd.Series) -> tuple[Figure, list[Axes]]:
    """Charts side by side that span `when`, which holds dates or workout numbers."""
    figure = Figure(figsize=(12, 2.9))
    figure.subplots_adjust(0.05, 0.15, 0.99, 0.89, 0.13)
    panels = list(figure.subplots(1, len(titles), sharex=True, squeeze=False)[0])
    dated = pd.api.types.is_datetime64_any_dtype(when)
    margin = max((when.max() - when.min()) / 40, pd.Timedelta(days=2) if dated else 0.5)
    locator = AutoDateLocator(minticks=3, maxticks=7) if dated else MaxNLocator(integer=True)
    panels[0].set_xlim(when.min() - margin, when.max() + margin)
    panels[0].xaxis.set_major_locator(locator)
    if dated:
        panels[0].xaxis.set_major_formatter(ConciseDateFormatter(locator))
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, loc="left", fontsize=11, y=1.02)
        axes.set_xlabel("" if dated else "workout")
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color=COLOURS["effort"], alpha=0.3)
    return figure, panels


def _placed(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a date, as `when`. If none has, all of them, by number."""
    if rows["start"].isna().all():
        return rows.assign(when=np.arange(1, len(rows) + 1))
    return rows.assign(when=rows["start"]).dropna(subset="when")


def _legend(axes: Axes) -> None:
    axes.legend(ncols=7, frameon=False, fontsize=8, loc="upper left", borderaxespad=0, handletextpad=0.4)
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.1 * (high - low))


def _dots(axes: Axes, when: pd.Series, values: pd.Series, colour: str, label: str) -> pd.Series:
    """Draw a dot a workout, and return the values as drawn: a far one is a cross at the edge."""
    low, high = values.quantile([0.1, 0.9])
    shown = values.clip(low - FAR_SPREADS * (high - low), high + FAR_SPREADS * (high - low))
    axes.plot(when, shown.where(shown == values), ".", color=colour, alpha=0.45, label=label)
    axes.plot(when, shown.where(shown != values), "x", color=colour, ms=4)
    return shown


def daily_band(rows: pd.DataFrame, trend: str, units_per_bpm: float) -> pd.DataFrame:
    """The `middle`, `low` and `high` of a trend at each workout, and on each day of a long break.

    Within a break the level is a random walk that is tied down at both ends, so the band is widest halfway.
    """
    names = {trend: "middle", f"{trend}_low": "low", f"{trend}_high": "high"}
    band = rows.drop_duplicates("when").set_index("when")[list(names)].rename(columns=names).sort_index()
    parts = [band]
    for start, end in pairwise(band.index):
        if sd_bpm := break_sd_bpm(np.array((end - start) / pd.Timedelta(days=1))):
            days = pd.date_range(start, end, inclusive="neither")
            share = ((days - start) / (end - start)).to_numpy()
            middle, low, high = (np.interp(share, (0, 1), band.loc[[start, end], name]) for name in band)
            wander = Z90 * sd_bpm * units_per_bpm * np.sqrt(share * (1 - share))
            low, high = middle - np.hypot(middle - low, wander), middle + np.hypot(high - middle, wander)
            parts.append(pd.DataFrame({"middle": middle, "low": low.clip(0), "high": high}, days))
    return pd.concat(parts).sort_index()


def _trend(axes: Axes, rows: pd.DataFrame, each: str, trend: str, scale: float, units_per_bpm: float) -> None:
    when, unusual, colour = rows["when"], rows["unusual"].notna(), COLOURS["expected"]
    shown = _dots(axes, when, scale * rows[each], COLOURS["measured"], "a workout")
    if rows[trend].notna().any():
        band = scale * daily_band(rows, trend, units_per_bpm)
        axes.fill_between(band.index, band["low"], band["high"], color=colour, alpha=0.2, lw=0)
        axes.plot(band["middle"], ":", color=colour, lw=1)
        seen = band["middle"].where(band.index.isin(when))
        axes.plot(seen, color=colour, lw=2, label="trend, with 90% interval")
    if unusual.any():
        axes.plot(
            when[unusual], shown[unusual], "o", mfc="none", ms=8, color=COLOURS["fault"], label="unusual"
        )


def plot_response(rows: pd.DataFrame) -> Figure:
    """Heart rate at the fixed effort, and effort at the fixed heart rate, for one sport and effort channel."""
    rows = _placed(rows)
    first = rows.iloc[0]
    unit = EffortUnit.of(first["sport"], first["effort_channel"])
    titles = [
        f"Heart rate at {unit.text(first['reference_effort'])}, bpm (lower is fitter)",
        f"{unit.name.capitalize()} at {first['reference_hr']:.0f} bpm, {unit.symbol} (up is fitter)",
    ]
    figure, (left, right) = _panels(titles, rows["when"])
    _trend(left, rows, "hr_at_effort", "hr_trend", 1.0, 1.0)
    if (
        rows["hr_at_effort"] > first["max_hr"]
    ).any():  # such a dot says that the fixed effort was out of reach
        left.axhline(first["max_hr"], color=COLOURS["effort"], lw=1, ls="--", label="maximum heart rate")
    _legend(left)
    _trend(right, rows, "effort_at_hr", "effort_trend", unit.scale, 1 / first["bpm_per_effort"])
    _legend(right)
    if unit.name == "pace":  # the axis stays linear in speed, with ticks at round paces
        slow, fast = right.get_ylim()
        paces_s = 1000 / fast, 1000 / max(slow, fast / 3)
        step_s = next((step for step in (5, 10, 15, 30, 60, 120) if np.ptp(paces_s) / step <= 6), 300)
        right.set_yticks(1000 / np.arange(np.ceil(paces_s[0] / step_s) * step_s, paces_s[1], step_s))
        right.yaxis.set_major_formatter(FuncFormatter(lambda speed, _: unit.number(speed)))
    return figure


def _weekly_zones(axes: Axes, rows: pd.DataFrame, settings: FitnessSettings) -> None:
    hours = (
        rows.set_index("start")[zone_columns(settings)].resample("W-MON", closed="left", label="left").sum()
        / 3600
    )
    hours.loc[hours.index[-1] + pd.Timedelta(weeks=1)] = 0.0  # closes the last week's step
    colours = colormaps["turbo"](np.linspace(0.12, 0.92, hours.shape[1]))
    labels = [str(number) for number in range(1, hours.shape[1] + 1)]
    axes.stackplot(hours.index, hours.to_numpy().T, step="post", colors=colours, labels=labels, lw=0)
    _legend(axes)


def plot_load(rows: pd.DataFrame, settings: FitnessSettings) -> Figure:
    """TRIMP a day with acute and chronic load, and zones by week. Or TRIMP a workout where there are no dates."""
    rows = _placed(rows)
    if rows["start"].isna().all():
        figure, (axes,) = _panels(["TRIMP"], rows["when"])
        axes.vlines(rows["when"], 0, rows["trimp"], color=COLOURS["effort"], lw=4)
        return figure
    figure, (axes, zones) = _panels(["TRIMP a day", "Hours a week in each zone"], rows["when"])
    _weekly_zones(zones, rows, settings)
    daily, raw = (daily_load(rows["start"], rows[name], settings) for name in ("trimp", "trimp_raw"))
    active = daily[daily["trimp"] > 0]
    axes.vlines(active.index, 0, active["trimp"], color=COLOURS["effort"], lw=2, label="a day")
    for name, days, colour in (
        ("acute", settings.acute_days, COLOURS["flagged"]),
        ("chronic", settings.chronic_days, COLOURS["expected"]),
    ):
        axes.plot(daily[name], color=colour, lw=1.6, label=f"{name} ({days:g} days)")
        axes.plot(raw[name], ":", color=colour, lw=1, label="as recorded" if name == "chronic" else None)
    axes.set_ylim(bottom=0)
    _legend(axes)
    return figure


def _dots_and_median(axes: Axes, rows: pd.DataFrame, name: str, colour: str, label: str) -> None:
    own = rows.dropna(subset=name)
    if own.empty:
        return
    _dots(axes, own["when"], own[name], colour, label)
    for _, stretch in own.groupby((own["start"].diff() > LONG_BREAK).cumsum()):
        medians = stretch[name].rolling(
            RUNNING_MEDIAN_WORKOUTS, RUNNING_MEDIAN_WORKOUTS // 2 + 1, center=True
        )
        axes.plot(stretch["when"], medians.median(), color=colour)


def plot_drift_and_recovery(rows: pd.DataFrame) -> Figure:
    """For one sport. Recoveries with different effort after the peak are never pooled."""
    rows = _placed(rows)
    titles = ["Drift at a steady effort, bpm an hour", "Fall in the first minute of recovery, bpm"]
    figure, (drift, recovery) = _panels(titles, rows["when"])
    _dots_and_median(drift, rows, "drift_bpm_per_h", COLOURS["measured"], "")
    for effort in RECOVERY_EFFORTS:
        _dots_and_median(recovery, rows, f"hrr60_{effort}", EFFORT_COLOURS[effort], EFFORTS[effort])
    if recovery.lines:
        _legend(recovery)
    for axes, absent in ((drift, "No workout was long enough."), (recovery, "No valid recovery was found.")):
        if not axes.lines:
            axes.text(0.5, 0.5, absent, ha="center", transform=axes.transAxes)
            axes.set_yticks([])
    return figure
