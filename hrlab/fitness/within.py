"""Heart rate within workouts: each one's level at a set time into it, and its drift.

One regression over all of an athlete's minutes, in which each workout has a level of its own, gives how heart
rate follows effort and time. A long workout is then comparable with a short one.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hrlab.fitness.regression import outlier_weights, regress
from hrlab.fitness.settings import FitnessSettings

REFERENCE_TIME_S = 1200.0  # levels are given for this far into a workout
WARM_UP_S, HEATING_S = 300.0, 2400.0  # the time constants of the early and the late rise at a steady effort
# Priors, as mean and standard deviation. Those of effort are shares of the athlete's expected slope.
EFFORT_SHARE, SLOW_EFFORT_SHARE, HILLS_SHARE = (0.5, 0.3), (0.3, 0.2), (0.0, 0.3)
WARM_UP_BPM, HEATING_BPM = (10.0, 8.0), (12.0, 6.0)
MINUTE_NOISE_BPM = 12.0  # a minute is about 5 bpm off, and so are the next five: they count as one
MIN_SCATTER_BPM = 0.5  # heart rate comes in whole beats
SD_PER_MAD = 1.4826  # the standard deviation of normal noise, over its median absolute deviation
ROBUST_ROUNDS = 3


def _rise(time_s: np.ndarray) -> np.ndarray:
    """(N, 2) how far the early and the late rise have come, from where they are at the reference time."""
    taus = np.array([WARM_UP_S, HEATING_S])
    return np.exp(-REFERENCE_TIME_S / taus) - np.exp(-time_s[:, None] / taus)


def _drift_bpm_per_h(minutes: pd.DataFrame, settings: FitnessSettings) -> float:
    late = minutes[minutes["time_s"] >= settings.drift_from_s]
    if len(late) < max(settings.min_drift_s / 60, 2):
        return np.nan
    return np.polyfit(late["time_s"] / 3600, late["hr_at_steady_effort"], 1, w=np.sqrt(late["weight"]))[0]


def summarise(workouts: Sequence[pd.DataFrame], slope: float, settings: FitnessSettings) -> pd.DataFrame:
    """A row for each table of `Effort.minutes`, given the bpm that a unit of effort is expected to cost.

    It has `hr` at the reference time, the mean `effort` and its `hills`, its `unevenness` (the standard deviation
    over minutes), `n_minutes` and `drift_bpm_per_h`.
    """
    minutes = pd.concat(workouts, keys=range(len(workouts))).droplevel(1)
    workout, hr = minutes.index.to_numpy(), minutes["hr"].to_numpy()
    efforts, rise = (
        minutes[["effort", "slow_effort", "hills"]].to_numpy(),
        _rise(minutes["time_s"].to_numpy()),
    )
    shares = slope * np.array([EFFORT_SHARE, SLOW_EFFORT_SHARE, HILLS_SHARE])
    prior_mean, prior_sd = np.vstack([shares, WARM_UP_BPM, HEATING_BPM]).T
    weight = np.ones(len(hr))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(workout, weight * values) / np.bincount(workout, weight)

    for _ in range(ROBUST_ROUNDS):
        centred = np.column_stack([column - mean(column)[workout] for column in (hr, *efforts.T, *rise.T)])
        noise_sd = MINUTE_NOISE_BPM / np.sqrt(weight)
        fit = regress(centred[:, 1:], centred[:, 0], noise_sd, prior_mean, prior_sd).mean
        residual = centred[:, 0] - centred[:, 1:] @ fit
        scatter = SD_PER_MAD * np.median(np.abs(residual - np.median(residual)))
        weight = outlier_weights(residual / max(scatter, MIN_SCATTER_BPM))

    effort = mean(efforts[:, 0])
    minutes = minutes.assign(weight=weight, hr_at_steady_effort=hr - efforts @ fit[:3])
    return pd.DataFrame(
        {
            "hr": mean(hr - rise @ fit[3:]),
            "effort": effort,
            "hills": mean(efforts[:, 2]),
            "unevenness": np.sqrt(mean((efforts[:, 0] - effort[workout]) ** 2)),
            "n_minutes": np.bincount(workout),
            "drift_bpm_per_h": [_drift_bpm_per_h(own, settings) for _, own in minutes.groupby(level=0)],
        }
    )
