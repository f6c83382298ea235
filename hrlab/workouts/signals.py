"""Runs, gaps and filters of evenly sampled signals."""

import numpy as np


def spans(mask: np.ndarray) -> np.ndarray:
    """(K, 2) start and exclusive end of each run of True in `mask`."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def fill_gaps(values: np.ndarray, max_gap_s: float = np.inf) -> np.ndarray:
    """`values` with inner runs of NaN, of at most `max_gap_s`, interpolated linearly."""
    missing = np.isnan(values)
    known = np.flatnonzero(~missing)
    filled = values.copy()
    if 0 < len(known) < len(values):
        holes = known[0] + np.flatnonzero(missing[known[0] : known[-1]])
        after = np.searchsorted(known, holes)
        holes = holes[known[after] - known[after - 1] - 1 <= max_gap_s]
        filled[holes] = np.interp(holes, known, values[known])
    return filled


def fading_sum(values: np.ndarray, keep: float) -> np.ndarray:
    """x[t] = keep * x[t - 1] + values[t] along the last axis, from x = 0.

    This is `lfilter`, solved as a banded system: importing `scipy.signal` would add a seventh to a short command.
    """
    from scipy.linalg.lapack import dtbtrs  # reading a file needs no SciPy

    if not values.size:
        return np.zeros(values.shape)
    bands = np.empty((2, values.shape[-1]), order="F")
    bands[0], bands[1] = 1, -keep
    solved, _ = dtbtrs(bands, values.reshape(-1, values.shape[-1]).T, uplo="L", diag="U")
    return solved.T.reshape(values.shape)


def lag(values: np.ndarray, tau_s: float) -> np.ndarray:
    """The solution of dx/dt = (values − x) / tau from x = 0."""
    keep = np.exp(-1 / tau_s)
    return fading_sum((1 - keep) * np.asarray(values, float), keep)


def moving_mean(values: np.ndarray, window: int) -> np.ndarray:
    """Centred, with the ends mirrored."""
    return np.convolve(np.pad(values, window // 2, "symmetric"), np.full(window, 1 / window), "valid")
