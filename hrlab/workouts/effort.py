"""How hard the effort was: what hills cost on foot, and the power that a bicycle needs.

The pretrained models' weights were fitted to these formulas. Changing a constant means training them again.
"""

import numpy as np

MAX_FOOT_MPS = 7.0  # faster than this on foot is a GPS error
MAX_CLIMB_MPS = 1.0  # faster than this up or down on foot is an altimeter's error
# Running at gradient g costs 1 + 2.5 g + 8 g² times as much as on the flat. Treadmill studies give a steeper
# curve, but a watch's gradient is noisy.
GRADE_COST = (2.5, 8.0)
SLOW_MPS = 0.5  # is added to the speed that a climb is divided by, so that standing still costs nothing

# A typical rider with a bicycle, on asphalt, in still air.
BIKE_AND_RIDER_KG, DRAG_KG_PER_M, ROLLING_RESISTANCE, GRAVITY_MPS2 = 85.0, 0.2, 0.005, 9.81
RIDING_SPEEDS_MPS = np.linspace(0, 25, 251)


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
    force = DRAG_KG_PER_M * speed_mps**2 + BIKE_AND_RIDER_KG * (
        GRAVITY_MPS2 * (ROLLING_RESISTANCE + gradient) + acceleration_mps2
    )
    return np.maximum(force * speed_mps, 0.0)


def flat_riding_speed(power_w: np.ndarray) -> np.ndarray:
    """The steady speed, in m/s, that this power gives a bicycle on the flat."""
    return np.interp(power_w, road_load_w(RIDING_SPEEDS_MPS), RIDING_SPEEDS_MPS)
