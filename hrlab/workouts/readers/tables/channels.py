"""A table's measurements, in hrlab's units."""

import numpy as np
import pandas as pd

from hrlab.workouts.readers.beats import heart_rate_at_beats
from hrlab.workouts.readers.tables.dates import clock_seconds
from hrlab.workouts.readers.tables.evidence import CANDIDATES, motion_units, plain_unit
from hrlab.workouts.readers.tables.header import MAY_HOLD, MEASURED, NOT_A_UNIT, Column, column_option
from hrlab.workouts.readers.tables.numbers import as_text
from hrlab.workouts.readers.tables.table import Table
from hrlab.workouts.sports import STEP_RPM, normalise_sport, typical
from hrlab.workouts.units import FACTORS, convert, factor, squash
from hrlab.workouts.workout import UNITS

MIN_SHARE_OF_FULLEST = 0.15  # a sensor that writes every 5 s has a fifth of the readings of another


def read_channels(table: Table, time_s: np.ndarray, sport: str) -> dict[str, np.ndarray]:
    """Every measured column whose unit is stated or evident. Any other is left out, with a warning."""
    values, scales, labels = {}, {}, {}
    for name in dict.fromkeys(c.quantity for c in table.header.columns if c.quantity in MEASURED):
        if chosen := _fullest(table, name, normalise_sport(sport)):
            labels[name], values[name], scale = chosen
            if scale:
                scales[name] = scale
    if "pace" in values and (values.get("speed", np.empty(0)) > 0).any():
        del values["pace"]
        scales.pop("pace", None)
    _settle_units(table, values, scales, time_s, normalise_sport(sport))
    for name in (name for name in values if name not in scales):
        _leave_out(table, name, labels[name], "its unit is ambiguous")
    channels = {name: convert(name, values[name], scales[name]) for name in values if name in scales}
    if (pace := channels.pop("pace", None)) is not None:
        channels["speed"] = np.where(pace == 0, 0.0, 1 / pace)
    if "rr" in channels and "hr" not in channels:
        channels["hr"] = heart_rate_at_beats(channels["rr"])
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
    return values, "" if sport == "rowing" and factor(
        "time", unit
    ) else unit  # the length is left to the data


def _settle_units(
    table: Table, values: dict[str, np.ndarray], scales: dict[str, float], time_s: np.ndarray, sport: str
) -> None:
    """Add to `scales` the units that the data shows."""
    stated = set(scales.values())
    for name in values.keys() - scales.keys() - CANDIDATES.keys():
        if scale := plain_unit(name, values[name], stated):
            scales[name] = scale
    if values.keys() <= scales.keys():
        return
    if sport == "unknown" and typical(values.get("cadence", np.empty(0))) > STEP_RPM:
        sport = "running"
    for name, possible in motion_units(values, scales, time_s, sport).items():
        if len(possible) == 1:
            scales[name] = possible[0]
        elif 1.0 in possible and {"secs", name} <= set(table.header.labels):  # hrlab's own column names
            scales[name] = 1.0
            table.document.warn(
                f"{name} has no unit, and was read in {UNITS[name]}; else set +read.units.{name}"
            )


def _leave_out(table: Table, name: str, label: str, reason: str) -> None:
    units = " or ".join([spellings.split()[0] for spellings in FACTORS[name]][:4])
    table.document.warn(f"column {label!r} was left out, as {reason}: set +read.units.{name}={units}")
