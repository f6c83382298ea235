"""Speed and gradient for files that have only distance or positions, and altitude."""

import numpy as np

from hrlab.workouts.spans import fill_gaps

SPEED_WINDOW_S = 3
MAX_SPEED_MPS = 45.0  # a faster step is a jump of the odometer
GRADIENT_WINDOW_S = 15
MIN_RUN_MPS = 0.5  # any slower, and altitude noise swamps the slope
MAX_GRADIENT = 0.35
EARTH_RADIUS_M = 6_371_000.0


def moving_mean(values: np.ndarray, window: int) -> np.ndarray:
    """Centred, with the ends mirrored."""
    return np.convolve(np.pad(values, window // 2, "symmetric"), np.full(window, 1 / window), "valid")


def speed_from_positions(time_s: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """(N,) m/s over the step to each record from the last one with a position. Jumps of the fix are kept."""
    speed = np.full(len(time_s), np.nan)
    fixed = np.flatnonzero(np.abs(latitude) + np.abs(longitude) > 0)  # 0, 0 stands for "no fix"
    if len(fixed) > 1:
        north, east, step_s = (
            np.radians(latitude[fixed]),
            np.radians(longitude[fixed]),
            np.diff(time_s[fixed]),
        )
        width = np.cos(north)
        haversine = np.sin(np.diff(north) / 2) ** 2 + width[1:] * width[:-1] * np.sin(np.diff(east) / 2) ** 2
        speed[fixed[1:]] = (
            2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(haversine)) / np.where(step_s > 0, step_s, np.nan)
        )
        speed[fixed[0]] = speed[fixed[1]]
    return speed


def speed_from_distance(distance: np.ndarray, paused: np.ndarray) -> np.ndarray:
    """(T,) m/s from a (T,) `distance` in metres, without the `paused` seconds and the odometer's jumps."""
    step = np.diff(distance, prepend=np.nan)
    step[(step < 0) | (step > MAX_SPEED_MPS) | paused] = np.nan
    known = np.isfinite(step)
    total = moving_mean(np.where(known, step, 0.0), SPEED_WINDOW_S)
    share = moving_mean(known.astype(float), SPEED_WINDOW_S)
    return np.where(share > 1e-6, np.maximum(total, 0) / np.maximum(share, 1e-6), np.nan)


def gradient_from_altitude(altitude: np.ndarray, speed: np.ndarray, paused: np.ndarray) -> np.ndarray:
    """(T,) rise over run, from `altitude` in metres and `speed` in m/s, without the `paused` seconds."""
    climb = np.diff(fill_gaps(altitude, GRADIENT_WINDOW_S), prepend=np.nan)
    known = np.isfinite(climb) & np.isfinite(speed) & ~paused
    rise = moving_mean(np.where(known, climb, 0.0), GRADIENT_WINDOW_S)
    run = moving_mean(np.where(known, speed, 0.0), GRADIENT_WINDOW_S)
    gradient = np.where(run > MIN_RUN_MPS, rise / np.maximum(run, MIN_RUN_MPS), 0.0)
    return np.where(np.isfinite(altitude) | paused, gradient.clip(-MAX_GRADIENT, MAX_GRADIENT), np.nan)
