"""An athlete's charts, from their rows of fitness.csv."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from hrlab.fitness import FitnessSettings
from hrlab.fitness.effort import daily_load
from hrlab.fitness.tracking import RECOVERY_EFFORTS, zone_columns
from hrlab.fitness.trend import break_sd_bpm
from hrlab.palette import COLOURS
from hrlab.recovery.wording import EFFORTS
from hrlab.reports.chart import Chart, Ticks, round_ticks
from hrlab.reports.recovery_trends import EFFORT_COLOURS
from hrlab.workouts.expectation import Z90
from hrlab.workouts.sports import ON_FOOT

RUNNING_MEDIAN_WORKOUTS = 9
LONG_BREAK = pd.Timedelta(days=90)  # a running median is not drawn across one
FAR_SPREADS = 2.0  # a dot this many times the middle 80% of values beyond them is drawn at the chart's edge
WEEK = pd.Timedelta(weeks=1)


@dataclass(frozen=True)
class EffortUnit:
    """Power, pace or speed, as a report shows it."""

    name: str
    symbol: str
    scale: float = 1.0  # from W or m/s to a chart's axis

    @classmethod
    def of(cls, sport: str, channel: str) -> "EffortUnit":
        """The unit for a sport whose effort is measured by `channel`."""
        if channel == "power":
            return cls("power", "W")
        return cls("pace", "min/km") if sport in ON_FOOT else cls("speed", "km/h", 3.6)

    def number(self, effort: float) -> str:
        """`effort`, which is in W or m/s, in this unit."""
        if not effort > 0:
            return "–"
        if self.name == "pace":
            return "{}:{:02d}".format(*divmod(round(1000 / effort), 60))
        return f"{effort:.0f}" if self.name == "power" else f"{effort * self.scale:.1f}"

    def text(self, effort: float) -> str:
        """The number with its unit."""
        return f"{self.number(effort)} {self.symbol}"

    def ticks(self, low: float, high: float) -> Ticks:
        """For an axis in this unit. That of pace stays linear in speed, with ticks at round paces."""
        if self.name != "pace":
            return round_ticks(low, high)
        paces_s = 1000 / high, 1000 / max(low, high / 3)
        step_s = next((step for step in (5, 10, 15, 30, 60, 120) if np.ptp(paces_s) / step <= 6), 300)
        speeds = 1000 / np.arange(np.ceil(paces_s[0] / step_s) * step_s, paces_s[1], step_s)
        return [(speed, self.number(speed)) for speed in speeds]


def _placed(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a date, as `when`. If none has, all of them, by number."""
    if rows["start"].isna().all():
        return rows.assign(when=np.arange(1, len(rows) + 1))
    return rows.assign(when=rows["start"]).dropna(subset="when")


def _dots(chart: Chart, when: pd.Series, values: pd.Series, colour: str, label: str) -> np.ndarray:
    """Draw a dot a workout, and return the values as drawn: a far one is a cross at the edge."""
    low, high = values.quantile([0.1, 0.9])
    shown = values.to_numpy().clip(low - FAR_SPREADS * (high - low), high + FAR_SPREADS * (high - low))
    chart.add("dots", when, np.where(shown == values, shown, np.nan), colour, label)
    chart.add("crosses", when, np.where(shown != values, shown, np.nan), colour)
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


def _trend(
    title: str, rows: pd.DataFrame, each: str, trend: str, scale: float, units_per_bpm: float
) -> Chart:
    chart, when, colour = Chart(title, rows["when"]), rows["when"], COLOURS["expected"]
    shown = _dots(chart, when, scale * rows[each], COLOURS["measured"], "a workout")
    if rows[trend].notna().any():
        band = scale * daily_band(rows, trend, units_per_bpm)
        known, seen = band.dropna(), band["middle"].where(band.index.isin(when))
        chart.add_band("band", known.index, known["low"], known["high"], colour)
        chart.add("dotted", band.index, band["middle"], colour)
        chart.add("thick", band.index, seen, colour, "trend, with 90% interval")
    chart.add("rings", when, np.where(rows["unusual"].notna(), shown, np.nan), COLOURS["fault"], "unusual")
    return chart


