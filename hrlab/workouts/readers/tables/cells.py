"""Numbers, dates and clock times, as people and spreadsheets write them."""

import re
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError

MISSING = r"(?i)|-+|[–—.?]|#?n/?a|nan|nat|null|none|nil|missing|<na>|\\n|#[\w/]+[!?]"
CELL = r"^([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)([^\d.,:+-]*)$"
GROUPED = r"[-+]?[1-9]\d{0,2}(?:MARK\d{3})+"
SAMPLE_CELLS = 5000
MAX_CELL_CHARACTERS = 200
MAX_TEXT_SHARE = 0.5  # of its distinct numbers: a column with no more words, such as "unknown", is numeric

DAY_S = 86400.0
CLOCK = r"(?i)^(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d+)?)\s*(?:([ap])\.?m\.?)?z?$"
SPELLED = r"(?i)^(?:PT)?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+(?:\.\d+)?) ?s)?$"
YEAR_LAST = r"^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\b,?"
TIME_FIRST = r"(?i)^(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)[ ,_-]+(\d+[-/.]\d+[-/.]\d+)$"
WRITTEN_DATE = re.compile(
    rf"{YEAR_LAST}|\d{{4}}[-/.年]\d\d?[-/.月]\d|\d{{8}}[T ]\d|.*[A-Za-z]{{3}}.*\d\d|\d\d?[- ][A-Za-z]{{3}}"
    r"|\d\d?:\d\d.*\d[-/.]\d+[-/.]\d"
)
FIRST_SHORT_YEAR = 70  # a year of two digits lies between 1970 and 2069
ZONES = {
    "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
RESPELLINGS = {  # that make a date one that pandas reads
    "[\\s\xa0\u202f]+": " ",
    TIME_FIRST: r"\2 \1",
    r"(:\d\d),(\d)": r"\1.\2",
    r" ?(?:UTC|GMT)([-+]\d)": r" \1",
    r" \(.*\)$": "",
}
ZONED = re.compile(rf":\d\d(?:[.,]\d+)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?$|{'|'.join(ZONES)})")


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


def numbers_or_text(cells: pd.Series, label: str, table_mark: str | None) -> pd.Series:
    """A column of the user's own: floats if it holds numbers, and else text. A blank cell is missing."""
    values, _, unread = numbers(cells, label, table_mark)
    if len(unread) <= MAX_TEXT_SHARE * len(np.unique(values[np.isfinite(values)])):
        return pd.Series(values, cells.index)
    return (text := as_text(cells).astype(object)).where(text != "")


def has_zone(stamp: object) -> bool:
    """Whether a date and time says which zone it is in."""
    return bool(ZONED.search(str(stamp).strip()))


def unix_seconds(stamps: pd.Series) -> np.ndarray:
    """Seconds since 1970 of parsed dates. One without a zone is taken as UTC."""
    moments = pd.to_datetime(stamps, utc=True).dt.tz_localize(None).to_numpy("datetime64[us]")
    return (moments - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def _parse(text: pd.Series) -> np.ndarray:
    """Unix seconds of dates whose order is not in doubt, by the quickest method that reads them."""
    seconds = np.full(len(text), np.nan)
    for form in ("ISO8601", "%Y-%m-%d %I:%M:%S %p", None, "mixed"):
        left = np.isnan(seconds) & (text != "").to_numpy(bool)
        if form != "ISO8601":
            left &= text.str.match(WRITTEN_DATE.pattern).to_numpy(bool) if left.any() else False
        if left.any():
            with warnings.catch_warnings(action="ignore"):
                parsed = pd.to_datetime(text[left], format=form, utc=True, errors="coerce")
            seconds[left] = unix_seconds(parsed)
    return seconds


def _tidy(text: pd.Series) -> pd.Series:
    for pattern, replacement in RESPELLINGS.items():
        text = text.str.replace(pattern, replacement, regex=True)
    if text.str.contains(r" [A-Z]{2,3}T\b").any():
        for zone, hours in ZONES.items():
            text = text.str.replace(f" {zone}", f" {hours:+03d}:00")
    return text.str.replace("[年月]", "-", regex=True).str.replace("日", "")


def _reordered(text: pd.Series, day_first: bool) -> np.ndarray:
    def year_first(match: re.Match[str]) -> str:
        first, _, second, year = match.groups()
        day, month = (first, second) if day_first else (second, first)
        century = "" if len(year) == 4 else "19" if int(year) >= FIRST_SHORT_YEAR else "20"
        return f"{century}{year}-{month:0>2}-{day:0>2}" if int(month) <= 12 else "?"

    return _parse(text.str.replace(YEAR_LAST, year_first, regex=True))


def dates(text: pd.Series, day_first: bool | None) -> tuple[np.ndarray, bool]:
    """Unix seconds, and whether the order of day and month is in doubt.

    The order is shown by a day over 12, by dots, or by a workout that passes midnight.
    """
    text = _tidy(text)
    year_last = text[text.str.match(YEAR_LAST)]
    if year_last.empty:
        return _parse(text), False
    if day_first is not None:
        return _reordered(text, day_first), False
    readings = [_reordered(text, True), _reordered(text, False)]
    faults = [(np.isnan(r).sum(), (np.abs(np.diff(r)) > DAY_S).sum()) for r in readings]
    if faults[0] != faults[1]:
        return readings[faults.index(min(faults))], False
    dotted = re.match(r"\d+\.", year_last.iloc[0])
    return readings[0], not dotted and not np.array_equal(readings[0], readings[1], equal_nan=True)


def clock_seconds(text: pd.Series, hours_and_minutes: bool = False) -> np.ndarray:
    """Seconds in `h:mm:ss`, `mm:ss` or `1:05:00 PM`. With `hours_and_minutes`, two parts are `h:mm`."""
    parts = text.str.extract(CLOCK)
    days, hours, minutes, seconds = (
        pd.to_numeric(parts[i].str.replace(",", ".")).to_numpy(float, na_value=np.nan) for i in range(4)
    )
    half = parts[4].str.lower().fillna("").to_numpy(str)
    short = np.isnan(hours) & (hours_and_minutes | (half != ""))
    total = np.where(short, 60, 1) * (60 * minutes + seconds) + 3600 * np.nan_to_num(hours)
    total = np.where(half == "", total, total % (DAY_S / 2) + (half == "p") * DAY_S / 2)
    return total + DAY_S * np.nan_to_num(days)


def spelled_seconds(text: pd.Series) -> np.ndarray:
    """Seconds in `1h 05m 30s` or `PT1H5M30S`."""
    parts = text.str.extract(SPELLED).astype("Float64").to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(parts).all(axis=1), np.nan, np.nan_to_num(parts) @ [3600, 60, 1])


def unwrap(clock_s: np.ndarray) -> np.ndarray:
    """Carry a clock past midnight, or `mm:ss` past the hour."""
    known = np.isfinite(clock_s)
    values = clock_s[known]
    period = 3600.0 if values.max(initial=0) < 3600 else DAY_S
    wrapped = np.diff(values, prepend=values[:1]) < -period * (0.98 if period < DAY_S else 0.75)
    carried = clock_s.copy()
    carried[known] += period * np.cumsum(wrapped)
    return carried


def stamp_seconds(stamps: Iterable[object], day_first: bool | None = None) -> np.ndarray:
    """Unix seconds of the timestamps in an XML or JSON file. NaN for one that is missing or unreadable."""
    text = pd.Series(list(stamps), dtype="string").fillna("")
    seconds = unix_seconds(pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce"))
    return dates(text, day_first)[0] if (text[np.isnan(seconds)] != "").any() else seconds
