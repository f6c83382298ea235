"""The athlete table: resting, maximum and threshold values and any covariates, put into each workout's `meta`."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import plain
from hrlab.workouts.channels import factor, label_for, squash
from hrlab.workouts.cohort import Cohort
from hrlab.workouts.names import as_name
from hrlab.workouts.readers.assemble import as_date
from hrlab.workouts.readers.tables.cells import (
    as_text,
    clock_seconds,
    dates,
    decimal_mark,
    numbers,
    numbers_or_text,
)
from hrlab.workouts.readers.tables.files import below_header, layouts
from hrlab.workouts.readers.tables.header import HEAD_ROWS, PEOPLE
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, Document, Source, describe
from hrlab.workouts.sports import normalise_sport
from hrlab.workouts.workout import COVARIATES, FACTS, Identity

log = logging.getLogger(__name__)


RISING = ("resting_hr", "threshold_hr", "max_hr")

WHO = "|".join(["athlete", *PEOPLE.split()])
HR = "(?:hr|heartrate|pulse)"
# The spellings of each column, once squashed, with its quantity. What follows the spelling is a unit.
COLUMNS = {
    "athlete": (f"(?:id)?(?:{WHO})(?:id|name|no|nr|num(?:ber)?|code)?|name|id", ""),
    "sport": ("sport(?:type)?", ""),
    "date": ("(?:valid)?from(?:date)?|(?:start|test)?date|since", ""),
    "resting_hr": (f"rest(?:ing)?{HR}|{HR}rest(?:ing)?|rhr", "hr"),
    "max_hr": (f"max(?:imum|imal)?{HR}|{HR}max(?:imum)?|mhr", "hr"),
    "threshold_hr": (f"(?:lactate)?threshold{HR}|{HR}threshold|lthr", "hr"),
    "threshold_power_w": ("(?:functional)?thresholdpower|ftp", "power"),
    "threshold_speed_mps": ("thresholdspeed", "speed"),
    "threshold_pace": ("thresholdpace", "pace"),
}
EXAMPLE = "athlete,resting_hr,max_hr,threshold_hr,threshold_power_w,threshold_pace (min/km)"


@dataclass(frozen=True)
class AthleteRow:
    """What holds for an athlete, in one sport or in all, from a date on or always."""

    athlete: str
    facts: dict[str, float]
    sport: str = ""
    since: datetime | None = None
    covariates: dict[str, Any] = field(default_factory=dict)  # by header; None where the cell is blank


def read_athletes(table: str | Path | pd.DataFrame, settings: ReadSettings | None = None) -> list[AthleteRow]:
    """The rows of an athlete table: delimited text, an .xlsx workbook or a DataFrame."""
    settings, in_memory = settings or ReadSettings(), isinstance(table, pd.DataFrame)
    try:
        if isinstance(table, pd.DataFrame):
            frame = table.reset_index(drop=table.index.name is None)
            choices = [[list(frame.columns), *frame.to_numpy(object).tolist()]]
        else:
            choices = layouts(document := Document(Source(Path(table).expanduser()), settings))
            for warning in document.warnings:
                log.warning("The athlete table: %s", warning)
        return _rows(_body(choices), settings)
    except (HrlabError, *UNREADABLE) as error:
        raise HrlabError(f"the athlete table{'' if in_memory else f' {table}'}: {describe(error)}") from error


def apply_athletes(cohort: Cohort, rows: Sequence[AthleteRow]) -> Cohort:
    """Put the table's values into the `meta` of each of the cohort's workouts, over those from its file."""
    by_athlete = defaultdict(list)
    for row in rows:
        by_athlete[row.athlete].append(row)
    present = {as_name(entry.athlete) for entry in cohort.entries}
    loose = {squash(name): name for name in by_athlete.keys() - present}
    listed_as = {name: name if name in by_athlete else loose.get(squash(name)) for name in present}
    blank = dict.fromkeys(rows[0].covariates if rows else ())
    for entry in cohort.entries:
        own = _in_force(entry, by_athlete[listed_as[as_name(entry.athlete)] or ""])
        sports = "", entry.sport
        facts = {
            k: v for row in own for k, v in row.facts.items() if (row.sport or FACTS[k].usual_sport) in sports
        }
        known = {k: v for row in own for k, v in row.covariates.items() if v is not None}
        entry.meta = entry.meta | facts | {COVARIATES: blank | known | entry.meta.get(COVARIATES, {})}
    if unlisted := sorted(name for name, listed in listed_as.items() if listed is None):
        names = ", ".join(map(repr, unlisted[:5])) + (", ..." if len(unlisted) > 5 else "")
        log.warning(f"The athlete table has no row for {len(unlisted)} of {len(present)} athletes: {names}")
    return cohort


def _in_force(workout: Identity, rows: Sequence[AthleteRow]) -> list[AthleteRow]:
    """The rows for this workout, of which a later one overrules. One for its sport overrules one for all sports.

    Before an athlete's first dated row, and with no undated one, that first row holds.
    """
    start = workout.start or datetime.now(UTC)

    def precedence(row: AthleteRow) -> tuple[bool, bool, float]:
        age_s = (start - row.since).total_seconds() if row.since else np.inf
        return age_s >= 0, bool(row.sport), -abs(age_s)

    return sorted((row for row in rows if row.sport in ("", workout.sport)), key=precedence)


def _recognise(label: object) -> tuple[str, str] | None:
    """The key of COLUMNS that a label spells, and the unit after it."""
    for key, (spellings, quantity) in COLUMNS.items():
        if match := re.fullmatch(f"(?:{spellings})(?:in)?(.*)", squash(str(label))):
            bracketed = quantity and re.search(r"[(\[]", str(label))
            if not match[1] or bracketed or (quantity and factor(quantity, match[1])):
                return key, match[1]
    return None


def _merit(row: list) -> tuple[int, bool]:
    return len(set(map(_recognise, row)) - {None}), len(row) > 1


def _body(choices: list[list[list]]) -> pd.DataFrame:
    """The columns below the row that names the most known ones, as text, indexed by row number."""
    candidates = ((rows, number) for rows in choices for number in range(min(len(rows), HEAD_ROWS)))
    rows, number = max(candidates, key=lambda at: _merit(at[0][at[1]]), default=([[]], 0))
    labels = [name for label in rows[number] if pd.notna(label) and (name := as_name(label))]
    known = [(label, found[0]) for label in labels if (found := _recognise(label))]
    if "athlete" not in dict(known).values() or len(set(labels)) < 2:
        raise HrlabError(f"it needs a header with athlete and at least one value, such as {EXAMPLE}")
    for (first, key), (second, other_key) in combinations(known, 2):
        if key == other_key:
            raise HrlabError(f"the columns {first!r} and {second!r} mean the same; keep one")
    if (body := below_header(rows, number)).empty:
        raise HrlabError("it has a header but no rows")
    body = pd.DataFrame({label: as_text(cells) for label, cells in body.items() if label})
    return body[(body != "").any(axis=1) & (body != body.columns).any(axis=1)]


def _rows(body: pd.DataFrame, settings: ReadSettings) -> list[AthleteRow]:
    columns = {found[0]: (body[label], found[1]) for label in body if (found := _recognise(label))}
    names = columns.pop("athlete")[0]
    _refuse(names, names == "", "is empty; name the athlete on every row")
    sports = columns.pop("sport")[0].map(normalise_sport) if "sport" in columns else [""] * len(body)
    since = _dates(columns.pop("date")[0], settings) if "date" in columns else [None] * len(body)
    mark = settings.decimal_mark or decimal_mark(cells for cells, _ in columns.values())
    values = pd.DataFrame(np.nan, body.index, list(FACTS))
    others = [label for label in body if not _recognise(label)]
    asked = {label_for(label, others) for label in settings.own_columns.values()}
    if unused := [label for label in others if label not in asked]:
        log.warning("The athlete table's columns %s are not used", ", ".join(map(repr, unused)))
    mark_of_others = settings.decimal_mark or decimal_mark(body[label] for label in body) or "."
    covariates = {label: numbers_or_text(body[label], label, mark_of_others) for label in others}
    for key, (cells, unit) in columns.items():
        fact, column = key.replace("pace", "speed_mps"), _values(cells, COLUMNS[key][1], unit, mark)
        limits = FACTS[fact]
        outside = np.isfinite(column) & ((column < limits.low) | (column > limits.high))
        _refuse(cells, outside, f"is not within {limits.low:g} to {limits.high:g} {limits.unit}")
        covariates[str(cells.name)] = pd.Series(column, body.index)
        values[fact] = values[fact].fillna(covariates[str(cells.name)])
    for lower, higher in combinations(RISING, 2):
        _refuse(names, values[lower] >= values[higher], f"has a {lower} that is not below the {higher}")
    rows = [
        AthleteRow(
            as_name(name),
            facts.dropna().to_dict(),
            "" if sport == "unknown" else sport,
            date,
            {label: plain(own[row]) for label, own in covariates.items()},
        )
        for name, (row, facts), sport, date in zip(names, values.iterrows(), sports, since, strict=True)
    ]
    _require_agreement(rows, asked)
    return rows


def _values(cells: pd.Series, quantity: str, unit: str, mark: str | None) -> np.ndarray:
    """A column in hrlab's units, with a pace as a speed. Blank and zero are NaN."""
    if quantity == "pace":
        values, written = _minutes(cells, mark)
    else:
        values, written, _ = numbers(cells, str(cells.name), mark)
    _refuse(cells, np.isnan(values) & (cells != "").to_numpy(bool), "is not a number in the column's unit")
    values = np.where(values == 0, np.nan, values)
    unit = written or unit or {"hr": "bpm", "power": "W"}.get(quantity, "")
    scale = factor(quantity, unit)
    example = {"hr": "bpm", "power": "W", "speed": "km/h", "pace": "min/km"}[quantity]
    if scale is None:
        _refuse(cells, np.isfinite(values), f"has no known unit; put one in the header, such as ({example})")
        return values
    return 1 / (values * scale) if quantity == "pace" else values * scale


