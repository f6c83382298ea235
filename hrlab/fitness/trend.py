"""Heart rate at a fixed effort: within each workout, between workouts, and its change over time.

One regression over all of an athlete's minutes, in which each workout has a level of its own, gives how heart
rate follows effort and time. A long workout is then comparable with a short one.

A workout's level is the sum of a trend in time (a line, a Gaussian process, and a step at each long break), what its
effort and conditions cost, and the noise of the day. All are fitted at once, so an athlete who gets fitter and
therefore goes faster does not seem to have a shallow response to effort.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve
from scipy.special import stdtrit

from hrlab.fitness.settings import FitnessSettings
from hrlab.workouts.workout import Z90

OUTLIER_DOF = 4.0  # of the Student's t that the noise is taken to follow: the usual choice for a robust fit
ROBUST_ROUNDS = 3

REFERENCE_TIME_S = 1200.0  # levels are given for this far into a workout
WARM_UP_S, HEATING_S = 300.0, 2400.0  # the time constants of the early and the late rise at a steady effort
# Priors, as mean and standard deviation. Those of effort are shares of the athlete's expected slope.
FAST_EFFORT_SHARE, SLOW_EFFORT_SHARE = (0.5, 0.3), (0.3, 0.2)
WARM_UP_BPM, HEATING_BPM = (10.0, 8.0), (12.0, 6.0)
MINUTE_NOISE_BPM = 12.0  # a minute is about 5 bpm off, and so are the next five: they count as one
MIN_SCATTER_BPM = 0.5  # heart rate comes in whole beats
SD_PER_MAD = 1.4826  # the standard deviation of normal noise, over its median absolute deviation

LEVEL_SD_BPM = 50.0  # no real prior on the athlete's level
# Priors, as mean and standard deviation, from how neighbouring runs differ (see docs/reference/fitness.md).
# The first three are shares of the athlete's expected slope.
EFFORT_SHARE, HILLS_SHARE, UNEVENNESS_SHARE = (1.0, 0.15), (0.0, 0.3), (0.25, 0.2)
TEMPERATURE_BPM_PER_C = (0.5, 0.2)
INDOOR_BPM = (0.0, 8.0)  # a treadmill's or a trainer's speed has an error of its own

DAY_SD_BPM = (2.0, 2.8, 4.0, 5.6, 8.0, 11.0, 16.0)  # the candidates for an athlete's noise from day to day
TREND_SD_BPM = (2.0, 4.0, 8.0)  # and for the size of the trend
STEADY_SD_BPM = 12.0  # of a steady change over the whole history; without it, real gains are shrunk
# Over a long break the level wanders unseen. In real training logs it moves by about 15 bpm in half a year.
BREAK_DAYS, BREAK_SD_BPM, MAX_BREAK_SD_BPM = 30.0, 6.0, 15.0
SHORT_MINUTES = 8.0  # a workout this short has twice the variance of a long one
SLOPE_SPREAD = 0.3  # the share by which one day's slope is off: far from the fixed effort, it says less
MAX_STEP_BPM = 25.0  # from a workout to the fixed effort; in real runs, the error doubles beyond this
KNOT_DAYS, MAX_KNOTS = 5.0, 150


@dataclass(frozen=True)
class _Posterior:
    """What the rows and the prior say of the coefficients."""

    mean: np.ndarray  # (P,)
    covariance: np.ndarray  # (P, P)
    log_evidence: float  # up to a constant: how well the prior and the noise explain the rows

    def sd(self, design: np.ndarray) -> np.ndarray:
        """(N,) the standard deviation of `design @ mean`."""
        return np.sqrt(((design @ self.covariance) * design).sum(axis=1).clip(0))


def _regress(
    design: np.ndarray, target: np.ndarray, noise_sd: np.ndarray, prior_mean: np.ndarray, prior_sd: np.ndarray
) -> _Posterior:
    """`design` is (N, P), `target` and `noise_sd` are (N,), and the priors (P,)."""
    scaled, residual = design * prior_sd / noise_sd[:, None], (target - design @ prior_mean) / noise_sd
    factor = cho_factor(np.eye(len(prior_sd)) + scaled.T @ scaled)
    pull = scaled.T @ residual
    shift = cho_solve(factor, pull)
    misfit = residual @ residual - pull @ shift
    return _Posterior(
        prior_mean + prior_sd * shift,
        prior_sd[:, None] * cho_solve(factor, np.diag(prior_sd)),
        -misfit / 2 - np.log(np.diag(factor[0])).sum() - np.log(noise_sd).sum(),
    )


def _outlier_weights(z: np.ndarray) -> np.ndarray:
    """The weight, at most 1, of a row that is `z` standard deviations from its fit."""
    return np.minimum(1, (OUTLIER_DOF + 1) / (OUTLIER_DOF + z**2))


def _rise(time_s: np.ndarray) -> np.ndarray:
    """(N, 2) how far the early and the late rise have come, from where they are at the reference time."""
    taus = np.array([WARM_UP_S, HEATING_S])
    return np.exp(-REFERENCE_TIME_S / taus) - np.exp(-time_s[:, None] / taus)


def _drift_bpm_per_h(minutes: np.ndarray, settings: FitnessSettings) -> float:
    """`minutes` is (N, 3): the time in seconds, the heart rate at a steady effort, and the minute's weight."""
    time_s, hr, weight = minutes[minutes[:, 0] >= settings.drift_from_s].T
    if len(hr) < max(settings.min_drift_s / 60, 2):
        return np.nan
    return np.polyfit(time_s / 3600, hr, 1, w=np.sqrt(weight))[0]


