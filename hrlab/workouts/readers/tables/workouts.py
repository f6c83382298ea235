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
from hrlab.workouts.names import as_name
from hrlab.workouts.readers.assemble import as_date, assemble, athlete_facts
from hrlab.workouts.readers.streams import beats
from hrlab.workouts.readers.tables.cells import as_text, dates, numbers_or_text, unwrap
from hrlab.workouts.readers.tables.grouping import are_several_people, group_rows, labels
from hrlab.workouts.readers.tables.header import MEASURED, Header, Table, read_header, require_workout
from hrlab.workouts.readers.tables.measurements import read_channels
from hrlab.workouts.readers.tables.times import Times, read_times
from hrlab.workouts.signals import spans
from hrlab.workouts.sources import BadPart, Document, Part
from hrlab.workouts.sports import ROW_MPS, normalise_sport, typical
from hrlab.workouts.workout import COVARIATES

SEVERAL_PEOPLE = (
    "the same times hold different heart rates, as if of several people, and no column was found to part them; "
    "name it with +read.columns.athlete=NAME, or add a column athlete"
)
MAX_STROKE_RPM = 55
YES = ("1", "1.0", "true", "yes", "y", "paused")
AROUND_A_ROW_S = 0.01  # a pause reaches so far beyond its first and last row

POLAR_KEYS = {"sport", "date", "starttime", "duration"}
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
MAX_TITLE_CHARACTERS = 500


def read_frame(document: Document, frame: pd.DataFrame, header: Header | None = None) -> Iterator[Part]:
    """The workouts in a table whose columns are already named, or are numbered as those of a `header`."""
    body = frame if header else frame.set_axis(range(frame.shape[1]), axis=1)
    header = header or read_header([str(name) for name in frame.columns], document.settings)
    require_workout(header)
    for column in header.all("rr")[:1]:  # a sensor's message can hold several beats
        body = body.explode(column.position, ignore_index=True)  # type: ignore[call-overload]
    for position in (position for position in body if body[position].dtype == object):
        body[position] = body[position].map(lambda cell: cell if pd.api.types.is_scalar(cell) else str(cell))
    return read_table(Table(document, header, body))


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that has a name, or that holds times, is a column like any other."""
    if frame.index.name is None and frame.index.dtype.kind in "Mm":
        frame = frame.rename_axis("timestamp" if frame.index.dtype.kind == "M" else "elapsed")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(named) if named else frame).reset_index(drop=True)


def read_table(table: Table) -> Iterator[Part]:
    """Each workout of `table`, in hrlab's units."""
    if table.body.empty:
        raise HrlabError("the table has a header but no records")
    title_sport, title_start, meta = _titles(table)
    sports = labels(table, "sport")
    sport = (sports[0] if len(set(sports)) == 1 else "") or title_sport
    times, dated, channels = _measurements(table, sport or ("rowing" if table.header.counts_strokes else ""))
    rowed = normalise_sport(sport) == "rowing" or (not sport and _is_rowed(table, channels))
    if rowed and not sport:
        title_sport, meta["sport_from"] = "rowing", "device"
    filled = np.any([np.isfinite(values) for values in (times.seconds, *channels.values())], axis=0)
    hr = channels.get("hr", np.full(len(filled), np.nan))
    groups = group_rows(table, times, hr, filled, rowed)
    own, texts = _own_columns(table)
    headers = {label: table.read_as.get(label, "") for label in table.header.labels if label}
    paused = np.zeros(len(table.body), bool)
    for column in table.header.all("paused")[:1]:
        paused = as_text(table.cells(column)).str.lower().isin(YES).to_numpy(bool)
    for athlete, own_id, rows in groups:
        first, seconds = rows[0], times.seconds[rows]
        start = None if dated is None or times.dated else as_date(dated[first])
        seconds = unwrap(seconds) if times.clock else seconds
        own_id = own_id if len(groups) > 1 or table.is_hrlabs else ""
        if not rowed and are_several_people(seconds, hr[rows]):
            yield BadPart(SEVERAL_PEOPLE, own_id, athlete)
            continue
        records = assemble(
            seconds,
            {name: values[rows] for name, values in (channels | own).items()},
            sports[first] or title_sport,
            seconds[spans(paused[rows]) - [0, 1]] + [-AROUND_A_ROW_S, AROUND_A_ROW_S],
            start=start or (None if times.dated else title_start),
            athlete=athlete,
            workout_id=own_id,
            meta=dict(meta),
            zoned=times.zoned,
            headers=headers,
        )
        if distinct := {name: cells.iloc[rows].dropna().unique() for name, cells in texts.items()}:
            records.meta[COVARIATES] = {k: next(iter(v), None) for k, v in distinct.items() if len(v) < 2}
        if times.ambiguous is not None and (day_first := as_date(times.ambiguous[first])):
            records.meta["ambiguous_start"] = day_first.isoformat()
        yield records


def _measurements(table: Table, sport: str) -> tuple[Times, np.ndarray | None, dict[str, np.ndarray]]:
    """The times, any dates beside them, and the channels. Where no column times each row, RR intervals add up."""
    times, dated = read_times(table)
    channels = read_channels(table, times.seconds, sport)
    rr_s = channels.pop("rr", None)
    if rr_s is not None and np.isnan(times.seconds).all():
        times = Times(np.where(np.isfinite(rr_s), beats(rr_s)[0], np.nan))
    if not channels or np.isnan(times.seconds).all():
        raise HrlabError(next(reversed(table.document.warnings), "every column of measurements is empty"))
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
