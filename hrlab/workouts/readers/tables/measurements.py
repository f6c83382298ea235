"""A table's measurements in hrlab's units. Where the header gives no unit, the data may show it."""

import numpy as np
import pandas as pd

from hrlab.workouts.channels import (
    CHANNELS,
    FACTORS,
    FAHRENHEIT,
    FOOT_M,
    KMH_MPS,
    MILE_M,
    MPH_MPS,
    POSITION,
    SEMICIRCLE_DEG,
    convert,
    factor,
    squash,
)
from hrlab.workouts.effort import speed_from_positions
from hrlab.workouts.readers.streams import beats, interval_unit
from hrlab.workouts.readers.tables.cells import as_text, clock_seconds
from hrlab.workouts.readers.tables.header import MAY_HOLD, MEASURED, NOT_A_UNIT, Column, Table, column_option
from hrlab.workouts.sports import ROW_MPS, STEP_RPM, normalise_sport, typical

MIN_SHARE_OF_FULLEST = 0.15  # a sensor that writes every 5 s has a fifth of the readings of another

METRIC, IMPERIAL = {KMH_MPS, 1000.0}, {MPH_MPS, MILE_M, FOOT_M, FAHRENHEIT}
CANDIDATES = {
    "speed": (1.0, KMH_MPS, MPH_MPS),
    "distance": (1.0, 1000.0, MILE_M),
    "pace": (60 / 1000, 60 / MILE_M),
}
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


def read_channels(table: Table, time_s: np.ndarray, sport: str) -> dict[str, np.ndarray]:
    """Every measured column whose unit is stated or evident. Any other is left out, with a warning."""
    values: dict[str, np.ndarray] = {}
    factors, labels = {}, {}
    names = dict.fromkeys(c.quantity for c in table.header.columns if c.quantity in MEASURED)
    for name in sorted(names, key="rr".__eq__):
        if name == "rr" and (values.get("hr", np.empty(0)) > 0).any() and np.isfinite(time_s).any():
            continue  # no beats are needed, and it may be the rate of breathing
        if chosen := _fullest(table, name, normalise_sport(sport)):
            labels[name], values[name], factors[name] = chosen
    if (values.get("speed", np.empty(0)) > 0).any():
        values.pop("pace", None)
    scales = {name: scale for name in values if (scale := factors[name])}
    _settle_units(table, values, scales, time_s, normalise_sport(sport))
    for name in (name for name in values if name not in scales):
        _leave_out(table, name, labels[name], "its unit is ambiguous")
    channels = {name: convert(name, values[name], scales[name]) for name in values if name in scales}
    table.read_as |= {labels[name]: name.replace("pace", "speed") for name in channels}
    if (pace := channels.pop("pace", None)) is not None:
        channels["speed"] = np.where(pace == 0, 0.0, 1 / pace)
    if "rr" in channels and not (channels.get("hr", np.empty(0)) > 0).any():
        channels["hr"] = beats(channels["rr"])[1]
    for sensor in ("hr_external", "hr_wrist"):  # but never the reference, which is there to judge the others
        if sensor in channels:
            channels.setdefault("hr", channels[sensor])
    for name in MAY_HOLD:
        for label in [] if name in values or name in channels else table.header.unrecognised(name)[:1]:
            table.document.warn(
                f"column {label!r} was not read; if it is {name}, set {column_option(name, label)}"
            )
    return channels


def _fullest(table: Table, name: str, sport: str) -> tuple[str, np.ndarray, float | None] | None:
    """The label, values and factor of the column to use for a quantity, if any can be.

    It is the most trusted name among those that hold readings throughout: not a summary in one cell or
    repeated in all, nor the zeros of an absent sensor. The user's own choice stands alone.
    """
    columns = table.header.all(name)
    usable, unknown = [], []
    for column in [column for column in columns if column.rank < 0] or columns:
        values, unit = _values(table, column, sport)
        scale = factor(name, unit) or (1.0 if table.is_hrlabs and not unit else None)
        if not np.isfinite(values).any():
            continue
        if scale is None and not NOT_A_UNIT.fullmatch(squash(unit)):
            unknown.append((column.label, f"its unit {unit!r} is unknown"))
        else:
            usable.append((column.label, values, scale))
    if len(usable) < 2:
        for label, reason in [] if usable else unknown[:1]:
            _leave_out(table, name, label, reason)
        return next(iter(usable), None)
    counts = np.array([_readings(values) for _, values, _ in usable])
    return usable[int(np.argmax(counts >= MIN_SHARE_OF_FULLEST * counts.max()))]