def _minutes(cells: pd.Series, mark: str | None) -> tuple[np.ndarray, str]:
    """Paces such as `4:30`, `4:30 /km` or `4.5`, and the unit that the cells carry."""
    parts = cells.str.extract(r"^(\d[\d:.,]*) *(.*)$").fillna("")
    clock = parts[0].str.replace(r"^0?([1-9]\d?:\d\d):00$", r"\1", regex=True)  # a spreadsheet's 4:30:00
    minutes = clock_seconds(clock) / 60
    minutes = np.where(np.isnan(minutes), numbers(parts[0], str(cells.name), mark)[0], minutes)
    unit = next((text for text in parts[1] if text), "")
    return np.where(parts[1].isin([unit, ""]), minutes, np.nan), unit


def _dates(cells: pd.Series, settings: ReadSettings) -> list[datetime | None]:
    """Each row's date. Rows are in no order, so only a day over 12, or dots, show which part is the day."""
    orders = (True, False) if settings.day_first is None else (settings.day_first,) * 2
    seconds, other = (dates(cells, day_first)[0] for day_first in orders)
    if np.isnan(other).sum() < np.isnan(seconds).sum():
        seconds = other
    elif np.isnan(other).sum() == np.isnan(seconds).sum():
        in_doubt = (np.abs(seconds - other) > 0) & ~cells.str.match(r"\d+\.").to_numpy(bool)
        _refuse(cells, in_doubt, "is ambiguous; write it as 2024-02-01, or set read.day_first")
    found = [as_date(second) for second in seconds]
    _refuse(cells, (cells != "") & pd.isna(np.array(found)), "is not a date; write it as 2024-02-01")
    return found


def _refuse(cells: pd.Series, wrong: np.ndarray | pd.Series, problem: str) -> None:
    """Raise for the first of `cells` that is `wrong`."""
    if len(bad := cells[np.asarray(wrong, bool)]):
        raise HrlabError(f"row {bad.index[0]}, {cells.name} {bad.iloc[0]!r} {problem}")


def _require_agreement(rows: Sequence[AthleteRow], covariates: Collection[str | None]) -> None:
    seen: dict[tuple, float] = {}
    for row in rows:
        asked = {
            key: value for key, value in row.covariates.items() if key in covariates and value is not None
        }
        for key, value in (row.facts | asked).items():
            if seen.setdefault((row.athlete, row.sport, row.since, key), value) != value:
                raise HrlabError(f"{row.athlete!r} has two values of {key}; give each a date or a sport")
