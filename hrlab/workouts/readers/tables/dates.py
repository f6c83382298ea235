"""Dates and clock times in their usual spellings, as seconds."""

import re
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

DAY_S = 86400.0
CLOCK = r"(?i)^(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d+)?)\s*(?:([ap])\.?m\.?)?z?$"
SPELLED = r"(?i)^(?:PT)?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+(?:\.\d+)?) ?s)?$"
YEAR_LAST = r"^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\b,?"
DATE = re.compile(
    rf"{YEAR_LAST}|\d{{4}}[-/.年]\d\d?[-/.月]\d|\d{{8}}[T ]\d|.*[A-Za-z]{{3}}.*\d\d|\d\d?[- ][A-Za-z]{{3}}"
)
ZONES = {
    "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
ZONED = re.compile(rf":\d\d(?:[.,]\d+)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?$|{'|'.join(ZONES)})")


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
    for form in ("ISO8601", None, "mixed"):
        left = np.isnan(seconds) & (text != "").to_numpy(bool)
        if form != "ISO8601":
            left &= text.str.match(DATE.pattern).to_numpy(bool) if left.any() else False
        if left.any():
            with warnings.catch_warnings(action="ignore"):
                seconds[left] = unix_seconds(
                    pd.to_datetime(text[left], format=form, utc=True, errors="coerce")
                )
    return seconds


def _tidy(text: pd.Series) -> pd.Series:
    text = text.str.replace("[\\s\xa0\u202f]+", " ", regex=True).str.replace(
        r"(:\d\d),(\d)", r"\1.\2", regex=True
    )
    text = text.str.replace(r" ?(?:UTC|GMT)([-+]\d)", r" \1", regex=True).str.replace(
        r" \(.*\)$", "", regex=True
    )
    if text.str.contains(r" [A-Z]{2,3}T\b").any():
        for zone, hours in ZONES.items():
            text = text.str.replace(f" {zone}", f" {hours:+03d}:00")
    return text.str.replace("[年月]", "-", regex=True).str.replace("日", "")


def _reordered(text: pd.Series, day_first: bool) -> np.ndarray:
    def year_first(match: re.Match[str]) -> str:
        first, _, second, year = match.groups()
        day, month = (first, second) if day_first else (second, first)
        return f"{year if len(year) == 4 else '20' + year}-{month:0>2}-{day:0>2}" if int(month) <= 12 else "?"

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
