"""A table's measurements, in hrlab's units."""

import numpy as np
import pandas as pd

from hrlab.workouts.readers.beats import heart_rate_at_beats
from hrlab.workouts.readers.tables.dates import clock_seconds
from hrlab.workouts.readers.tables.evidence import CANDIDATES, motion_units, plain_unit
from hrlab.workouts.readers.tables.header import MEASURED, NOT_A_UNIT, Column
from hrlab.workouts.readers.tables.numbers import as_text
from hrlab.workouts.readers.tables.table import Table
from hrlab.workouts.sports import STEP_RPM, normalise_sport, typical
from hrlab.workouts.units import FACTORS, convert, factor, squash
from hrlab.workouts.workout import UNITS


def read_channels(table: Table, time_s: np.ndarray, sport: str) -> dict[str, np.ndarray]:
    """Every measured column whose unit is stated or evident. Any other is left out, with a warning."""
    values, scales, labels = {}, {}, {}
    for column in table.header.columns:
        name = column.quantity
        if name not in MEASURED or name in values or (name == "pace" and table.header.all("speed")):
            continue
        numbers, unit = _values(table, column)
        scale = factor(name, unit) or (1.0 if table.is_hrlabs and not unit else None)
        if not np.isfinite(numbers).any():
            continue
        if scale is None and not NOT_A_UNIT.fullmatch(squash(unit)):
            _leave_out(table, name, column.label, f"its unit {unit!r} is unknown")
            continue
        values[name], labels[name] = numbers, column.label
        if scale:
            scales[name] = scale
    _settle_units(table, values, scales, time_s, normalise_sport(sport))
    for name in (name for name in values if name not in scales):
        _leave_out(table, name, labels[name], "its unit is ambiguous")
    channels = {name: convert(name, values[name], scales[name]) for name in values if name in scales}
    if (pace := channels.pop("pace", None)) is not None:
        channels["speed"] = np.where(pace == 0, 0.0, 1 / pace)
    if "rr" in channels and "hr" not in channels:
        channels["hr"] = heart_rate_at_beats(channels["rr"])
    return channels


def _values(table: Table, column: Column) -> tuple[np.ndarray, str]:
    cells = table.cells(column)
    if column.quantity == "pace" and not pd.api.types.is_numeric_dtype(cells):
        minutes = clock_seconds(as_text(cells)) / 60
        if np.isfinite(minutes).any():
            return minutes, column.unit
    return table.numbers(column)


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
