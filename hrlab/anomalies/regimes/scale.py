"""A power meter that is wrong by one factor throughout a workout.

Three residuals are weighed at each factor: the level of heart rate, the model without power, and the size of
heart rate's swings. A day of odd form moves only the first, so it does not pass for a faulty meter.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from hrlab.anomalies.findings import Expect, Finding
from hrlab.anomalies.signals import swings, typical
from hrlab.workouts import Expectation, Workout

MIN_RECORDED_S, WARM_UP_S = 600, 180
LEVEL_SDS, GAIN_SD, SWING_NOISE_BPM = 0.7, 0.18, 0.8
TAIL = 6  # degrees of freedom of each residual's Student's t
SPEED_FROM_POWER = 0.1  # the chance that speed has the same fault, as on a trainer
CORRECTIONS = np.exp(np.linspace(np.log(0.35), np.log(2.8), 121))
MIN_ERROR = 0.12  # a meter that is closer than this is not told from form
FAULTY_SHARE, ONE_SIDED_SHARE = 0.2, 0.35  # priors: of workouts, and of faults being exactly half or double


class Residuals(NamedTuple):
    """Each is zero when power is right."""

    level_bpm: float  # heart rate less the expected
    gap_bpm: float  # expected without power, less with it
    log_gain: float  # heart rate's swings over the expected ones


def _residuals(hr: np.ndarray, expectation: Expectation) -> tuple[Residuals, float]:
    """The residuals, and the size of the expected swings in bpm."""
    expected = np.where(np.isfinite(hr), expectation.hr, np.nan)
    second = expected if expectation.hr_no_power is None else expectation.hr_no_power
    ours, theirs = (np.nan_to_num(swings(values[WARM_UP_S:])) for values in (hr, expected))
    gain = (ours @ theirs + 1) / (theirs @ theirs + 1)
    residuals = Residuals(typical(hr - expected), typical(second - expected), np.log(max(gain, 0.2)))
    return residuals, float(theirs.std())


def _log_t(z: np.ndarray) -> np.ndarray:
    return -(TAIL + 1) / 2 * np.log1p(z**2 / TAIL)


def _log_prior() -> np.ndarray:
    log = np.log(CORRECTIONS)
    broad = np.exp(-np.abs(log) / 0.3) * (np.abs(log) > MIN_ERROR)
    one_sided = np.exp(-0.5 * ((np.abs(log) - np.log(2)) / 0.01) ** 2) * np.where(log > 0, 3, 1)
    shape = (1 - ONE_SIDED_SHARE) * broad / broad.sum() + ONE_SIDED_SHARE * one_sided / one_sided.sum()
    return np.log(shape * FAULTY_SHARE / (1 - FAULTY_SHARE) + 1e-300)


def scaled(workout: Workout, factor: float) -> Workout:
    """`workout` with its power multiplied by `factor`."""
    return workout.with_channels(power=workout.channel("power") * np.float32(factor))


def _at_each_correction(workout: Workout, hr: np.ndarray, expect: Expect, now: Residuals) -> np.ndarray:
    """(C, 3) residuals, interpolated from two trials. NaN for corrections in the wrong direction."""
    trials = (1.0, 1.4, 2.8) if now.level_bpm + now.gap_bpm > 0 else (1.0, 0.7, 0.35)
    tried = np.array([now, *(_residuals(hr, expect(scaled(workout, trial)))[0] for trial in trials[1:])])
    curves = np.polynomial.polynomial.polyfit(np.log(trials), tried, 2)
    values = np.polynomial.polynomial.polyval(np.log(CORRECTIONS), curves).T
    return np.where(((CORRECTIONS > 1) == (trials[1] > 1))[:, None], values, np.nan)


def find_scale(
    workout: Workout, hr: np.ndarray, expectation: Expectation, expect: Expect, gap_sds: float
) -> Finding | None:
    """The likeliest wrong scale, if there is a case for one. `hr` is the trusted heart rate."""
    if "power" not in expectation.channels or np.isfinite(hr).sum() < MIN_RECORDED_S:
        return None
    now, swing_bpm = _residuals(hr, expectation)
    sd = float(np.median(expectation.sd))
    scales = np.array([LEVEL_SDS * sd, gap_sds * sd, np.hypot(GAIN_SD, SWING_NOISE_BPM / (swing_bpm + 1e-3))])
    as_recorded = _log_t(np.array(now) / scales)
    if as_recorded.sum() > np.log(FAULTY_SHARE):  # even a perfect fit would not outweigh the prior
        return None
    level, gap, gain = np.nan_to_num(
        _log_t(_at_each_correction(workout, hr, expect, now) / scales).T, nan=-1e3
    )
    gap = np.logaddexp(gap + np.log1p(-SPEED_FROM_POWER), as_recorded[1] + np.log(SPEED_FROM_POWER))
    posterior = level + gap + gain + _log_prior()
    odds = logsumexp(posterior)
    weights = np.exp(posterior - odds)
    factor = float(1 / CORRECTIONS[np.searchsorted(np.cumsum(weights), 0.5)])
    factor = next((exact for exact in (0.5, 2.0) if abs(factor / exact - 1) < 0.04), round(factor, 2))
    evidence = f"Heart rate is {now.level_bpm:+.0f} bpm from what this power gives this athlete"
    if expectation.hr_no_power is not None:
        evidence += f", and {now.level_bpm - now.gap_bpm:+.0f} from what the other channels give"
    evidence += f", as if power read {factor:.2f} times the truth."
    return Finding(
        "power", "scale", 0, len(workout), float(expit(odds - as_recorded.sum())), evidence, factor
    )
