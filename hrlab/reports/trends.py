"""An athlete's charts over time, from their rows of fitness.csv and of intervals.csv."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hrlab.charts import Chart, Key, extent
from hrlab.fitness import FitnessSettings
from hrlab.fitness.effort import daily_load
from hrlab.fitness.tracking import zone_columns
from hrlab.fitness.trend import break_sd_bpm
from hrlab.recovery.wording import EFFORTS
from hrlab.workouts.sports import ON_FOOT
from hrlab.workouts.workout import Z90

RUNNING_MEDIAN_WORKOUTS = 9
DAY_S = 86_400
LONG_BREAK_DAYS = 90  # a running median is not drawn across one
FAR_SPREADS = 2.0  # a dot this many times the middle 80% of values beyond them is drawn at the chart's edge
SIZE = (545, 220)  # in pixels, so that two fit side by side
COLOUR_NAMES = {"stopped": "expected", "eased": "repaired", "continued": "flagged", "unknown": "measured"}
RECOVERY_TITLES = {
    "hrr60": "Fall in the first minute (HRR60), bpm",
    "tau_seconds": "Time constant of the fall (τ), s",
}
Plots = list[tuple[Chart, Key]]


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

    def labels(self, low: float, high: float) -> dict[float, str] | None:
        """For an axis of pace, which stays linear in speed, the round paces. Other axes need none of their own."""
        if self.name != "pace":
            return None
        fast_s, slow_s = 1000 / high, 1000 / max(low, high / 3)
        step_s = next((step for step in (5, 10, 15, 30, 60, 120) if slow_s - fast_s <= 6 * step), 300)
        speeds = 1000 / np.arange(np.ceil(fast_s / step_s) * step_s, slow_s, step_s)
        return {speed: self.number(speed) for speed in speeds}


def day_text(start: pd.Timestamp) -> str:
    """A date as the report writes it, or a dash."""
    return "–" if pd.isna(start) else f"{start.day} {start:%b %Y}"


def _placed(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a date, with that in days since 1970 as `when`. If none has, all of them, by number."""
    if rows["start"].isna().all():
        return rows.assign(when=np.arange(1.0, len(rows) + 1))
    dated = rows.dropna(subset="start")
    return dated.assign(when=dated["start"].map(pd.Timestamp.timestamp) / DAY_S)


def _chart(
    title: str, rows: pd.DataFrame, y_range: tuple[float, float], y_labels: dict | None = None
) -> Chart:
    """An empty chart that spans the `when` of `rows`."""
    when, is_dated = rows["when"].to_numpy(), rows["start"].notna().any()
    first, last = extent(when, max(np.ptp(when) / 40, 2 if is_dated else 0.5))
    places = np.linspace(first, last, 11)[1::2].round().tolist()
    labels = {at: day_text(pd.Timestamp(at, unit="D")) if is_dated else f"workout {at:.0f}" for at in places}
    return Chart(title, SIZE, (first, last), y_range, labels, y_labels)


def _near(values: pd.Series) -> pd.Series:
    """`values` as they are drawn, with the far ones at the edge."""
    low, high = values.quantile([0.1, 0.9])
    return values.clip(low - FAR_SPREADS * (high - low), high + FAR_SPREADS * (high - low))


def _range(*values: pd.Series) -> tuple[float, float]:
    """A range with a margin around all of `values`."""
    low, high = extent(np.concatenate(values), 0)
    return extent(np.array([low, high]), max((high - low) / 20, abs(high) / 100, 0.01))


def _dots(chart: Chart, colour: str, when: pd.Series, values: pd.Series) -> None:
    shown = _near(values)
    chart.dots(colour, when[shown == values], shown[shown == values])
    is_far = (shown - values).abs() > 0
    chart.dots(f"far {colour}", when[is_far], shown[is_far])


