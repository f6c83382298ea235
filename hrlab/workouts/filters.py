"""Filters of evenly sampled signals. Apart from `spans`, so that reading a file needs no SciPy."""

import numpy as np
from scipy.signal import lfilter


def lag(values: np.ndarray, tau_s: float) -> np.ndarray:
    """The solution of dx/dt = (values − x) / tau from x = 0."""
    keep = np.exp(-1 / tau_s)
    return lfilter([1 - keep], [1, -keep], values)
