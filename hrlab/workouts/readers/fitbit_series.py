"""Fitbit's all-day series: heart rate, positions, distance and live pace, in files of a day or a month."""

import io
from functools import lru_cache

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.json_values import loads
from hrlab.workouts.readers.streams import one_source
from hrlab.workouts.readers.tables.dates import DAY_S, stamp_seconds, unix_seconds
from hrlab.workouts.readers.tables.numbers import numbers
from hrlab.workouts.sources import UNREADABLE, describe
from hrlab.workouts.vendors import FITBIT_SERIES

JSON_TIME = "%m/%d/%y %H:%M:%S"
COLUMNS = {
    "beats per minute": "hr",
    "bpm": "hr",
    "data source": "source",
    "distance millimeters": "distance_mm",
}
CM_M = 0.01  # the JSON series is in centimetres, and the CSV one in metres
FILES_HELD = 16


def read_rows(document: Document) -> pd.DataFrame:
    """The rows of a JSON or CSV file."""
    text = document.text()
    try:
        if not text.lstrip().startswith("["):
            return _csv_rows(text)
        rows = [row for row in loads(text) if isinstance(row, dict)]
    except (ValueError, TypeError) as error:
        raise HrlabError("the file is damaged or cut short") from error
    return pd.DataFrame([row | row["value"] if isinstance(row.get("value"), dict) else row for row in rows])


def _csv_rows(text: str) -> pd.DataFrame:
    """Also as a spreadsheet saves the file again."""
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    rows = pd.read_csv(
        io.StringIO(text),
        sep=delimiter,
        dtype={"exercise_id": str},
        on_bad_lines="skip",
        skipinitialspace=True,
    )
    return rows.dropna(how="all").rename(columns=lambda name: name.strip().lower())


def as_seconds(cells: pd.Series) -> np.ndarray:
    """Unix seconds. A time without a zone is taken as UTC."""
    seconds = unix_seconds(pd.to_datetime(cells, format=JSON_TIME, errors="coerce"))
    return seconds if np.isfinite(seconds).any() else stamp_seconds(cells, day_first=False)


def series_frame(document: Document) -> pd.DataFrame:
    """A file of a series as `time_s`, `source` and its channels."""
    rows = read_rows(document).rename(columns=COLUMNS)
    if rows.empty:
        return pd.DataFrame()
    stamps = rows.get("dateTime", rows.get("timestamp"))
    if stamps is None:
        raise HrlabError("the file has no column of times")
    if "hr" not in rows and "value" in rows:
        rows["distance"] = pd.to_numeric(rows["value"], errors="coerce") * CM_M
    channels = rows.filter(["hr", "distance", "distance_mm", "steps", "latitude", "longitude", "altitude"])
    mark = document.settings.decimal_mark
    channels = channels.apply(lambda cells: numbers(cells, cells.name, mark)[0]).astype(float)
    return channels.assign(time_s=as_seconds(stamps), source=rows.get("source", ""))


class AllDay:
    """The series, of which a file holds a day or a month from about the date in its name."""

    def __init__(self, companions: dict[str, Document]) -> None:
        self.errors: list[str] = []
        self._companions = companions
        named = [match for name in companions if (match := FITBIT_SERIES.fullmatch(name))]
        days_s = stamp_seconds(match[2] + (match[3] or "-01") for match in named)
        self._files = sorted(zip(days_s, (match[0] for match in named), strict=True))
        self._frame = lru_cache(FILES_HELD)(self._load)

    def between(self, series: str, start_s: float, end_s: float) -> pd.DataFrame:
        """The rows of a series in a span, from the layout that has more of them, and from one device at a time."""
        layouts = []
        for suffix in (".csv", ".json"):
            own = [
                (day_s, name)
                for day_s, name in self._files
                if name.lower().startswith(series) and name.lower().endswith(suffix)
            ]
            names = [name for day_s, name in own if day_s < start_s - DAY_S][-1:]
            names += [name for day_s, name in own if start_s - DAY_S <= day_s <= end_s + DAY_S]
            parts = [f[f["time_s"].between(start_s, end_s)] for f in map(self._frame, names) if len(f)]
            if parts:
                rows = pd.concat(parts).drop_duplicates(["time_s", "source"]).sort_values("time_s")
                layouts.append(rows[one_source(rows["time_s"].to_numpy(), pd.factorize(rows["source"])[0])])
        return max(layouts, key=len, default=pd.DataFrame())

    def _load(self, name: str) -> pd.DataFrame:
        try:
            return series_frame(self._companions[name])
        except (HrlabError, *UNREADABLE) as error:
            if (message := f"{name}: {describe(error)}") not in self.errors:
                self.errors.append(message)
            return pd.DataFrame()