def daily_band(rows: pd.DataFrame, trend: str, units_per_bpm: float) -> pd.DataFrame:
    """The `middle`, `low` and `high` of a trend at each workout, and on each day of a long break.

    Within a break the level is a random walk that is tied down at both ends, so the band is widest halfway.
    """
    names = {trend: "middle", f"{trend}_low": "low", f"{trend}_high": "high"}
    band = rows.drop_duplicates("when").set_index("when")[list(names)].rename(columns=names).sort_index()
    parts = [band]
    for start, end in pairwise(band.index):
        if sd_bpm := break_sd_bpm(np.array(end - start)):
            days = np.arange(start + 1, end)
            share = (days - start) / (end - start)
            middle, low, high = (np.interp(share, (0, 1), band.loc[[start, end], name]) for name in band)
            wander = Z90 * sd_bpm * units_per_bpm * np.sqrt(share * (1 - share))
            low, high = middle - np.hypot(middle - low, wander), middle + np.hypot(high - middle, wander)
            parts.append(pd.DataFrame({"middle": middle, "low": low.clip(0), "high": high}, days))
    return pd.concat(parts).sort_index()


def _trend(title: str, rows: pd.DataFrame, unit: EffortUnit | None) -> tuple[Chart, Key]:
    """Each workout's effort in `unit`, or without one its heart rate, and the trend through them."""
    when, first, key = rows["when"], rows.iloc[0], {"a workout": ("●", "measured")}
    if unit:
        values = unit.scale * rows["effort_at_hr"]
        band = unit.scale * daily_band(rows, "effort_trend", 1 / first["bpm_per_effort"])
    else:
        values, band = rows["hr_at_effort"], daily_band(rows, "hr_trend", 1.0)
    y_range = _range(shown := _near(values), band["low"], band["high"])
    chart = _chart(title, rows, y_range, unit.labels(*y_range) if unit else None)
    _dots(chart, "measured", when, values)
    if len(known := band.dropna()):
        outline = pd.concat([known["low"], known["high"].iloc[::-1]])
        chart.line("band expected", outline.index.to_numpy(), outline.to_numpy())
        days, middle = band.index.to_numpy(), band["middle"].to_numpy()
        chart.line("dotted expected", days, middle)
        chart.line("thick expected", days, np.where(np.isin(days, when), middle, np.nan))
        key["trend, with 90% interval"] = "—", "expected"
    if (is_unusual := rows["unusual"].notna() & shown.notna()).any():
        chart.dots("halo fault", when[is_unusual], shown[is_unusual])
        key["unusual"] = "●", "fault"
    return chart, key


def plot_response(rows: pd.DataFrame, unit: EffortUnit) -> Plots:
    """Heart rate at the fixed effort, and effort at the fixed heart rate, for one sport and effort channel."""
    rows, (effort, hr) = _placed(rows), rows[["reference_effort", "reference_hr"]].iloc[0]
    return [
        _trend(f"Heart rate at {unit.text(effort)}, bpm (lower is fitter)", rows, None),
        _trend(f"{unit.name.capitalize()} at {hr:.0f} bpm, {unit.symbol} (up is fitter)", rows, unit),
    ]


def _weekly_zones(rows: pd.DataFrame, settings: FitnessSettings) -> tuple[Chart, Key]:
    monday = rows["when"] // 1 - rows["start"].dt.day_of_week
    weeks = rows[zone_columns(settings)].groupby(monday).sum() / 3600
    tops = np.pad(weeks.to_numpy().cumsum(axis=1), ((0, 0), (1, 0)))
    chart, key = _chart("Hours a week in each zone", rows, (0, max(1.05 * tops.max(), 1))), {}
    days = np.add.outer(weeks.index.to_numpy(), [0, 0, 7, 7]).ravel()
    for zone in range(weeks.shape[1], 0, -1):  # each is drawn from the floor, over those above it
        chart.line(f"area zone{zone}", days, np.outer(tops[:, zone], [0, 1, 1, 0]).ravel())
        key[str(zone)] = "█", f"zone{zone}"
    return chart, dict(reversed(key.items()))


def _bars(title: str, rows: pd.DataFrame, when: np.ndarray, trimps: pd.Series) -> Chart:
    chart, drawn = _chart(title, rows, (0, max(1.05 * trimps.max(), 1))), trimps.to_numpy() > 0
    chart.line("thick effort", when[drawn].repeat(3), np.outer(trimps[drawn], [0, 1, np.nan]).ravel())
    return chart


