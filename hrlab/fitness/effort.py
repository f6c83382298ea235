"""A workout as minutes of heart rate against the effort that it answers to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned
from hrlab.anomalies.findings import covered, heart_rate_faults
from hrlab.workouts import Workout
from hrlab.workouts.effort import flat_riding_speed, grade_adjusted_speed, road_load_w
from hrlab.workouts.filters import lag
from hrlab.workouts.sports import ON_FOOT

RESPONSE_S = 35.0  # heart rate follows effort with about this time constant
SLOW_RESPONSE_S = 240.0  # and a part of it with this one
GRADIENT_SMOOTHING_S = 10.0
MIN_MOVING_MPS = 0.5
MIN_MOVING_SHARE = 0.9  # of the last RESPONSE_S; after a stop, heart rate is still catching up
MIN_CHANNEL_SHARE = 0.5  # of the unpaused time, for a channel to serve as the effort
MIN_SECONDS_A_MINUTE = 30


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
        if (
            workout.has(name)
            and np.isfinite(workout.channel(name)[~workout.paused]).mean() >= MIN_CHANNEL_SHARE
        ):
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


def _lagged(workout: Workout, channel: str, tau_s: float, hills: bool = True) -> np.ndarray:
    """(T,) power, or the speed on the flat that costs as much, as heart rate follows it."""
    values = np.nan_to_num(workout.channel(channel)).clip(0)
    gradient = lag(np.nan_to_num(workout.channel("gradient")) * hills, GRADIENT_SMOOTHING_S)
    # Dividing by this keeps the start from being a step up from zero, since the warm-up has its own term.
    so_far = lag(np.ones(len(workout)), tau_s)
    if channel == "speed" and workout.sport == "cycling":
        return flat_riding_speed(lag(road_load_w(values, gradient), tau_s) / so_far)
    if channel == "speed" and workout.sport in ON_FOOT:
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
    effort = _lagged(workout, channel, RESPONSE_S)
    seconds = {
        "hr": hr,
        "time_s": time_s,
        "effort": effort,
        "slow_effort": _lagged(workout, channel, SLOW_RESPONSE_S),
        "hills": effort - _lagged(workout, channel, RESPONSE_S, hills=False),
    }
    minute = np.flatnonzero(usable) // 60
    count = np.bincount(minute)
    kept = count >= MIN_SECONDS_A_MINUTE
    means = {name: np.bincount(minute, each[usable])[kept] / count[kept] for name, each in seconds.items()}
    return Effort(channel, pd.DataFrame(means))
