"""A table's time axis, from whichever of its columns gives one."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.channels import factor, squash
from hrlab.workouts.readers.assemble import DATED_S
from hrlab.workouts.readers.tables.cells import (
    CLOCK,
    DAY_S,
    SPELLED,
    WRITTEN_DATE,
    as_text,
    clock_seconds,
    dates,
    has_zone,
    spelled_seconds,
    unix_seconds,
    unwrap,
)
from hrlab.workouts.readers.tables.header import NOT_A_UNIT, Column, Table
from hrlab.workouts.sports import typical

SPREADSHEET_DAYS = (25569.0, 73051.0)  # 1970 to 2100, as spreadsheets count days
USUAL_DURATION_S = (120.0, 12 * 3600.0)
SAMPLE_CELLS = 50
MIN_PAUSE_S = 10.0
CLOCK_RATIO, CLOCK_SLACK_S = 1.2, 2.0  # how far a clock may be from elapsed time, by drift and by rounding


@dataclass
class Times:
    """What a column says of each row's time."""

    seconds: np.ndarray  # (N,) Unix time where `dated`, else since any moment
    dated: bool = False
    clock: bool = False  # written as h:mm:ss, so that it may start again at midnight
    zoned: bool = False  # Unix time, or written with a zone
    ambiguous: np.ndarray | None = None  # (N,) Unix time if the day comes first, where that is in doubt


def read_times(table: Table) -> tuple[Times, np.ndarray | None]:
    """The time of each row and, where that is undated, any Unix times that another column gives.

    The times are NaN where only the table's beat intervals can give them.
    """
    found, errors = [], []
    for column in table.header.all("time") + table.header.all("date"):
        try:
            found.append((column, _column_times(table, column)))
        except HrlabError as error:
            errors.append(error)
    dated = next((times.seconds for _, times in found if times.dated), None)
    ambiguous = (times.ambiguous for _, times in found if times.ambiguous is not None)
    ticking = [
        (c, times) for c, times in found if _ticks(times.seconds) and not (c.quantity == "date" and errors)
    ]
    for column, times in ticking[:1]:
        if times.clock and dated is not None and not (dated % DAY_S > 0).any():  # a date, and a time
            times, dated = Times(dated + times.seconds, dated=True, clock=True), None
        if times.ambiguous is None and (day_first := next(ambiguous, None)) is not None:
            is_date_alone = times.clock and not (day_first % DAY_S > 0).any()
            times.ambiguous = day_first + times.seconds if is_date_alone else day_first
        for other, second in ticking[1:] if column.rank >= 0 else ():
            if (times.dated or times.clock) and not second.dated and _contradicts(times, second.seconds):
                table.document.warn(
                    f"the clock in {column.label!r} contradicts {other.label!r}, which was used"
                )
                return second, times.seconds if times.dated else dated
            if second.dated and not times.dated and _has_pauses(second, times.seconds):
                return second, None
        return times, dated
    if table.header.all("rr") and not (errors and table.header.all("time")):
        return Times(np.full(len(table.body), np.nan)), dated
    if errors:
        raise errors[0]
    raise HrlabError(
        f"the times in {found[0][0].label!r} hardly change from row to row; "
        "if a spreadsheet dropped their seconds or digits, export the file again"
    )


def _contradicts(clock: Times, elapsed_s: np.ndarray) -> bool:
    """Whether a clock fails to keep up with an elapsed time that runs on. It may gain on it, in a pause."""
    clock_s = unwrap(clock.seconds) if clock.clock and not clock.dated else clock.seconds
    both = np.isfinite(clock_s) & np.isfinite(elapsed_s)
    ticks, steps = np.diff(clock_s[both]), np.diff(elapsed_s[both])
    if not len(steps) or (steps < 0).any() or np.count_nonzero(steps) < len(steps) / 2:
        return False
    too_fast = np.count_nonzero(ticks > CLOCK_RATIO * steps + CLOCK_SLACK_S) > len(steps) / 2
    too_slow = CLOCK_RATIO * ticks.sum() + CLOCK_SLACK_S < steps.sum()
    return bool(too_fast or too_slow or ticks.min() < -CLOCK_SLACK_S or ticks.max() > DAY_S)


