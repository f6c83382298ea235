"""Each athlete's trends in one sport. Recoveries with different effort after the peak are never pooled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hrlab.charts import Chart, extent, ticks
from hrlab.recovery.interval import counted
from hrlab.recovery.wording import EFFORTS

COLOUR_NAMES = {"stopped": "expected", "eased": "repaired", "continued": "flagged", "unknown": "measured"}
WINDOW_SESSIONS = 9
MIN_SESSIONS = 2  # that have a value, for a chart of it to be drawn
TITLES = {
    "hrr60": "Fall in the first minute (HRR60), bpm",
    "tau_seconds": "Time constant of the fall (τ), s",
    "clipped": "Falls too slow to give a time constant, %",
}


@dataclass
class Trend:
    """One athlete's recoveries in one sport. There is no chart where there is too little to draw."""

    athlete: str
    sport: str
    table: pd.DataFrame
    clipped_percent: float
    charts: list[Chart]
    key: dict[str, str]  # the name of the colour of each kind of effort, by its words


def _summary(intervals: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "valid HRR60s": ("hrr60", "count"),
        "median HRR60, bpm": ("hrr60", "median"),
        "median HRR120, bpm": ("hrr120", "median"),
        "median τ, s": ("tau_seconds", "median"),
    }
    table = intervals.groupby("effort").agg(**columns).reset_index()
    return table[table["valid HRR60s"] > 0]


def _chart(intervals: pd.DataFrame, name: str, labels: dict[float, str]) -> Chart:
    """A dot for each session's median, and a running median through them. The share that is clipped is pooled."""
    if name == "clipped":
        pooled = (
            intervals.groupby("when")[name]
            .agg(["sum", "count"])
            .rolling(WINDOW_SESSIONS, 1, center=True)
            .sum()
        )
        dots = lines = {"measured": 100 * pooled["sum"] / pooled["count"]}
    else:
        groups = intervals.dropna(subset=name).groupby("effort")
        dots = {COLOUR_NAMES[effort]: own.groupby("when")[name].median() for effort, own in groups}
        least = WINDOW_SESSIONS // 2 + 1
        lines = {key: own.rolling(WINDOW_SESSIONS, least, center=True).median() for key, own in dots.items()}
    when, values = intervals["when"].to_numpy(), np.concatenate(list(dots.values()))
    chart = Chart(
        TITLES[name],
        (350, 220),
        extent(when, np.ptp(when) / 10),
        extent(values, 0.5 + np.ptp(values) / 20),
        labels,
    )
    chart.caption(TITLES[name])
    for colour, own in dots.items():
        chart.dots(colour, own.index, own)
        chart.line(f"thick {colour}", own.index.to_numpy(), lines[colour].to_numpy())
    return chart


def _worth_drawing(intervals: pd.DataFrame) -> list[str]:
    """The charts of TITLES that would not be empty."""
    names = [name for name in TITLES if name != "clipped" or intervals["clipped"].any()]
    return [name for name in names if intervals.dropna(subset=name)["when"].nunique() >= MIN_SESSIONS]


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
    is_dated = starts.notna().all()
    when = starts.map(pd.Timestamp.timestamp) if is_dated else range(1, len(sessions) + 1)
    own = sessions[["workout_id"]].assign(when=when).merge(intervals, on="workout_id")
    first, last = own["when"].min(), own["when"].max()
    if is_dated:
        labels = {time: f"{pd.Timestamp(time, unit='s'):%Y-%m-%d}" for time in np.linspace(first, last, 4)}
    else:
        labels = {number: f"session {number}" for number in ticks(first, last, 4)}
    names = _worth_drawing(own)
    charts = [_chart(own, name, labels) for name in names]
    shown = {effort for name in names if name != "clipped" for effort in own.dropna(subset=name)["effort"]}
    key = {words: COLOUR_NAMES[effort] for effort, words in EFFORTS.items() if effort in shown}
    return Trend(athlete, sport, _summary(own), float(100 * own["clipped"].mean()), charts, key)


def trends(sessions: pd.DataFrame, intervals: pd.DataFrame) -> list[Trend]:
    """Each athlete's trend in each sport. Excluded workouts and copies are left out."""
    if intervals.empty:
        return []
    trusted = _trusted(intervals)
    groups = counted(sessions).groupby(["athlete", "sport"], dropna=False)
    parts = ((key, own, trusted[trusted["workout_id"].isin(own["workout_id"])]) for key, own in groups)
    found = (_trend(athlete, sport, own, rows) for (athlete, sport), own, rows in parts if len(rows))
    return [trend for trend in found if trend.charts or not trend.table.empty]