def summarise(workouts: Sequence[pd.DataFrame], slope: float, settings: FitnessSettings) -> pd.DataFrame:
    """A row for each table of `Effort.minutes`, given the bpm that a unit of effort is expected to cost.

    It has `hr` at the reference time, the mean `effort` and its `hills`, its `unevenness` (the standard deviation
    over minutes), `n_minutes` and `drift_bpm_per_h`.
    """
    minutes = pd.concat(workouts, keys=range(len(workouts))).droplevel(1)
    workout, hr = minutes.index.to_numpy(), minutes["hr"].to_numpy()
    efforts = minutes[["effort", "slow_effort", "hills"]].to_numpy()
    rise = _rise(minutes["time_s"].to_numpy())
    shares = slope * np.array([FAST_EFFORT_SHARE, SLOW_EFFORT_SHARE, HILLS_SHARE])
    prior_mean, prior_sd = np.vstack([shares, WARM_UP_BPM, HEATING_BPM]).T
    weight = np.ones(len(hr))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(workout, weight * values) / np.bincount(workout, weight)

    for _ in range(ROBUST_ROUNDS):
        centred = np.column_stack([column - mean(column)[workout] for column in (hr, *efforts.T, *rise.T)])
        noise_sd = MINUTE_NOISE_BPM / np.sqrt(weight)
        fit = _regress(centred[:, 1:], centred[:, 0], noise_sd, prior_mean, prior_sd).mean
        residual = centred[:, 0] - centred[:, 1:] @ fit
        scatter = SD_PER_MAD * np.median(np.abs(residual - np.median(residual)))
        weight = _outlier_weights(residual / max(scatter, MIN_SCATTER_BPM))

    effort = mean(efforts[:, 0])
    steady = np.column_stack([minutes["time_s"], hr - efforts @ fit[:3], weight])
    return pd.DataFrame(
        {
            "hr": mean(hr - rise @ fit[3:]),
            "effort": effort,
            "hills": mean(efforts[:, 2]),
            "unevenness": np.sqrt(mean((efforts[:, 0] - effort[workout]) ** 2)),
            "n_minutes": np.bincount(workout),
            "drift_bpm_per_h": [
                _drift_bpm_per_h(steady[workout == n], settings) for n in range(len(workouts))
            ],
        }
    )


@dataclass(frozen=True)
class ReferenceEffort:
    """The fixed effort and heart rate, and the bpm that a unit of effort is expected to cost."""

    effort: float
    hr: float
    slope: float


def _conditions(levels: pd.DataFrame, reference: ReferenceEffort) -> tuple[np.ndarray, np.ndarray]:
    """(N, 5) how each workout differs from the fixed effort in the athlete's usual conditions, and (5, 2) priors."""
    others = levels[["hills", "unevenness", "temperature_c", "indoor"]].astype(float)
    design = np.column_stack([levels["effort"] - reference.effort, (others - others.median()).fillna(0)])
    shares = reference.slope * np.array([EFFORT_SHARE, HILLS_SHARE, UNEVENNESS_SHARE])
    return design, np.vstack([shares, TEMPERATURE_BPM_PER_C, INDOOR_BPM])


