"""Whether a fault begins or ends in a step that this heart, in this workout, never takes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from hrlab.anomalies.signals import interpolated

WINDOWS_S = (2, 10, 24)
LEAST_BPM = (12.0, 18.0, 24.0)  # a smaller change in each window is never a step
USUAL_QUANTILE, OVER_USUAL = 0.97, (3.0, 2.3, 2.3)
SHARE_OF_SIZE = (0.45, 0.55, 0.65)
SPIKE_WINDOW_S = 7
REACH_S = 24  # around the decoded edge


class Edges:
    """A step must show in the reading itself, and be unexplained by effort."""

    def __init__(self, hr: np.ndarray, trusted: np.ndarray, expected: np.ndarray) -> None:
        despiked = np.where(
            np.isnan(hr), np.nan, median_filter(interpolated(hr), SPIKE_WINDOW_S, mode="nearest")
        )
        signals = np.array([[reading, reading - expected] for reading in (hr, despiked)])
        self._signals = np.pad(signals, ((0, 0), (0, 0), (REACH_S, REACH_S)), constant_values=np.nan)
        error, self._least = trusted - expected, []
        for window, least, over in zip(WINDOWS_S, LEAST_BPM, OVER_USUAL, strict=True):
            changes = np.abs(error[window:] - error[:-window])
            changes = changes[np.isfinite(changes)]
            self._least.append(
                max(least, over * np.quantile(changes, USUAL_QUANTILE)) if len(changes) else least
            )

    def quickest_s(self, second: int, size_bpm: float, duration_s: int) -> float:
        """The shortest window near `second` that holds a step of about `size_bpm`; infinity if none does.

        A spike that happens to be near is no step into a fault of a longer `duration_s`.
        """
        near = (
            np.sign(size_bpm)
            * self._signals[int(duration_s > SPIKE_WINDOW_S), :, second : second + 2 * REACH_S + 1]
        )
        for window, least, share in zip(WINDOWS_S, self._least, SHARE_OF_SIZE, strict=True):
            views = sliding_window_view(near, window + 1, axis=1)
            changes = (views[..., 1:] - views[..., :1]).min(0)
            if (changes >= max(least, share * abs(size_bpm))).any():
                return window
        return np.inf