def _readings(values: np.ndarray) -> int:
    """How many cells hold a reading. One value throughout is one reading."""
    read = values[np.abs(values) > 0]
    return len(read) if (read != read[:1]).any() else len(read[:1])


def _values(table: Table, column: Column, sport: str) -> tuple[np.ndarray, str]:
    if column.quantity != "pace":
        return table.numbers(column)
    cells = table.cells(column)
    seconds = np.empty(0) if pd.api.types.is_numeric_dtype(cells) else clock_seconds(as_text(cells))
    if np.isfinite(seconds).any():
        unit = column.unit or ("min/500m" if sport == "rowing" else "")
        return seconds if unit.lower().startswith("s") else seconds / 60, unit
    values, unit = table.numbers(column)
    lacks_length = sport == "rowing" and factor("time", unit)  # which is then left to the data
    return values, "" if lacks_length else unit


def _settle_units(
    table: Table, values: dict[str, np.ndarray], scales: dict[str, float], time_s: np.ndarray, sport: str
) -> None:
    """Add to `scales` the units that the data shows."""
    stated = set(scales.values())
    for name in values.keys() - scales.keys() - CANDIDATES.keys():
        if scale := _plain_unit(name, values[name], stated):
            scales[name] = scale
    if values.keys() <= scales.keys():
        return
    if sport == "unknown" and typical(values.get("cadence", np.empty(0))) > STEP_RPM:
        sport = "running"
    for name, possible in _motion_units(values, scales, time_s, sport).items():
        if len(possible) == 1:
            scales[name] = possible[0]
        elif 1.0 in possible and {"secs", name} <= set(table.header.labels):  # hrlab's own column names
            scales[name] = 1.0
            table.document.warn(
                f"{name} has no unit, and was read in {CHANNELS[name].unit}; else set +read.units.{name}"
            )


def _leave_out(table: Table, name: str, label: str, reason: str) -> None:
    units = " or ".join([spellings.split()[0] for spellings in FACTORS[name]][:4])
    table.document.warn(f"column {label!r} was left out, as {reason}: set +read.units.{name}={units}")


def _plain_unit(quantity: str, values: np.ndarray, stated: set[float]) -> float | None:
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


def _motion_units(
    values: dict[str, np.ndarray], scales: dict[str, float], time_s: np.ndarray, sport: str
) -> dict[str, list[float]]:
    """The factors that remain possible for each of speed, distance and pace that `scales` lacks.

    The evidence, in order: positions or a column with a unit; the bare columns agreeing with each other; a
    speed that is usual for the sport; and whether the table's other units are metric.
    """
    candidates = CANDIDATES | ({"pace": ROWING_PACES} if sport == "rowing" else {})
    rates = {name: _rate(name, values[name], time_s) for name in CANDIDATES if name in values}
    moving = {name: rate for name, rate in rates.items() if rate > 0}
    options = {
        name: {scale: _speed_mps(name, rate, scale) for scale in candidates[name]}
        for name, rate in moving.items()
        if name not in scales
    }
    measured = [_speed_mps(name, rate, scales[name]) for name, rate in moving.items() if name in scales]
    if scales.keys() >= set(POSITION):
        degrees = (values[name] * scales[name] for name in POSITION)
        measured.append(_rate("speed", speed_from_positions(time_s, *degrees), time_s))
    low, high = USUAL_SPEED_MPS.get(sport, ANY_SPEED_MPS)
    stated = set(scales.values())
    foreign = METRIC if stated & IMPERIAL else IMPERIAL if stated & METRIC else set()

    possible = {name: [1.0] for name in rates if name not in scales}  # one that never moves fits any unit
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