def _has_pauses(clock: Times, elapsed_s: np.ndarray) -> bool:
    """Whether a clock shows pauses in which an elapsed time stood still."""
    gained_s = np.diff(clock.seconds - elapsed_s)
    return bool((gained_s > MIN_PAUSE_S).any()) and not _contradicts(clock, elapsed_s)


def _ticks(seconds: np.ndarray) -> bool:
    """Whether these are the times of records, and not a date alone or times cut to the minute."""
    step = np.diff(seconds[np.isfinite(seconds)])
    if not step.any():
        return len(seconds) == 1
    return bool(np.count_nonzero(step) > len(step) / 4) or typical(np.abs(step)) < 60


def _column_times(table: Table, column: Column) -> Times:
    cells = table.cells(column)
    if pd.api.types.is_datetime64_any_dtype(cells):
        times = Times(unix_seconds(cells), dated=True, zoned=cells.dt.tz is not None)
    elif pd.api.types.is_timedelta64_dtype(cells):
        times = Times(cells.dt.total_seconds().to_numpy(float))
    elif pd.api.types.is_numeric_dtype(cells):
        times = _from_numbers(table, column)
    else:
        times = _from_text(table, column)
    if not np.isfinite(times.seconds).any():
        example = next((f", such as {str(cell)[:40]!r}" for cell in cells.dropna().head(1)), "")
        raise HrlabError(f"column {column.label!r} holds no readable times{example}; use seconds or ISO 8601")
    return times


def _from_text(table: Table, column: Column) -> Times:
    text = as_text(table.cells(column))
    sample = text[text != ""].head(SAMPLE_CELLS)

    def mostly(pattern: str) -> bool:
        return sum(bool(re.match(pattern, cell)) for cell in sample) > len(sample) / 2

    if mostly(CLOCK):
        return _from_clock(text, column, two_parts=mostly(r"\d+:\d\d$"))
    if mostly(SPELLED):
        return Times(spelled_seconds(text))
    if not mostly(WRITTEN_DATE.pattern):
        return _from_numbers(table, column)
    day_first = table.document.settings.day_first
    if day_first is None and (order := re.match("ddmm|mmdd", squash(column.unit))):
        day_first = order[0] == "ddmm"
    seconds, in_doubt = dates(text, day_first)
    if not in_doubt:
        return Times(seconds, dated=True, zoned=has_zone(sample.iloc[0]))
    table.document.warn(
        f"the date {sample.iloc[0]!r} is ambiguous, so it was not used as the start; "
        "set read.day_first=true or false"
    )
    return Times(seconds - np.nanmin(seconds), ambiguous=seconds)


def _from_clock(text: pd.Series, column: Column, two_parts: bool) -> Times:
    """Two parts are minutes and seconds, unless they could as well be a time of day."""
    unit = squash(column.unit)
    seconds = clock_seconds(text, unit in ("hhmm", "hmm") or factor("time", unit) == 3600)
    if two_parts and not unit and np.nanmin(seconds) >= 60 and np.nanmax(seconds) < 24 * 60:
        raise HrlabError(
            f"{text.iloc[0]!r} in column {column.label!r} is ambiguous; "
            "set +read.units.time=h for hours and minutes, or min for minutes and seconds"
        )
    return Times(seconds, clock=True)


