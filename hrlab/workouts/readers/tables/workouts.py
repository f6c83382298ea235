"""From a table and the title lines above it to its workouts, of which a long table holds many."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.channels import squash
from hrlab.workouts.clocks import HOUR_S, MIN_JUMP_S, MIN_RESTART_S, without_strays
from hrlab.workouts.names import as_name, one_spelling
from hrlab.workouts.readers.assemble import as_date, assemble, athlete_facts
from hrlab.workouts.readers.streams import beats
from hrlab.workouts.readers.tables.cells import as_text, dates, numbers_or_text, unwrap
from hrlab.workouts.readers.tables.header import MEASURED, Header, Table, read_header, require_workout
from hrlab.workouts.readers.tables.measurements import read_channels
from hrlab.workouts.readers.tables.times import Times, read_times
from hrlab.workouts.signals import spans
from hrlab.workouts.sources import Document
from hrlab.workouts.sports import ROW_MPS, normalise_sport, typical
from hrlab.workouts.workout import COVARIATES, Records

MIN_ROWS = 30  # of a workout that only its times set apart from the others
BETWEEN_WORKOUTS_S = 12 * 3600.0
MAX_INTERVAL_GAP_S = 1800.0
MAX_STROKE_RPM = 55
YES = ("1", "1.0", "true", "yes", "y", "paused")
AROUND_A_ROW_S = 0.01  # a pause reaches so far beyond its first and last row

POLAR_KEYS = {"sport", "date", "starttime", "duration"}
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
MAX_TITLE_CHARACTERS = 500


def read_frame(document: Document, frame: pd.DataFrame, whole: Header | None = None) -> Iterator[Records]:
    """The workouts in a table whose columns are already named, or that is the `positions` of a `whole` header."""
    header = whole or read_header([str(name) for name in frame.columns], document.settings)
    require_workout(header)
    body = frame.set_axis(header.positions if whole else range(frame.shape[1]), axis=1)
    for position in (position for position in header.positions if body[position].dtype == object):
        body[position] = body[position].map(lambda cell: str(cell) if isinstance(cell, dict | list) else cell)
    return read_table(Table(document, header, body))


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that has a name, or that holds times, is a column like any other."""
    if frame.index.name is None and frame.index.dtype.kind in "Mm":
        frame = frame.rename_axis("timestamp" if frame.index.dtype.kind == "M" else "elapsed")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(named) if named else frame).reset_index(drop=True)


def read_table(table: Table) -> Iterator[Records]:
    """Each workout of `table`, in hrlab's units."""
    if table.body.empty:
        raise HrlabError("the table has a header but no records")
    title_sport, title_start, meta = _titles(table)
    ids, athletes, sports = (_labels(table, name) for name in ("workout", "athlete", "sport"))
    sport = (sports[0] if len(set(sports)) == 1 else "") or title_sport
    times, dated, channels = _measurements(table, sport or ("rowing" if table.header.counts_strokes else ""))
    rowed = normalise_sport(sport) == "rowing" or (not sport and _is_rowed(table, channels))
    if rowed and not sport:
        title_sport, meta["sport_from"] = "rowing", "device"
    if _marks_intervals(table, times):
        ids = np.full(len(ids), "", object)
    filled = np.any([np.isfinite(values) for values in (times.seconds, *channels.values())], axis=0)
    own, texts = _own_columns(table)
    headers = {label: table.read_as.get(label, "") for label in table.header.labels if label}
    named = _groups(ids, athletes, filled)
    groups = [piece for rows in named for piece in _pieces(rows, times, rowed)]
    if times.dated and len(groups) > len(named):
        table.document.warn("the table was split into workouts where its clock jumps by over 12 h")
    paused = np.zeros(len(table.body), bool)
    for column in table.header.all("paused")[:1]:
        paused = as_text(table.cells(column)).str.lower().isin(YES).to_numpy(bool)
    for rows in groups:
        first, seconds = rows[0], times.seconds[rows]
        start = None if dated is None or times.dated else as_date(dated[first])
        seconds = unwrap(seconds) if times.clock else seconds
        records = assemble(
            seconds,
            {name: values[rows] for name, values in (channels | own).items()},
            sports[first] or title_sport,
            seconds[spans(paused[rows]) - [0, 1]] + [-AROUND_A_ROW_S, AROUND_A_ROW_S],
            start=start or (None if times.dated else title_start),
            athlete=athletes[first],
            workout_id=ids[first] if len(groups) > 1 or table.is_hrlabs else "",
            meta=dict(meta),
            zoned=times.zoned,
            headers=headers,
        )
        if distinct := {name: cells.iloc[rows].dropna().unique() for name, cells in texts.items()}:
            records.meta[COVARIATES] = {k: next(iter(v), None) for k, v in distinct.items() if len(v) < 2}
        if times.ambiguous is not None and (day_first := as_date(times.ambiguous[first])):
            records.meta["ambiguous_start"] = day_first.isoformat()
        steps = np.diff(records.time_s)  # a larger step back is mended, with its own warning
        if backward := np.count_nonzero((steps < 0) & (steps >= -(MIN_RESTART_S if rowed else MIN_JUMP_S))):
            records.warnings.append(f"time goes backward at {backward} of {len(records)} records")
        yield records


