"""Values from the JSON, XML and CSV files that vendors write, whose layout is known."""

import io
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import from_json

from hrlab.errors import HrlabError
from hrlab.workouts.channels import factor
from hrlab.workouts.readers.tables.header import recognise
from hrlab.workouts.sources import Document

COMMENTS = ("//", "#", "```")  # lines that start so are passed over
IN_ONE_UNIT = ("hr", "power", "cadence")  # whatever a vendor calls it


def loads(text: str) -> Any:
    """The value of JSON text. It may hold NaN, and raw tabs and line breaks, as GoldenCheetah's notes do."""
    try:
        return from_json(text.replace("\t", " ").replace("\n", " "), allow_inf_nan=True, cache_strings="keys")
    except ValueError as error:
        raise HrlabError(f"not valid JSON ({str(error).replace('line 1 column', 'character')})") from error


def member(value: Any, *path: str) -> dict[str, Any]:
    """The JSON object down a `path` of keys in `value`. It is empty if anything else is there."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, dict) else {}


def objects(value: Any) -> list[dict[str, Any]]:
    """The objects in a JSON list. Any other value has none."""
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def floats(values: Any, name: str) -> np.ndarray:
    """(N,) floats from a list of numbers, nulls or numbers in quotes."""
    if isinstance(values, list | tuple):
        with suppress(TypeError, ValueError, OverflowError):
            return np.fromiter(values, float, len(values))
    raise HrlabError(f"{name!r} is not a list of numbers")


def lenient_floats(cells: Any) -> np.ndarray:
    """Floats from a column, a list or one cell, with NaN for whatever is not a number."""
    return np.asarray(pd.to_numeric(cells, errors="coerce"), float)


def as_numbers(cells: pd.Series, name: str, document: Document) -> np.ndarray:
    """(N,) floats from the values of an XML or JSON field. Warns of those that are not numbers."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    text = cells.astype("string")
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    if len(unread := text[values.isna() & text.notna()]):
        document.warn(f"values of {name} such as {unread.iloc[0][:30]!r} are not numbers: left missing")
    return values.to_numpy(float, na_value=np.nan)


def channels_in(cells: pd.DataFrame, fields: str, document: Document) -> dict[str, np.ndarray]:
    """The channels in the columns that `fields` lists. A later column replaces another, unless it is blank.

    A field means what it would in a table's header, and is in hrlab's unit unless its name says otherwise.
    """
    channels = {}
    for key in fields.split():
        if key in cells and (known := recognise(key)):
            name, _, unit = known
            values = as_numbers(cells[key], name, document) * (factor(name, unit) or 1.0)
            if name not in channels or (np.abs(values) > 0).any():
                channels[name] = values
    return channels


def stated_factor(name: str, unit: str, document: Document) -> float | None:
    """The factor of the unit that a file states for a channel. Warns of one that is not known."""
    scale = 1.0 if name in IN_ONE_UNIT else factor(name, unit)
    if scale is None:
        document.warn(f"{name} is in {unit!r}, which is not a known unit, and was left out")
    return scale


def csv_rows(text: str, **options: Any) -> pd.DataFrame:
    """The rows of an export's own table, which a spreadsheet may have saved again. `options` are pandas'."""
    rows = pd.read_csv(io.StringIO(text), sep=header_delimiter(text), **options)
    return rows.dropna(how="all").rename(columns=str.strip)


def text_rows(text: str) -> pd.DataFrame:
    """The cells of such a table as text. A row may be longer than the header."""
    return csv_rows(text, dtype=str, index_col=False, usecols=lambda _: True).fillna("").map(str.strip)


def header_delimiter(text: str) -> str:
    """The delimiter of a table whose first line is its header."""
    return max(",;\t", key=text.lstrip().partition("\n")[0].count)
