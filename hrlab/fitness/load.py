"""Training load: TRIMP and time in zones for a workout, and acute and chronic load over days."""

import numpy as np
import pandas as pd

from hrlab.fitness.settings import FitnessSettings
from hrlab.workouts.filters import lag

BPM = np.arange(256)


def seconds_by_bpm(hr: np.ndarray) -> np.ndarray:
    """(256,) the seconds spent at each whole heart rate. It is all that load needs of a workout."""
    return np.bincount(np.round(hr[np.isfinite(hr)]).clip(0, BPM[-1]).astype(int), minlength=len(BPM))


def held_bpm(seconds: np.ndarray, duration_s: float) -> float:
    """The highest heart rate that was reached for `duration_s` in all, or 0."""
    return float(BPM[np.cumsum(seconds[::-1])[::-1] >= duration_s].max(initial=0))


def trimp(seconds: np.ndarray, resting_hr: float, max_hr: float, settings: FitnessSettings) -> float:
    """Banister's training impulse, summed second by second. NaN without heart rate."""
    reserve = ((BPM - resting_hr) / (max_hr - resting_hr)).clip(0, 1)
    a_minute = reserve * settings.trimp_factor * np.exp(settings.trimp_exponent * reserve)
    return float(seconds @ a_minute) / 60 if seconds.any() else np.nan


def zone_seconds(seconds: np.ndarray, max_hr: float, settings: FitnessSettings) -> np.ndarray:
    """The seconds in each zone. The first and the last are open-ended, so they add up to the recorded time."""
    zone = np.digitize(BPM, np.round(max_hr * np.array(settings.zone_shares), 6))
    return np.bincount(zone, seconds, len(settings.zone_shares) + 1)


def daily_load(starts: pd.Series, trimps: pd.Series, settings: FitnessSettings) -> pd.DataFrame:
    """`trimp`, `acute` and `chronic` load at the end of each UTC day, from the first dated workout to the last.

    Both are exponentially weighted means of TRIMP a day, and start from zero.
    """
    days = starts.dt.floor("D")
    daily = trimps.groupby(days).sum()
    if len(daily):
        daily = daily.asfreq("D", fill_value=0.0)
    acute, chronic = (lag(daily.to_numpy(float), tau) for tau in (settings.acute_days, settings.chronic_days))
    return pd.DataFrame({"trimp": daily, "acute": acute, "chronic": chronic})
