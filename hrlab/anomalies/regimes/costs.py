"""What each recorded sample costs in each regime, as far as that does not depend on the path."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from hrlab.anomalies.regimes import viterbi
from hrlab.anomalies.signals import interpolated, low_pass, misfit, rhythm, surprise
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.spans import spans

MIN_NOISE_BPM, MAX_NOISE_BPM = 0.6, 3.5
MIN_SPREAD_BPM, SPREAD_SHARE, LEVEL_SHARE = 4.5, 0.6, 0.8  # shares of the expected standard deviation
MIN_RHYTHM_RPM = 25.0
LOCK_NOISE_BPM, LOCK_REACH_BPM = 2.2, 3.0
DRY_ENDS_BY_S, DRY_JUMP = 1200, 6.5
MISFIT_SHARE = 1.3
RESTING_BPM = 90.0
JUMP_BPM, CLUSTER_S = 15.0, 601
NEVER = 1e3


def _noise(change: np.ndarray) -> np.ndarray:
    """How far the reading usually moves in a second here: by jitter, or because it is on the move."""
    jitter = uniform_filter1d(np.minimum(np.abs(np.diff(change, prepend=0)), 8), 41) / 1.9
    moving = uniform_filter1d(np.minimum(np.abs(change), 4), 11) * 0.4
    return np.clip(np.maximum(jitter, moving), MIN_NOISE_BPM, MAX_NOISE_BPM)


def _rebate(change: np.ndarray) -> np.ndarray:
    """Faults come in clusters: one more costs less where the reading jumps more than twice in ten minutes."""
    jumps = CLUSTER_S * uniform_filter1d((np.abs(change) >= JUMP_BPM) * 1.0, CLUSTER_S, mode="constant")
    return np.minimum(2.5 * np.log(np.maximum(jumps - 1, 1)), 5.0)


def _release_rate(change: np.ndarray) -> float:
    """The chance a second that a long run of equal readings ends, in this workout."""
    lengths = np.diff(spans(change == 0))[:, 0]
    excess = np.minimum(lengths[lengths > 8] - 8, 40)
    return min(0.2, 0.75 * (len(excess) + 3) / (excess.sum() + 15))


def _lock_costs(hr: np.ndarray, cadence: np.ndarray, steady: np.ndarray) -> np.ndarray:
    """(N, 3) for a reading that is the cadence: exactly, with noise, or smoothed. Still legs tell nothing."""
    moving = cadence >= MIN_RHYTHM_RPM
    if not moving.any():
        return np.full((len(hr), 3), NEVER)
    held = interpolated(np.where(moving, cadence, np.nan))
    apart = np.abs(hr - np.where(cadence > 0, cadence, held))
    nearest = np.minimum(apart, np.abs(hr - low_pass(held, 4)))
    exact = np.where(apart <= 0.5, 0.15, 4 + surprise(apart, 5))
    noisy = 1 + np.log(LOCK_NOISE_BPM) + surprise(apart, LOCK_NOISE_BPM)
    smooth = steady + (surprise(nearest, LOCK_REACH_BPM) - 0.5) / 10
    costs = np.column_stack([exact, noisy, smooth])
    return np.where(moving[:, None], costs, np.minimum(costs, steady[:, None] + 0.2))


def _dryness(error: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The gain a second of a false high while the skin is dry: far over the workout's level, and noisy."""
    high = np.clip((error - np.median(error).clip(-30, 30) - 25) / 20, 0, 1)
    return high * (0.06 + 0.15 * np.clip(noise / np.median(noise) - 1.5, 0, 1))


def samples_of(workout: Workout, expectation: Expectation, min_hr: float, max_hr: float) -> viterbi.Samples:
    time = np.flatnonzero(np.isfinite(workout.hr))
    hr, expected = workout.hr[time].astype(float), expectation.hr[time].astype(float)
    step_s, change = np.diff(time, prepend=time[0] - 1), np.diff(hr, prepend=hr[0])
    noise = _noise(change)
    scale = noise * np.minimum(step_s, 20) ** 0.7
    steady = 1 + np.log(scale) + surprise(change, scale)
    leaps = (np.abs(change) > 8 * scale) & (step_s == 1)  # jitter does not make these any likelier
    steady[leaps] = 1 + np.log(MIN_NOISE_BPM) + surprise(change[leaps], MIN_NOISE_BPM)
    erratic = -np.log(0.85 * np.exp(-np.abs(change) / 3) / 6 + 0.15 / 150)
    erratic = np.where(step_s > 3, np.maximum(erratic, np.minimum(steady, 5) + 1), erratic)

    costs = np.repeat(steady[:, None], viterbi.REGIMES, 1)
    costs[:, viterbi.OFFSET : viterbi.OPENING + 1] += 0.002
    costs[:, viterbi.ERRATIC] = erratic
    costs[:, viterbi.EXACT : viterbi.SMOOTH + 1] = _lock_costs(hr, rhythm(workout)[time], steady)
    costs[:, viterbi.STUCK] = np.where(change == 0, steady - _release_rate(change), NEVER)
    costs[:, viterbi.JITTER] = np.where(step_s > 3, steady, 1.12)
    early = time - time[0] < DRY_ENDS_BY_S
    costs[:, viterbi.DRY] = np.where(early, np.minimum(steady, DRY_JUMP) + 0.03, NEVER)
    costs[:, [viterbi.DOUBLE, viterbi.DRY]] -= (early * _dryness(hr - expected, noise))[:, None]
    if "power" in expectation.channels:  # whatever the model's doubt, nobody works hard at a resting pulse
        costs[:, viterbi.NORMAL] += (
            0.03
            * np.clip((0.7 * expected - hr) / 10, 0, 1)
            * (hr < RESTING_BPM)
            * (workout.channel("power")[time] > 0)
        )
    sd = expectation.sd[time].astype(float)
    spread = np.maximum(
        SPREAD_SHARE * sd, max(MIN_SPREAD_BPM, MISFIT_SHARE * misfit(workout.hr - expectation.hr))
    )
    level_sd, rebate = LEVEL_SHARE * float(np.median(sd)), _rebate(change * (step_s <= 10))
    return viterbi.Samples(
        time.astype(float), hr, expected, spread, noise, rebate, costs, level_sd, min_hr, max_hr
    )
