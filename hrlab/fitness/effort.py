"""What a workout asked of the athlete: minutes of heart rate against effort, and training load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned
from hrlab.anomalies.findings import covered, heart_rate_faults
from hrlab.fitness.settings import FitnessSettings
from hrlab.workouts import Workout
from hrlab.workouts.effort import flat_riding_speed, grade_adjusted_speed, road_load_w
from hrlab.workouts.signals import lag
from hrlab.workouts.sports import ON_FOOT

RESPONSE_S = 35.0  # heart rate follows effort with about this time constant
SLOW_RESPONSE_S = 240.0  # and a part of it with this one
GRADIENT_SMOOTHING_S = 10.0
MIN_MOVING_MPS = 0.5
MIN_MOVING_SHARE = 0.9  # of the last RESPONSE_S; after a stop, heart rate is still catching up
MIN_CHANNEL_SHARE = 0.5  # of the unpaused time, for a channel to serve as the effort
MIN_SECONDS_A_MINUTE = 30
BPM = np.arange(256)


@dataclass(frozen=True)
class Effort:
    """The usable minutes of a workout.

    `minutes` has `hr`; `time_s`, without pauses; `effort` and `slow_effort`, in the channel's unit and lagged as
    heart rate lags them; and `hills`, the part of `effort` that comes from the gradient.
    """

    channel: str  # power, or speed on the flat
    minutes: pd.DataFrame


def effort_channel(workout: Workout) -> str | None:
    """Speed on foot, since watches disagree on running power. Otherwise power, where there is any."""
    for name in ("speed", "power") if workout.sport in ON_FOOT else ("power", "speed"):
        known = np.isfinite(workout.channel(name)[~workout.paused])
        if workout.has(name) and known.mean() >= MIN_CHANNEL_SHARE:
            return name
    return None


def usable_heart_rate(cleaned: Cleaned) -> np.ndarray:
    """(T,) repaired heart rate, but NaN inside a finding, whether it was repaired or only reported.

    A repair's estimate comes from the other workouts, so it would hide a change of fitness. Only a halved or doubled
    reading stays, since it is a measurement again once it is repaired.
    """
    unscaled = (f for f in heart_rate_faults(cleaned.findings) if not (f.repaired and np.isfinite(f.factor)))
    sound = np.isfinite(cleaned.raw.hr) & ~covered(unscaled, len(cleaned.raw))
    return np.where(sound, cleaned.workout.hr, np.nan)


def reported(cleaned: Cleaned, channel: str) -> np.ndarray:
    """(T,) bool: the seconds of `channel` inside a finding that was left as recorded."""
    return covered((f for f in cleaned.findings if not f.repaired), len(cleaned.raw), channel)


def _lagged(values: np.ndarray, gradient: np.ndarray, sport: str, tau_s: float) -> np.ndarray:
    """(T,) an effort as heart rate follows it. The speed of a `sport` becomes that on the flat which costs as much."""
    # Dividing by this keeps the start from being a step up from zero, since the warm-up has its own term.
    so_far = lag(np.ones(len(values)), tau_s)
    if sport == "cycling":
        return flat_riding_speed(lag(road_load_w(values, gradient), tau_s) / so_far)
    if sport in ON_FOOT:
        values = grade_adjusted_speed(values, values * gradient)
    return lag(values, tau_s) / so_far


def effort_by_minute(workout: Workout, hr: np.ndarray, warm_up_s: float) -> Effort | None:
    """The minutes in motion, after the warm-up, that have `hr`. None without an effort channel."""
    channel = effort_channel(workout)
    if channel is None:
        return None
    values, time_s = workout.channel(channel), np.cumsum(~workout.paused)
    moving = values > MIN_MOVING_MPS if channel == "speed" else np.isfinite(values) & ~workout.paused
    lately = lag(moving.astype(float), RESPONSE_S)
    usable = moving & (lately >= MIN_MOVING_SHARE) & (time_s > warm_up_s) & np.isfinite(hr)
    values, sport = np.nan_to_num(values).clip(0), workout.sport if channel == "speed" else ""
    gradient = lag(np.nan_to_num(workout.channel("gradient")), GRADIENT_SMOOTHING_S)
    effort = _lagged(values, gradient, sport, RESPONSE_S)
    seconds = {
        "hr": hr,
        "time_s": time_s,
        "effort": effort,
        "slow_effort": _lagged(values, gradient, sport, SLOW_RESPONSE_S),
        "hills": effort - _lagged(values, 0 * gradient, sport, RESPONSE_S),
    }
    minute = np.flatnonzero(usable) // 60
    count = np.bincount(minute)
    kept = count >= MIN_SECONDS_A_MINUTE
    means = {name: np.bincount(minute, each[usable])[kept] / count[kept] for name, each in seconds.items()}
    return Effort(channel, pd.DataFrame(means))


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
