"""Runs and gaps in 1 Hz signals."""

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
