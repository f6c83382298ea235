"""Least-squares fits of b + a·exp(−t/τ) with a ≥ 0.

For a given τ the fit is linear, so one matrix product scores a whole grid of τ.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

GRID_SIZE = 128
MIN_SAMPLES = 4
TABLE_BLOCK = 512  # tables are this many seconds long, or a multiple, so that windows share them


class DecayFit(NamedTuple):
    """The fit of baseline + amplitude · exp(−t / tau_s), in bpm."""

    baseline: float
    amplitude: float
    tau_s: float
    r2: float


NO_FIT = DecayFit(np.nan, np.nan, np.nan, np.nan)


@lru_cache(maxsize=8)
def _table(min_tau_s: float, max_tau_s: float, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(K,) values of τ, their (T, K) decays, and the (T, K) norms of each centred prefix of those."""
    taus = np.geomspace(min_tau_s, max_tau_s, GRID_SIZE)
    time = np.arange(length)[:, None]
    decays = np.expm1(-time / taus)
    return taus, decays, np.sqrt(np.cumsum(decays**2, 0) - np.cumsum(decays, 0) ** 2 / (time + 1))


def _best_tau(centred: np.ndarray, min_tau_s: float, max_tau_s: float) -> float:
    """The grid's best τ, refined by a parabola through its neighbours."""
    length = len(centred)
    taus, decays, norms = _table(min_tau_s, max_tau_s, -(-length // TABLE_BLOCK) * TABLE_BLOCK)
    scores = centred @ decays[:length] / norms[length - 1]
    best = int(scores.argmax())
    middle = min(max(best, 1), GRID_SIZE - 2)
    left, centre, right = scores[middle - 1 : middle + 2].tolist()
    curvature = left - 2 * centre + right
    if curvature >= 0:
        return float(taus[best])
    steps = min(max((left - right) / (2 * curvature), -1), 1)
    return float(taus[middle] * (taus[1] / taus[0]) ** steps)


def fit_decay(hr: np.ndarray, min_tau_s: float = 1.0, max_tau_s: float = 300.0) -> DecayFit:
    """Fit (T,) finite samples at 1 Hz. A flat or rising window has R² 0 and the largest τ."""
    length = len(hr)
    if length < MIN_SAMPLES:
        return NO_FIT
    mean = float(hr.sum()) / length
    centred = hr - mean
    tau_s = _best_tau(centred, min_tau_s, max_tau_s)
    decay = np.exp(np.arange(length) / -tau_s)
    decay_mean = float(decay.sum()) / length
    decay -= decay_mean
    covariance = float(decay @ centred)
    if covariance < 1e-9:
        return DecayFit(mean, 0.0, max_tau_s, 0.0)
    amplitude = covariance / float(decay @ decay)
    r2 = amplitude * covariance / float(centred @ centred)
    return DecayFit(mean - amplitude * decay_mean, amplitude, tau_s, r2)