def _trend_basis(days: np.ndarray, trend_days: float) -> np.ndarray:
    """(N, K) curves whose sum with standard normal weights is the process, read at each day. Zero if undated."""
    dated = days[np.isfinite(days)]
    if not len(dated):
        return np.zeros((len(days), 0))
    steps = dated / KNOT_DAYS
    knots = KNOT_DAYS * np.unique([np.floor(steps), np.ceil(steps)])  # only where there are workouts
    knots = np.unique(np.quantile(knots, np.linspace(0, 1, MAX_KNOTS), method="nearest"))
    apart = np.sqrt(3) * np.abs(knots[:, None] - knots) / trend_days
    covariance = (1 + apart) * np.exp(-apart) + 1e-8 * np.eye(len(knots))  # Matérn 3/2
    curves = [np.interp(days, knots, curve) for curve in np.linalg.cholesky(covariance).T]
    return np.nan_to_num(np.column_stack(curves))


def _steady_change(days: np.ndarray, trend_days: float) -> np.ndarray:
    """(N,) a straight line in time that rises by 1, or by less over a short history. Zero if undated."""
    dated = pd.Series(days)
    return ((dated - dated.mean()) / np.fmax(dated.max() - dated.min(), trend_days)).fillna(0).to_numpy()


def break_sd_bpm(gap_days: np.ndarray) -> np.ndarray:
    """The standard deviation of the change of level over gaps of these lengths, beyond the smooth trend."""
    sd = np.minimum(BREAK_SD_BPM * np.sqrt(gap_days / BREAK_DAYS), MAX_BREAK_SD_BPM)
    return np.where(gap_days >= BREAK_DAYS, sd, 0.0)


def _breaks(days: np.ndarray) -> np.ndarray:
    """(N, K) a step at each long break, as high as its standard deviation, and centred. Zero if undated."""
    dated = np.sort(days[np.isfinite(days)])
    sd = break_sd_bpm(np.diff(dated))
    steps = pd.DataFrame(np.heaviside(days[:, None] - dated[1:][sd > 0], 1) * sd[sd > 0])
    return (steps - steps.mean()).fillna(0).to_numpy()


def _fit(
    design: np.ndarray, hr: np.ndarray, relative_sd: np.ndarray, stray_bpm: np.ndarray, priors: np.ndarray
) -> tuple[_Posterior, np.ndarray, np.ndarray]:
    """The best-supported robust fit, each workout's noise in bpm, and its weight as a possible outlier.

    The columns of `design` beyond `priors` are the trend's.
    """
    n_trend, weight = design.shape[1] - len(priors), np.ones(len(hr))

    def candidate(day_sd: float, trend_sd: float) -> tuple[_Posterior, np.ndarray]:
        noise_sd = np.hypot(day_sd * relative_sd, stray_bpm)
        prior_mean, prior_sd = np.vstack([priors, np.tile([0, trend_sd], (n_trend, 1))]).T
        return _regress(design, hr, noise_sd / np.sqrt(weight), prior_mean, prior_sd), noise_sd

    for done in range(1, ROBUST_ROUNDS + 1):
        candidates = (candidate(*sizes) for sizes in product(DAY_SD_BPM, TREND_SD_BPM))
        fit, noise_sd = max(candidates, key=lambda each: each[0].log_evidence)
        if done < ROBUST_ROUNDS:
            weight = _outlier_weights((hr - design @ fit.mean) / noise_sd)
    return fit, noise_sd, weight


