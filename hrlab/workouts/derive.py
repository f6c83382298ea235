"""Speed and gradient for files that have only distance and altitude."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from hrlab.workouts.spans import fill_gaps

SPEED_WINDOW_S = 3
MAX_SPEED_MPS = 45.0  # a faster step is a jump of the odometer
GRADIENT_WINDOW_S = 15
MIN_RUN_MPS = 0.5  # any slower, and altitude noise swamps the slope
MAX_GRADIENT = 0.35


def speed_from_distance(distance: np.ndarray, paused: np.ndarray) -> np.ndarray:
    step = np.diff(distance, prepend=np.nan)
    step[(step < 0) | (step > MAX_SPEED_MPS) | paused] = np.nan
    known = np.isfinite(step)
    total = uniform_filter1d(np.where(known, step, 0.0), SPEED_WINDOW_S)
    share = uniform_filter1d(known.astype(float), SPEED_WINDOW_S)
    return np.where(share > 1e-6, np.maximum(total, 0) / np.maximum(share, 1e-6), np.nan)


def gradient_from_altitude(altitude: np.ndarray, speed: np.ndarray, paused: np.ndarray) -> np.ndarray:
    climb = np.diff(fill_gaps(altitude, GRADIENT_WINDOW_S), prepend=np.nan)
    known = np.isfinite(climb) & np.isfinite(speed) & ~paused
    rise = uniform_filter1d(np.where(known, climb, 0.0), GRADIENT_WINDOW_S)
    run = uniform_filter1d(np.where(known, speed, 0.0), GRADIENT_WINDOW_S)
    gradient = np.where(run > MIN_RUN_MPS, rise / np.maximum(run, MIN_RUN_MPS), 0.0)
    return np.where(np.isfinite(altitude) | paused, gradient.clip(-MAX_GRADIENT, MAX_GRADIENT), np.nan)
