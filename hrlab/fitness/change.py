"""Whether an athlete's heart rate at a fixed effort has clearly changed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hrlab.fitness.settings import FitnessSettings


@dataclass(frozen=True)
class Change:
    """The trend at the latest workout, less the trend at the first one that has enough others near it."""

    since: pd.Timestamp
    bpm: float
    is_clear: bool


def _margin_bpm(near: pd.DataFrame) -> float:
    """Half the 90% interval of these workouts' mean, from their own scatter about the trend."""
    scatter = np.sqrt(((near["hr_at_effort"] - near["hr_trend"]) ** 2).sum() / (len(near) - 1))
    return stdtrit(len(near) - 1, 0.95) * scatter / np.sqrt(len(near))


def change_of(rows: pd.DataFrame, settings: FitnessSettings) -> Change | None:
    """The change over an athlete's rows of fitness.csv for one sport and effort channel, in time order.

    Each end needs `min_change_workouts` workouts of its own within `trend_days`, or the result is None. The change
    is clear if the trend's two 90% intervals do not overlap, and it also exceeds the scatter of those workouts.
    """
    trend, needed = rows.dropna(subset="hr_trend"), settings.min_change_workouts
    reach = pd.Timedelta(days=settings.trend_days)

    def is_supported(run: pd.DataFrame) -> bool:
        return run["start"].iloc[-1] - run["start"].iloc[0] <= reach

    late = trend.iloc[-needed:]
    runs = (trend.iloc[first : first + needed] for first in range(len(trend) - 2 * needed + 1))
    early = next(filter(is_supported, runs), None)
    if early is None or not is_supported(late):
        return None
    first, last = early.iloc[0], late.iloc[-1]
    bpm = last["hr_trend"] - first["hr_trend"]
    apart = last["hr_trend_high"] < first["hr_trend_low"] or last["hr_trend_low"] > first["hr_trend_high"]
    return Change(first["start"], bpm, apart and abs(bpm) > np.hypot(_margin_bpm(early), _margin_bpm(late)))