def compare(levels: pd.DataFrame, reference: ReferenceEffort, settings: FitnessSettings) -> pd.DataFrame:
    """The columns of fitness.csv that compare workouts, with the index of `levels`.

    `levels` is `summarise`'s table, with `day` (NaN if undated), `temperature_c`, `indoor` and `max_hr`. A value is
    NaN if it lies over MAX_STEP_BPM from what was measured, or over the maximum. So is a trend that rests on none.
    """
    hr, days, max_hr = levels[["hr", "day", "max_hr"]].to_numpy(float).T
    conditions, priors = _conditions(levels, reference)
    line, curves = _steady_change(days, settings.trend_days), _trend_basis(days, settings.trend_days)
    breaks = _breaks(days)
    level_and_trend = np.column_stack([np.ones(len(hr)), line, breaks, curves])
    design = np.column_stack([conditions, level_and_trend])
    relative_sd = np.sqrt(1 + SHORT_MINUTES / levels["n_minutes"].to_numpy())
    stray_bpm = SLOPE_SPREAD * reference.slope * (levels["effort"] - levels["effort"].median()).to_numpy()
    of_level = (hr.mean(), LEVEL_SD_BPM), (0, STEADY_SD_BPM), *[(0, 1)] * breaks.shape[1]
    fit, noise_sd, weight = _fit(design, hr, relative_sd, stray_bpm, np.vstack([priors, of_level]))
    at_effort = hr - conditions @ fit.mean[: len(priors)]
    slope = fit.mean[0]

    def effort_at_hr(hr_at_effort: np.ndarray) -> np.ndarray:
        effort = reference.effort + (reference.hr - hr_at_effort) / slope
        return np.where((effort > 0) & (slope > 0), effort, np.nan)

    near_effort = (np.abs(at_effort - hr) <= MAX_STEP_BPM) & (at_effort <= max_hr)
    near_hr = np.abs(reference.hr - hr) <= MAX_STEP_BPM
    table = pd.DataFrame({"bpm_per_effort": slope}, levels.index)
    table["hr_at_effort"] = np.where(near_effort, at_effort, np.nan)
    table["effort_at_hr"] = np.where(near_hr, effort_at_hr(at_effort), np.nan)
    if np.isfinite(days).sum() < settings.min_trend_workouts:
        return table

    at_reference = np.column_stack([np.zeros_like(conditions), level_and_trend])
    trend = np.where(np.isfinite(days), at_reference @ fit.mean, np.nan)
    margin = Z90 * fit.sd(at_reference)
    effort = np.where(near_hr.any(), effort_at_hr(trend), np.nan)
    trend = np.where(near_effort.any() & (trend <= max_hr), trend, np.nan)
    at_reference[:, 0] = np.nan_to_num(effort - reference.effort)  # so that the slope's own doubt counts
    effort_margin = Z90 * fit.sd(at_reference) / slope

    # What the other workouts alone would expect of each, by the leave-one-out identity of a linear fit.
    fitted_variance = fit.sd(design) ** 2
    unexplained = 1 - fitted_variance * weight / noise_sd**2
    deviation = np.where(np.isfinite(days), (hr - design @ fit.mean) / unexplained, np.nan)
    z = deviation / np.sqrt(noise_sd**2 + fitted_variance / unexplained)
    unusual = (np.abs(z) >= settings.unusual_sd) & (np.abs(deviation) >= settings.unusual_bpm)
    return table.assign(
        hr_trend=trend,
        hr_trend_low=trend - margin,
        hr_trend_high=np.minimum(trend + margin, max_hr),
        effort_trend=effort,
        effort_trend_low=(effort - effort_margin).clip(0),
        effort_trend_high=effort + effort_margin,
        deviation_bpm=deviation,
        deviation_sd=z,
        unusual=np.where(unusual, np.where(deviation > 0, "high", "low"), ""),
    )


@dataclass(frozen=True)
class TrendChange:
    """The trend at the latest workout, less the trend at the first one that has enough others near it."""

    since: pd.Timestamp
    bpm: float
    is_clear: bool


def _margin_bpm(near: pd.DataFrame) -> float:
    """Half the 90% interval of these workouts' mean, from their own scatter about the trend."""
    scatter = np.sqrt(((near["hr_at_effort"] - near["hr_trend"]) ** 2).sum() / (len(near) - 1))
    return stdtrit(len(near) - 1, 0.95) * scatter / np.sqrt(len(near))


def change_of(rows: pd.DataFrame, settings: FitnessSettings) -> TrendChange | None:
    """The change over an athlete's rows of fitness.csv for one sport and effort channel, in time order.

    Each end needs `min_change_workouts` workouts of its own within `trend_days`, or the result is None. The change
    is clear if the trend's two 90% intervals do not overlap, and it also exceeds the scatter of those workouts.
    """
    trend, needed = rows.dropna(subset=["hr_trend", "hr_at_effort"]), settings.min_change_workouts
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
    return TrendChange(
        first["start"], bpm, apart and abs(bpm) > np.hypot(_margin_bpm(early), _margin_bpm(late))
    )
