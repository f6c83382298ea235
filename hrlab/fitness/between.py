"""Heart rate between workouts: each one's value at a fixed effort, the trend through them, and unusual days.

A workout's level is the sum of a trend in time (a line, a Gaussian process, and a step at each long break), what its
effort and conditions cost, and the noise of the day. All are fitted at once, so an athlete who gets fitter and
therefore goes faster does not seem to have a shallow response to effort.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from hrlab.fitness.regression import Posterior, outlier_weights, regress
from hrlab.fitness.settings import FitnessSettings
from hrlab.workouts.expectation import Z90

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
KNOT_DAYS, MAX_KNOTS = 5.0, 150
ROBUST_ROUNDS = 3


@dataclass(frozen=True)
class Reference:
    """The fixed effort and heart rate, and the bpm that a unit of effort is expected to cost."""

    effort: float
    hr: float
    slope: float


def _conditions(levels: pd.DataFrame, reference: Reference) -> tuple[np.ndarray, np.ndarray]:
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
    return np.nan_to_num(
        np.column_stack([np.interp(days, knots, c) for c in np.linalg.cholesky(covariance).T])
    )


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
) -> tuple[Posterior, np.ndarray, np.ndarray]:
    """The best-supported robust fit, each workout's noise in bpm, and its weight as a possible outlier.

    The columns of `design` beyond `priors` are the trend's.
    """
    n_trend, weight = design.shape[1] - len(priors), np.ones(len(hr))

    def candidate(day_sd: float, trend_sd: float) -> tuple[Posterior, np.ndarray]:
        noise_sd = np.hypot(day_sd * relative_sd, stray_bpm)
        prior_mean, prior_sd = np.vstack([priors, np.tile([0, trend_sd], (n_trend, 1))]).T
        return regress(design, hr, noise_sd / np.sqrt(weight), prior_mean, prior_sd), noise_sd

    for done in range(1, ROBUST_ROUNDS + 1):
        candidates = (candidate(*sizes) for sizes in product(DAY_SD_BPM, TREND_SD_BPM))
        fit, noise_sd = max(candidates, key=lambda each: each[0].log_evidence)
        if done < ROBUST_ROUNDS:
            weight = outlier_weights((hr - design @ fit.mean) / noise_sd)
    return fit, noise_sd, weight


def compare(levels: pd.DataFrame, reference: Reference, settings: FitnessSettings) -> pd.DataFrame:
    """The columns of fitness.csv that compare workouts, with the index of `levels`.

    `levels` is `within.summarise`'s table, with `day` (NaN if undated), `temperature_c` and `indoor`.
    """
    hr, days = levels["hr"].to_numpy(), levels["day"].to_numpy(float)
    conditions, priors = _conditions(levels, reference)
    line, curves = _steady_change(days, settings.trend_days), _trend_basis(days, settings.trend_days)
    breaks = _breaks(days)
    level_and_trend = np.column_stack([np.ones(len(hr)), line, breaks, curves])
    design = np.column_stack([conditions, level_and_trend])
    fit, noise_sd, weight = _fit(
        design,
        hr,
        relative_sd=np.sqrt(1 + SHORT_MINUTES / levels["n_minutes"].to_numpy()),
        stray_bpm=SLOPE_SPREAD * reference.slope * (levels["effort"] - levels["effort"].median()).to_numpy(),
        priors=np.vstack(
            [priors, (hr.mean(), LEVEL_SD_BPM), (0, STEADY_SD_BPM), *[(0, 1)] * breaks.shape[1]]
        ),
    )
    at_effort = hr - conditions @ fit.mean[: len(priors)]
    slope = fit.mean[0]

    def effort_at_hr(hr_at_effort: np.ndarray) -> np.ndarray:
        effort = reference.effort + (reference.hr - hr_at_effort) / slope
        return np.where((effort > 0) & (slope > 0), effort, np.nan)

    table = pd.DataFrame(
        {"bpm_per_effort": slope, "hr_at_effort": at_effort, "effort_at_hr": effort_at_hr(at_effort)},
        levels.index,
    )
    if np.isfinite(days).sum() < settings.min_trend_workouts:
        return table

    at_reference = np.column_stack([np.zeros_like(conditions), level_and_trend])
    trend = np.where(np.isfinite(days), at_reference @ fit.mean, np.nan)
    margin = Z90 * fit.sd(at_reference)
    effort = effort_at_hr(trend)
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
        hr_trend_high=trend + margin,
        effort_trend=effort,
        effort_trend_low=(effort - effort_margin).clip(0),
        effort_trend_high=effort + effort_margin,
        deviation_bpm=deviation,
        deviation_sd=z,
        unusual=np.where(unusual, np.where(deviation > 0, "high", "low"), ""),
    )