def _measurements(table: Table, sport: str) -> tuple[Times, np.ndarray | None, dict[str, np.ndarray]]:
    """The times, any dates beside them, and the channels. Without a time column, RR intervals add up."""
    timed = bool(table.header.all("time") or not table.header.all("rr"))
    times, dated = read_times(table) if timed else (Times(np.full(len(table.body), np.nan)), None)
    channels = read_channels(table, times.seconds, sport)
    rr_s = channels.pop("rr", None)
    if not channels or (rr_s is None and not timed):
        raise HrlabError(next(reversed(table.document.warnings), "every column of measurements is empty"))
    if rr_s is not None and not timed:
        times = Times(np.where(np.isfinite(rr_s), beats(rr_s)[0], np.nan))
    return times, dated, channels


def _own_columns(table: Table) -> tuple[dict[str, np.ndarray], dict[str, pd.Series]]:
    """The user's own columns that hold numbers, and the others. A column that hrlab has read is never one."""
    labels = table.header.labels
    table.read_as |= {c.label: c.quantity for c in table.header.columns if c.quantity not in MEASURED}
    free = {name: at for name, at in table.header.own.items() if labels[at] not in table.read_as}
    table.read_as |= {labels[at]: name for name, at in free.items()}
    cells = {name: numbers_or_text(table.body[at], labels[at], table.mark) for name, at in free.items()}
    numeric = {name: own.to_numpy() for name, own in cells.items() if own.dtype == float and own.count()}
    return numeric, {name: own for name, own in cells.items() if name not in numeric}


def _is_rowed(table: Table, channels: dict[str, np.ndarray]) -> bool:
    """A rower's columns can also hold a swim, or a ride on a bike with the same monitor."""
    speed, cadence = (typical(channels.get(name, np.empty(0))) for name in ("speed", "cadence"))
    return table.header.counts_strokes and not (speed < ROW_MPS[0] or cadence > MAX_STROKE_RPM)


def _labels(table: Table, quantity: str) -> np.ndarray:
    """(N,) text of a column that names something, filled down. One that counts the rows names nothing."""
    for column in table.header.all(quantity):
        codes, distinct = pd.factorize(table.cells(column))
        if len(distinct) and (len(distinct) <= max(1, len(codes) / 2) or column.rank < 0):
            names = as_text(pd.Series(distinct)).map(as_name)
            if quantity == "athlete":
                names = names.map(one_spelling(names[codes[codes >= 0]]))
            cells = pd.Series(np.append(names.to_numpy(object), "")[codes])
            return cells.mask(cells.isin(["", column.label])).ffill().bfill().fillna("").to_numpy(object)
    return np.full(len(table.body), "", object)


def _marks_intervals(table: Table, times: Times) -> bool:
    """Whether a bare `ID` numbers the parts of one workout, as PowerTap's does: time runs on through it."""
    step = np.diff(times.seconds)
    bare = [column.label.lower() for column in table.header.all("workout") if column.rank >= 0] == ["id"]
    return bare and not ((step < 0) | (step > MAX_INTERVAL_GAP_S)).any()


