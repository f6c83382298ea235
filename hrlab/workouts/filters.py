"""Filters of evenly sampled signals. Apart from `spans`, so that reading a file needs no SciPy."""

import numpy as np
from scipy.linalg.lapack import dtbtrs


def fading_sum(values: np.ndarray, keep: float) -> np.ndarray:
    """x[t] = keep * x[t - 1] + values[t] along the last axis, from x = 0.

    It is solved as a banded system, because `scipy.signal` takes a second to import.
    """
    if not values.size:
        return np.zeros(values.shape)
    bands = np.empty((2, values.shape[-1]), order="F")
    bands[0], bands[1] = 1, -keep
    return dtbtrs(bands, values.reshape(-1, values.shape[-1]).T, uplo="L", diag="U")[0].T.reshape(
        values.shape
    )


def lag(values: np.ndarray, tau_s: float) -> np.ndarray:
    """The solution of dx/dt = (values − x) / tau from x = 0."""
    keep = np.exp(-1 / tau_s)
    return fading_sum((1 - keep) * np.asarray(values, float), keep)