def plot_response(rows: pd.DataFrame, unit: EffortUnit) -> list[Chart]:
    """Heart rate at the fixed effort, and effort at the fixed heart rate, for one sport and effort channel."""
    rows = _placed(rows)
    first = rows.iloc[0]
    title = f"Heart rate at {unit.text(first['reference_effort'])}, bpm (lower is fitter)"
    hr = _trend(title, rows, "hr_at_effort", "hr_trend", 1.0, 1.0)
    if (rows["hr_at_effort"] > first["max_hr"]).any():  # the fixed effort was then out of reach
        hr.add("dotted", rows["when"], [first["max_hr"]] * len(rows), COLOURS["fault"], "maximum heart rate")
    title = f"{unit.name.capitalize()} at {first['reference_hr']:.0f} bpm, {unit.symbol} (up is fitter)"
    effort = _trend(title, rows, "effort_at_hr", "effort_trend", unit.scale, 1 / first["bpm_per_effort"])
    effort.y_ticks = unit.ticks
    return [hr, effort]


def _weekly_zones(rows: pd.DataFrame, settings: FitnessSettings) -> Chart:
    chart = Chart("Hours a week in each zone", rows["when"], from_zero=True)
    weeks = (
        rows.set_index("start")[zone_columns(settings)].resample("W-MON", closed="left", label="left").sum()
    )
    edges = weeks.index.append(weeks.index + WEEK).sort_values()
    levels = np.pad(weeks.to_numpy().cumsum(axis=1) / 3600, ((0, 0), (1, 0))).repeat(2, axis=0).T
    for zone, colour in enumerate(colormaps["turbo"](np.linspace(0.12, 0.92, weeks.shape[1])), 1):
        chart.add_band("area", edges, levels[zone - 1], levels[zone], to_hex(colour), str(zone))
    return chart


def plot_load(rows: pd.DataFrame, settings: FitnessSettings) -> list[Chart]:
    """TRIMP a day with acute and chronic load, and zones by week. Or TRIMP a workout where there are no dates."""
    rows = _placed(rows)
    if rows["start"].isna().all():
        chart = Chart("TRIMP", rows["when"], from_zero=True)
        chart.add("bars", rows["when"], rows["trimp"], COLOURS["effort"])
        return [chart]
    chart = Chart("TRIMP a day", rows["when"], from_zero=True)
    daily, raw = (daily_load(rows["start"], rows[name], settings) for name in ("trimp", "trimp_raw"))
    chart.add("bars", daily.index, daily["trimp"].where(daily["trimp"] > 0), COLOURS["effort"], "a day")
    for name, days, colour in (
        ("acute", settings.acute_days, COLOURS["flagged"]),
        ("chronic", settings.chronic_days, COLOURS["expected"]),
    ):
        chart.add("line", daily.index, daily[name], colour, f"{name} ({days:g} days)")
        chart.add("dotted", raw.index, raw[name], colour, "as recorded" if name == "chronic" else "")
    return [chart, _weekly_zones(rows, settings)]


def _dots_and_median(chart: Chart, rows: pd.DataFrame, name: str, colour: str, label: str) -> None:
    own = rows[["when", "start", name]].dropna(subset=name)
    _dots(chart, own["when"], own[name], colour, label)
    for _, stretch in own.groupby((own["start"].diff() > LONG_BREAK).cumsum()):
        around = stretch[name].rolling(RUNNING_MEDIAN_WORKOUTS, RUNNING_MEDIAN_WORKOUTS // 2 + 1, center=True)
        chart.add("line", stretch["when"], around.median(), colour)


def plot_drift_and_recovery(rows: pd.DataFrame) -> list[Chart]:
    """For one sport. Recoveries with different effort after the peak are never pooled."""
    rows = _placed(rows)
    drift = Chart("Drift at a steady effort, bpm an hour", rows["when"], "No workout was long enough.")
    recovery = Chart(
        "Fall in the first minute of recovery, bpm", rows["when"], "No valid recovery was found."
    )
    _dots_and_median(drift, rows, "drift_bpm_per_h", COLOURS["measured"], "")
    for effort in RECOVERY_EFFORTS:
        _dots_and_median(recovery, rows, f"hrr60_{effort}", EFFORT_COLOURS[effort], EFFORTS[effort])
    return [drift, recovery]