def plot_load(rows: pd.DataFrame, settings: FitnessSettings) -> Plots:
    """TRIMP a day with acute and chronic load, and zones by week. Or TRIMP a workout where there are no dates."""
    rows = _placed(rows)
    if rows["start"].isna().all():
        return [(_bars("TRIMP", rows, rows["when"].to_numpy(), rows["trimp"]), {})]
    daily, raw = (daily_load(rows["start"], rows[name], settings) for name in ("trimp", "trimp_raw"))
    days = rows["when"].min() // 1 + np.arange(len(daily))
    chart, key = _bars("TRIMP a day", rows, days, daily["trimp"]), {"a day": ("—", "effort")}
    for name, colour in (("acute", "flagged"), ("chronic", "expected")):
        chart.line(f"thick {colour}", days, daily[name].to_numpy())
        chart.line(f"dotted {colour}", days, raw[name].to_numpy())
        key[f"{name} ({getattr(settings, f'{name}_days'):g} days)"] = "—", colour
    return [(chart, key | {"as recorded": ("┄", "expected")}), _weekly_zones(rows, settings)]


def _dots_and_medians(title: str, rows: pd.DataFrame, colours: dict[str, str], if_empty: str) -> Chart:
    """A dot a workout and a running median, for each of the columns that `colours` has."""
    chart = _chart(title, rows, _range(*(_near(rows[name]) for name in colours)))
    for name, colour in colours.items():
        own = rows[["when", name]].dropna()
        _dots(chart, colour, own["when"], own[name])
        for _, stretch in own.groupby((own["when"].diff() > LONG_BREAK_DAYS).cumsum()):
            around = stretch[name].rolling(
                RUNNING_MEDIAN_WORKOUTS, RUNNING_MEDIAN_WORKOUTS // 2 + 1, center=True
            )
            chart.line(f"thick {colour}", stretch["when"].to_numpy(), around.median().to_numpy())
    if rows[list(colours)].isna().all(axis=None):
        chart.caption(if_empty)
    return chart


def _by_effort(title: str, rows: pd.DataFrame, measure: str) -> tuple[Chart, Key]:
    """From columns such as `hrr60_eased`. Recoveries with different effort after the peak are never pooled."""
    names = {effort: name for effort in EFFORTS if (name := f"{measure}_{effort}") in rows}
    colours = {name: COLOUR_NAMES[effort] for effort, name in names.items()}
    key = {EFFORTS[e]: ("●", COLOUR_NAMES[e]) for e, name in names.items() if rows[name].notna().any()}
    return _dots_and_medians(title, rows, colours, "No valid recovery was found."), key


def plot_drift_and_recovery(rows: pd.DataFrame) -> Plots:
    """For one sport."""
    rows, title = _placed(rows), "Drift at a steady effort, bpm an hour"
    drift = _dots_and_medians(title, rows, {"drift_bpm_per_h": "measured"}, "No workout was long enough.")
    return [(drift, {}), _by_effort(RECOVERY_TITLES["hrr60"], rows, "hrr60")]


def plot_recoveries(sessions: pd.DataFrame, intervals: pd.DataFrame) -> Plots:
    """Each measure that two sessions of one sport have, and the share of their intervals that is `clipped`."""
    starts = pd.to_datetime(sessions["start"], utc=True, format="ISO8601")
    rows, plots = _placed(sessions.assign(start=starts)).set_index("workout_id").sort_values("when"), []
    for measure, title in RECOVERY_TITLES.items():
        medians = intervals.pivot_table(measure, "workout_id", "effort", "median").add_prefix(f"{measure}_")
        if len(own := rows.join(medians, how="inner")) > 1:
            plots.append(_by_effort(title, own, measure))
    own = rows.join(intervals.groupby("workout_id")["clipped"].agg(["sum", "count"]), how="inner")
    if len(own) > 1 and own["sum"].any():
        pooled = own[["sum", "count"]].rolling(RUNNING_MEDIAN_WORKOUTS, 1, center=True).sum()
        percent = 100 * pooled["sum"] / pooled["count"]
        plots.append((_chart("Falls too slow to give a time constant, %", own, _range(percent)), {}))
        plots[-1][0].line("thick measured", own["when"].to_numpy(), percent.to_numpy())
    return plots
