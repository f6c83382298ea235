"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError

MISSING = r"(?i)|-+|[–—.?]|#?n/?a|nan|nat|null|none|nil|missing|<na>|\\n|#[\w/]+[!?]"
CELL = r"^([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)([^\d.,:+-]*)$"
GROUPED = r"[-+]?[1-9]\d{0,2}(?:MARK\d{3})+"
SAMPLE_CELLS = 5000
MAX_CELL_CHARACTERS = 200


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, empty where the cell is blank or a marker for "missing"."""
    text = cells.astype(object).where(cells.notna(), "").astype(str).astype("string")
    text = text.str.slice(0, MAX_CELL_CHARACTERS)
    text = text.str.replace('^[\\s\xa0\'"=]+|[\\s\xa0"]+$', "", regex=True)
    return text.mask(text.str.fullmatch(MISSING), "")


def _split(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Each cell's number, without the spaces or apostrophes that group digits, and the unit after it."""
    text = text.str.normalize("NFKC").str.replace("−", "-").str.replace(r"[\s'’]", "", regex=True)
    parts = text.str.extract(CELL).fillna("")
    return parts[0], parts[1]


def _mark_shown(digits: pd.Series) -> str | None:
    """The decimal mark that these numbers prove: one that cannot be there to group thousands."""
    votes = {}
    for mark, other in (".,", ",."):
        last = digits.str.contains(rf"^[^{mark}]*\{mark}[^.,]*$")
        proven = last & ~digits.str.fullmatch(GROUPED.replace("MARK", re.escape(mark)))
        votes[mark] = int((proven | digits.str.contains(rf"\{other}\d{{3}}\{other}")).sum())
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def decimal_mark(columns: Iterable[pd.Series]) -> str | None:
    """The decimal mark that a table's columns prove, if they do."""
    columns = list(columns)
    text = [as_text(c.head(SAMPLE_CELLS)) for c in columns if not pd.api.types.is_numeric_dtype(c)]
    if not text:
        return "."
    fractions = any((c % 1 > 0).any() for c in columns if pd.api.types.is_float_dtype(c))
    return _mark_shown(_split(pd.concat(text).drop_duplicates())[0]) or ("." if fractions else None)


def _column_mark(digits: pd.Series, label: str, table_mark: str | None) -> str:
    if mark := _mark_shown(digits):
        return mark
    marked = digits[digits.str.contains("[.,]")]
    if marked.empty:
        return "."
    used = "," if "," in marked.iloc[0] else "."
    if table_mark:
        return table_mark
    if digits.str.fullmatch(r"\d{3}").any():  # 998, 999, 1,000
        return "." if used == "," else ","
    if used == ".":
        return "."
    raise HrlabError(f"{marked.iloc[0]!r} in column {label!r} is ambiguous; set read.decimal=comma or point")


def numbers(cells: pd.Series, label: str, table_mark: str | None) -> tuple[np.ndarray, str, list[str]]:
    """A column as floats, the unit that its cells carry, if any, and the cells that are not numbers."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan), "", []
    codes, distinct = pd.factorize(cells.astype(object), use_na_sentinel=False)
    text = as_text(pd.Series(distinct))
    digits, units = _split(text)
    mark = _column_mark(digits, label, table_mark)
    group = "," if mark == "." else "."
    grouped = digits.str.fullmatch(GROUPED.replace("MARK", re.escape(group)) + rf"(?:\{mark}\d*)?")
    digits = digits.mask(grouped, digits.str.replace(group, "")).str.replace(",", ".")
    values = pd.to_numeric(digits, errors="coerce").to_numpy(float, na_value=np.nan)
    written = units[units != ""]
    unit = str(written.mode().iloc[0]) if len(written) > len(units) / 2 else ""
    if unit:
        values = np.where(units.isin([unit, ""]), values, np.nan)
    return values[codes], unit, text[np.isnan(values) & (text != "")].tolist()