def _groups(ids: np.ndarray, athletes: np.ndarray, filled: np.ndarray) -> list[np.ndarray]:
    """The rows of each pair of athlete and workout id, without blank rows."""
    rows = np.flatnonzero(filled)
    if not ids[0] and not athletes[0]:
        return [rows]
    keys = pd.DataFrame({"athlete": athletes[rows], "id": ids[rows]})
    return [rows[group] for group in keys.groupby(["athlete", "id"], sort=False).indices.values()]


def _pieces(rows: np.ndarray, times: Times, rowed: bool) -> list[np.ndarray]:
    """Put newest-first rows in order, and cut them where the date moves on or, but for a rower, time restarts."""
    seconds = times.seconds[rows]
    step = np.diff(seconds)
    if (step < 0).any() and not (step > 0).any():
        rows, seconds, step = rows[::-1], seconds[::-1], -step[::-1]
    timed = np.flatnonzero(np.isfinite(seconds))
    seconds = unwrap(seconds[timed]) if times.clock else seconds[timed]
    seconds = without_strays(seconds)
    step = np.diff(seconds)
    if times.dated:
        cuts = 1 + np.flatnonzero(np.abs(step) > BETWEEN_WORKOUTS_S)
    else:
        summer_time = times.clock & (np.abs(step + HOUR_S) < MIN_ROWS) & (seconds[1:] >= HOUR_S)
        restarts = (step < -MIN_ROWS) & (seconds[1:] <= seconds[:1] + 1)
        cuts = 1 + np.flatnonzero(restarts & ~summer_time & (not rowed))
        cuts = cuts[seconds[np.minimum(cuts + 1, len(seconds) - 1)] < seconds[cuts - 1]]  # else one bad time
    long_before = np.diff(cuts, prepend=0) >= MIN_ROWS  # a few rows stay with the workout that follows them
    return np.split(rows, timed[cuts[long_before & (len(seconds) - cuts >= MIN_ROWS)]])


def _title_facts(rows: Sequence[Sequence[str]]) -> dict[str, str]:
    """From a row of names above a row of values, or else from rows of `name: value`."""
    for names, values in pairwise(rows):
        if len(names) > 2 and {"sport", "date"} <= set(map(squash, names)):
            return {squash(name): value.strip() for name, value in zip(names, values, strict=False)}
    facts: dict[str, str] = {}
    for row in rows:
        cells = [cell.strip() for cell in row if cell.strip()]
        if len(cells) == 2 or cells[:1] == ["Year"]:  # Wahoo's app writes `Year,2024,Month,5,...`
            pairs = list(zip(cells[::2], cells[1::2], strict=False))
        else:  # several facts may share a row, or a cell
            pairs = [(name, value) for name, value in pairwise(cells) if name.endswith(":")]
            pairs = pairs or re.findall(
                r"([^:]+):\s*(.*?)(?:\s{3,}|$)", "".join(cells)[:MAX_TITLE_CHARACTERS]
            )
        facts |= {squash(name): value.strip() for name, value in pairs}
    parts = [as_name(facts.get(part)) for part in DATE_PARTS]
    if all(map(str.isdecimal, parts)):
        facts["date"] = "{}-{:0>2}-{:0>2} {:0>2}:{:0>2}:{:0>2}".format(*parts)
    return facts


def _titles(table: Table) -> tuple[str, datetime | None, dict[str, Any]]:
    """The sport, the start and the `meta` that the title lines give."""
    facts, day_first, start = _title_facts(table.header.titles), table.document.settings.day_first, None
    meta: dict[str, Any] = athlete_facts(resting_hr=facts.get("hrsit"), max_hr=facts.get("hrmax"))
    if written := f"{facts.get('date', '')} {facts.get('starttime', facts.get('start', ''))}".strip():
        if day_first is None and facts.keys() >= POLAR_KEYS and "-" in written:
            day_first = True
        seconds, in_doubt = dates(pd.Series([written], dtype="string"), day_first)
        start = as_date(seconds[0])
        if in_doubt:  # it was read with the day first, and the file's name may settle it
            table.document.warn(f"the date {written!r} is ambiguous and was not used; set read.day_first")
            start, meta = None, meta | ({"ambiguous_start": start.isoformat()} if start else {})
    return facts.get("sport", ""), start, meta