def _from_numbers(table: Table, column: Column) -> Times:
    values, unit = table.numbers(column)
    size, step = typical(values), _usual_step(values)
    scale = factor("time", unit)
    if scale is None and not NOT_A_UNIT.fullmatch(squash(unit)):
        raise HrlabError(f"the unit of {column.label!r} is unknown; set +read.units.time=s, ms, min or h")
    in_days = scale in (None, DAY_S) and (step < 0.005 or column.quantity == "date")
    if in_days and SPREADSHEET_DAYS[0] < size < SPREADSHEET_DAYS[1]:
        return Times(np.round((values - SPREADSHEET_DAYS[0]) * DAY_S, 2), dated=True)
    if scale is None and 1.9e13 < size < 2.1e13:  # 20240131093000
        digits = pd.Series(values).map("{:.0f}".format)
        return Times(unix_seconds(pd.to_datetime(digits, format="%Y%m%d%H%M%S", errors="coerce")), dated=True)
    for epoch_scale in [scale] if scale and size * scale < DATED_S[1] else [1.0, 1e-3, 1e-6, 1e-9]:
        if DATED_S[0] < size * epoch_scale < DATED_S[1]:
            return Times(values * epoch_scale, dated=True, zoned=True)
    scale = scale or _unit_from_motion(table, values) or _elapsed_unit(values, step, column.label)
    return Times(_whole_seconds(values, scale))


def _unit_from_motion(table: Table, times: np.ndarray) -> float | None:
    """The unit of time in which speed adds up to distance, where the table gives the units of both."""
    motion = {
        column.quantity: table.numbers(column)[0] * scale
        for column in table.header.all("speed") + table.header.all("distance")
        if (scale := factor(column.quantity, column.unit))
    }
    if len(motion) < 2:
        return None
    seconds_each = typical(np.diff(motion["distance"]) / (motion["speed"][1:] * np.diff(times)))
    return next((scale for scale in (1e-3, 1.0, 60.0, 3600.0) if 0.8 < seconds_each / scale < 1.25), None)


def _whole_seconds(values: np.ndarray, scale: float) -> np.ndarray:
    """`values` in seconds. Minutes or hours that were rounded from whole seconds get those back."""
    seconds = values * scale
    if scale > 1 and _usual_step(seconds) > 0.9 and not (np.abs(seconds - np.round(seconds)) > 0.31).any():
        return np.round(seconds)
    return seconds


def _usual_step(values: np.ndarray) -> float:
    """The mean step between rows, without pauses, so that rounding in the cells averages out."""
    step = np.abs(np.diff(values[np.isfinite(values)]))
    usual = step[(step > 0) & (step < 2.5 * typical(step))]
    return float(usual.mean()) if len(usual) else np.nan


def _elapsed_unit(values: np.ndarray, step: float, label: str) -> float:
    """The unit of a bare time column: the one in which its rows are spaced as a recorder would space them."""
    if np.isnan(step) or 0.75 <= step < 100:
        return 1.0
    if step >= 100 and (step >= 950 or step % 60):
        return 1e-3
    span = np.nanmax(values) - np.nanmin(values)
    fitting = [1.0, 1e-3] if step >= 100 else [s for s in (1.0, 60.0, 3600.0, DAY_S) if _is_round(step * s)]
    usual = [s for s in fitting if USUAL_DURATION_S[0] <= span * s <= USUAL_DURATION_S[1]]
    for candidates in ([s for s in fitting if abs(step * s - 1) < 0.02], fitting, usual):
        if len(candidates) == 1:
            return candidates[0]
    raise HrlabError(
        f"the unit of {label!r} is ambiguous, with rows {step:.3g} apart; "
        "set +read.units.time=s, ms, min or h"
    )


def _is_round(step_s: float) -> bool:
    """Whether a step is whole seconds up to a minute, or that of a usual sampling rate."""
    if step_s < 0.75:
        return any(abs(step_s * rate_hz - 1) < 0.02 for rate_hz in (2, 4, 5, 8, 10, 20, 25, 50, 100))
    return step_s <= 60 and abs(step_s - round(step_s)) < 0.02 * step_s
