"""Effort from what a file has: speed, gradient, what hills cost on foot, and the power that a bicycle needs."""

import numpy as np

from hrlab.workouts.channels import CHANNELS
from hrlab.workouts.signals import fill_gaps, moving_mean

SPEED_WINDOW_S = 3
MAX_SPEED_MPS = 45.0  # a faster step is a jump of the odometer
GRADIENT_WINDOW_S = 15
MIN_RUN_MPS = 0.5  # any slower, and altitude noise swamps the slope
EARTH_RADIUS_M = 6_371_000.0

# The pretrained models' weights were fitted to the formulas that use these constants. Changing one means
# training them again.
MAX_FOOT_MPS = 7.0  # faster than this on foot is a GPS error
MAX_CLIMB_MPS = 1.0  # faster than this up or down on foot is an altimeter's error
# Running at gradient g costs 1 + 2.5 g + 8 g² times as much as on the flat. Treadmill studies give a steeper
# curve, but a watch's gradient is noisy.
GRADE_COST = (2.5, 8.0)
SLOW_MPS = 0.5  # is added to the speed that a climb is divided by, so that standing still costs nothing

# A typical rider with a bicycle, on asphalt, in still air.
BIKE_AND_RIDER_KG, DRAG_KG_PER_M, ROLLING_RESISTANCE, GRAVITY_MPS2 = 85.0, 0.2, 0.005, 9.81
RIDING_SPEEDS_MPS = np.linspace(0, 25, 251)


def speed_from_positions(time_s: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """(N,) m/s over the step to each record from the last one with a position. Jumps of the fix are kept."""
    speed = np.full(len(time_s), np.nan)
    fixed = np.flatnonzero(np.abs(latitude) + np.abs(longitude) > 0)  # 0, 0 stands for "no fix"
    if len(fixed) > 1:
        north, east = np.radians(latitude[fixed]), np.radians(longitude[fixed])
        step_s, width = np.diff(time_s[fixed]), np.cos(north)
        haversine = np.sin(np.diff(north) / 2) ** 2 + width[1:] * width[:-1] * np.sin(np.diff(east) / 2) ** 2
        step_m = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(haversine))
        speed[fixed[1:]] = step_m / np.where(step_s > 0, step_s, np.nan)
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
    return np.where(np.isfinite(altitude) | paused, gradient.clip(*CHANNELS["gradient"].plausible), np.nan)


def grade_adjusted_speed(speed_mps: np.ndarray, climb_mps: np.ndarray) -> np.ndarray:
    """The speed on foot, in m/s, that would cost as much on the flat.

    `climb_mps` is the vertical speed, which is speed times gradient. Smooth it first, since noise adds to the cost.
    """
    climb = climb_mps.clip(-MAX_CLIMB_MPS, MAX_CLIMB_MPS)
    flat = speed_mps + GRADE_COST[0] * climb + GRADE_COST[1] * climb**2 / (speed_mps + SLOW_MPS)
    return flat.clip(0.0, MAX_FOOT_MPS)


def road_load_w(
    speed_mps: np.ndarray, gradient: np.ndarray | float = 0.0, acceleration_mps2: np.ndarray | float = 0.0
) -> np.ndarray:
    """The power, in W, that a bicycle needs against drag, rolling, gravity and inertia. It is 0 while coasting."""
    resisting_mps2 = GRAVITY_MPS2 * (ROLLING_RESISTANCE + gradient) + acceleration_mps2
    force = DRAG_KG_PER_M * speed_mps**2 + BIKE_AND_RIDER_KG * resisting_mps2
    return np.maximum(force * speed_mps, 0.0)


def flat_riding_speed(power_w: np.ndarray) -> np.ndarray:
    """The steady speed, in m/s, that this power gives a bicycle on the flat."""
    return np.interp(power_w, road_load_w(RIDING_SPEEDS_MPS), RIDING_SPEEDS_MPS)
