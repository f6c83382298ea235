"""The unit of a column whose header gives none, from the data around it."""

import numpy as np

from hrlab.workouts.derive import speed_from_positions
from hrlab.workouts.readers.beats import interval_unit
from hrlab.workouts.sports import ROW_MPS, typical
from hrlab.workouts.units import FAHRENHEIT, FOOT_M, MILE_M, SEMICIRCLE_DEG

KMH, MPH = 1 / 3.6, MILE_M / 3600
METRIC, IMPERIAL = {KMH, 1000.0}, {MPH, MILE_M, FOOT_M, FAHRENHEIT}
CANDIDATES = {"speed": (1.0, KMH, MPH), "distance": (1.0, 1000.0, MILE_M), "pace": (60 / 1000, 60 / MILE_M)}
ROWING_PACES = (1 / 500, 60 / 500, 1 / 1000)  # the last is that of the same monitor on a bike
USUAL_SPEED_MPS = {
    "running": (1.8, 6.0),
    "cycling": (4.0, 12.5),
    "walking": (0.7, 2.2),
    "swimming": (0.3, 2.0),
    "rowing": ROW_MPS,
}
ANY_SPEED_MPS = (0.7, 12.5)
AGREEMENT = 0.2  # in log ratio; the closest two units differ by 0.48
HIGHEST_M = 9000.0


def plain_unit(quantity: str, values: np.ndarray, stated: set[float]) -> float | None:
    """The factor for a quantity that its own range settles. `stated` are the factors of the other columns."""
    size = float(np.nanmax(np.abs(values)))
    match quantity:
        case "latitude" | "longitude":
            return SEMICIRCLE_DEG if typical(np.abs(values)) > 360 else 1.0
        case "temperature":
            return FAHRENHEIT if typical(values) > 50 else None if stated & IMPERIAL else 1.0
        case "altitude":
            return FOOT_M if typical(values) > HIGHEST_M else None if stated & IMPERIAL else 1.0
        case "gradient":
            return 0.01 if size >= 1 else 1.0
        case "rr":
            return interval_unit(typical(values))
    return 1.0


def _rate(quantity: str, values: np.ndarray, time_s: np.ndarray) -> float:
    """The typical speed while moving, in the column's own unit."""
    if quantity == "distance":
        known = np.isfinite(values) & np.isfinite(time_s)
        span = max(1, min(20, int(known.sum()) // 4))
        values, time_s = values[known], time_s[known]
        values = (values[span:] - values[:-span]) / (time_s[span:] - time_s[:-span])
    return typical(values, 0.2 * typical(values))


def _speed_mps(quantity: str, rate: float, scale: float) -> float:
    return 1 / (rate * scale) if quantity == "pace" else rate * scale


def motion_units(
    values: dict[str, np.ndarray], scales: dict[str, float], time_s: np.ndarray, sport: str
) -> dict[str, list[float]]:
    """The factors that remain possible for each of speed, distance and pace that `scales` lacks.

    The evidence, in order: positions or a column with a unit; the bare columns agreeing with each other; a
    speed that is usual for the sport; and whether the table's other units are metric.
    """
    candidates = CANDIDATES | ({"pace": ROWING_PACES} if sport == "rowing" else {})
    rates = {name: _rate(name, values[name], time_s) for name in CANDIDATES if name in values}
    bare = {name: rate for name, rate in rates.items() if name not in scales}
    options = {
        name: {scale: _speed_mps(name, rate, scale) for scale in candidates[name]}
        for name, rate in bare.items()
        if rate > 0
    }
    measured = [
        _speed_mps(name, rate, scales[name]) for name, rate in rates.items() if name in scales and rate > 0
    ]
    if {"latitude", "longitude"} <= scales.keys():
        degrees = (values[name] * scales[name] for name in ("latitude", "longitude"))
        measured.append(_rate("speed", speed_from_positions(time_s, *degrees), time_s))
    low, high = USUAL_SPEED_MPS.get(sport, ANY_SPEED_MPS)
    stated = set(scales.values())
    foreign = METRIC if stated & IMPERIAL else IMPERIAL if stated & METRIC else set()

    possible = {name: [1.0] for name in bare}  # a column that never moves is the same in any unit
    for name, speeds in options.items():
        others = [speed for other in options.keys() - {name} for speed in options[other].values()]
        left = list(speeds)
        for fitting in (
            [scale for scale in left if _agrees(speeds[scale], measured)],
            [scale for scale in left if _agrees(speeds[scale], others, AGREEMENT / 2)],
            [scale for scale in left if low <= speeds[scale] <= high],
            [scale for scale in left if 0.1 <= speeds[scale] <= 40],
            [scale for scale in left if scale not in foreign],
        ):
            left = [scale for scale in left if scale in fitting] or left
        possible[name] = left
    return possible


def _agrees(speed: float, others: list[float], tolerance: float = AGREEMENT) -> bool:
    return any(abs(np.log(speed / other)) < tolerance for other in others)
