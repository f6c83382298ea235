"""Facts in the lines above a table's header, such as the two of Polar Flow's CSV."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import pandas as pd

from hrlab.workouts.readers.assemble import as_date, as_name, athlete_facts
from hrlab.workouts.readers.tables.dates import dates
from hrlab.workouts.readers.tables.table import Table
from hrlab.workouts.units import squash

POLAR_KEYS = {"sport", "date", "starttime", "duration"}
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
MAX_TITLE_CHARACTERS = 500


def _facts(rows: Sequence[Sequence[str]]) -> dict[str, str]:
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


def _start(table: Table, facts: dict[str, str]) -> tuple[datetime | None, bool]:
    """The start, and whether it is ambiguous. If so, it was read with the day first."""
    written = f"{facts.get('date', '')} {facts.get('starttime', facts.get('start', ''))}".strip()
    if not written:
        return None, False
    day_first = table.document.settings.day_first
    if day_first is None and facts.keys() >= POLAR_KEYS and "-" in written:
        day_first = True
    seconds, in_doubt = dates(pd.Series([written], dtype="string"), day_first)
    if in_doubt:
        table.document.warn(f"the date {written!r} is ambiguous and was not used; set read.day_first")
    return as_date(seconds[0]), in_doubt


def read_titles(table: Table) -> tuple[str, datetime | None, dict[str, Any]]:
    """The sport, the start and the `meta` that the title lines give."""
    facts = _facts(table.header.titles)
    meta: dict[str, Any] = athlete_facts(resting_hr=facts.get("hrsit"), max_hr=facts.get("hrmax"))
    start, in_doubt = _start(table, facts)
    if start and in_doubt:  # the file's name may settle it
        meta["ambiguous_start"] = start.isoformat()
    return facts.get("sport", ""), None if in_doubt else start, meta
