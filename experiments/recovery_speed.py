"""The speed figures of docs/reference/more-results.md, in CPU time: python experiments/recovery_speed.py [DATA]"""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeWarning, curve_fit

from hrlab.recovery import RecoverySettings, detect_recoveries
from hrlab.recovery.detect import SEGMENTS, WHOLE_WINDOWS
from hrlab.recovery.series import HrSeries, fit_decay
from hrlab.workouts import Workout, read_cohort


def decay(time_s: np.ndarray, baseline: float, amplitude: float, tau_s: float) -> np.ndarray:
    return baseline + amplitude * np.exp(-time_s / tau_s)


def reference_r2(hr: np.ndarray) -> float:
    """The same model and bounds, by `curve_fit` from one starting point."""
    time_s, guess = np.arange(len(hr)), (hr.min(), np.ptp(hr) + 1, 30)
    with warnings.catch_warnings(action="ignore", category=OptimizeWarning):
        best, _ = curve_fit(
            decay, time_s, hr, guess, bounds=((-np.inf, 0, 1), (np.inf, np.inf, 300)), maxfev=5000
        )
    return float(1 - np.mean((hr - decay(time_s, *best)) ** 2) / hr.var())


def windows(workout: Workout) -> list[np.ndarray]:
    """Each window whose R² is reported, unless it is flat and so has none to compare."""
    hr = HrSeries(workout, RecoverySettings()).hr
    found = [
        hr[interval.start_s + start : interval.start_s + end + 1]
        for interval in detect_recoveries(workout)
        for start, end in SEGMENTS + WHOLE_WINDOWS
        if end <= interval.duration_s
    ]
    return [window for window in found if np.ptp(window) > 0]


def timed(function: Callable[[Any], Any], items: Sequence[Any]) -> tuple[list[Any], float]:
    start = time.process_time()
    return [function(item) for item in items], time.process_time() - start


def main(data: Path) -> None:
    split = pd.read_csv(data / "cycling-split.csv")
    rides = list(read_cohort([data / "cycling" / file for file in split["file"][split["split"] == "test"]]))
    segments = [window for ride in rides for window in windows(ride)]
    _, detect_s = timed(detect_recoveries, rides)
    fits, own_s = timed(fit_decay, segments)
    reference, reference_s = timed(reference_r2, segments)
    gain = np.array([fit.r2 for fit in fits]) - reference
    hours = sum(map(len, rides)) / 3600
    print(f"{len(rides)} rides, {hours:.0f} hours, {len(segments)} windows")
    print(f"detection, all four steps: {1e3 * detect_s / hours:.1f} ms an hour")
    print(f"the fits alone: {reference_s / own_s:.0f} times faster than curve_fit")
    print(f"all four steps: {reference_s / detect_s:.0f} times faster than curve_fit's fits alone")
    print(f"R² within 1e-4 of curve_fit's: {np.mean(abs(gain) < 1e-4):.1%}; at most {-gain.min():.0e} lower")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
