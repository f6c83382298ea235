"""Fitbit's export: each logged exercise, joined with the all-day series of its minutes.

It comes as JSON (`exercise-0.json`, `heart_rate-DATE.json`), as Google's CSV (`UserExercises_DATE.csv`,
`heart_rate_DATE.csv`), or as both, which then hold the same days.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.derive import speed_from_positions
from hrlab.workouts.readers.assemble import assemble, dated_id
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.json_values import loads
from hrlab.workouts.readers.streams import Streams, merge, odometer, one_source
from hrlab.workouts.readers.tables.dates import DAY_S, stamp_seconds, unix_seconds
from hrlab.workouts.sources import UNREADABLE, describe
from hrlab.workouts.sports import ON_FOOT, normalise_sport
from hrlab.workouts.vendors import FITBIT_LOG, FITBIT_SERIES
from hrlab.workouts.workout import Records

JSON_TIME = "%m/%d/%y %H:%M:%S"
COLUMNS = {"beats per minute": "hr", "bpm": "hr", "data source": "source"}
CM_M = 0.01  # the JSON series is in centimetres, and the CSV one in metres
AMOUNT_S = 60.0  # distance is an amount for each minute
SAME_START_S = 60.0
# A log may be in local time and the series in UTC. The log's mean heart rate then shows the zone.
ZONES_S = np.arange(-28, 29) * 1800.0
MISMATCH_BPM, MATCH_BPM = 10.0, 2.0
FILES_HELD = 16


@dataclass(frozen=True)
class Exercise:
    start_s: float
    length_s: float
    sport: str
    mean_hr: float
    key: str  # its id, which is the same in both layouts
    zoned: bool  # whether its start is surely in UTC


def read(document: Document) -> Iterator[Records | BadPart]:
    companions = document.companions()
    if is_heart_rate(document) and not companions:
        frame = _series_frame(document)
        yield assemble(frame["time_s"].to_numpy(), {"hr": frame["hr"].to_numpy()})
        return
    exercises = []
    for log in [document] * is_log(document) + [d for n, d in companions.items() if FITBIT_LOG.fullmatch(n)]:
        try:
            exercises += _exercises(log)
        except (HrlabError, *UNREADABLE) as error:
            yield BadPart(f"{log.source.name}: {describe(error)}")
    if not exercises:
        raise HrlabError(
            "Fitbit's export logs no exercise; to read a whole day, give its heart_rate file alone"
        )
    days = _AllDay(companions)
    for exercise in track(_distinct(exercises), "Joining Fitbit's exercises"):
        yield _records(exercise, days)
    yield from map(BadPart, days.errors)


def is_log(document: Document) -> bool:
    return bool(re.search(r'"logId"|\A"?exercise_id"?,|\A\s*\[\s*\]', document.text_head))


def is_heart_rate(document: Document) -> bool:
    return '"bpm"' in document.text_head


def _rows(document: Document) -> pd.DataFrame:
    text = document.text()
    try:
        if not text.lstrip().startswith("["):
            return pd.read_csv(io.StringIO(text), dtype={"exercise_id": str}, on_bad_lines="skip")
        rows = [row for row in loads(text) if isinstance(row, dict)]
    except (ValueError, TypeError) as error:
        raise HrlabError("the file is damaged or cut short") from error
    return pd.DataFrame([row | row["value"] if isinstance(row.get("value"), dict) else row for row in rows])


def _seconds(cells: pd.Series) -> np.ndarray:
    seconds = unix_seconds(pd.to_datetime(cells, format=JSON_TIME, errors="coerce"))
    return seconds if np.isfinite(seconds).any() else stamp_seconds(cells, day_first=False)


def _exercises(log: Document) -> list[Exercise]:
    rows = _rows(log)

    def column(*names: str) -> pd.Series:
        return next((rows[name] for name in names if name in rows), pd.Series(None, rows.index, object))

    start_s = _seconds(column("exercise_start", "startTime"))
    length_s = _seconds(column("exercise_end")) - start_s
    logged_s = pd.to_numeric(column("duration", "activeDuration"), errors="coerce").to_numpy(float) / 1000
    length_s = np.where(np.isnan(length_s), logged_s, length_s)
    kept = (
        column("deletion_reason").fillna("UNSPECIFIED").astype(str).str.endswith("UNSPECIFIED").to_numpy(bool)
    )
    if not (length_s[kept] >= 0).all() or not np.isfinite(start_s[kept]).all():
        log.warn("some exercises have no readable start and length, and were left out")
    sports = column("activity_name", "activityName").fillna("").astype(str)
    mean_hr = pd.to_numeric(column("tracker_avg_heart_rate", "averageHeartRate"), errors="coerce")
    fields = zip(start_s, length_s, sports, mean_hr, column("exercise_id", "logId").map(str), strict=True)
    return [
        Exercise(*row, zoned="exercise_start" in rows)
        for row, keep in zip(fields, kept, strict=True)
        if keep and row[0] > 0 and row[1] >= 0
    ]


def _distinct(exercises: list[Exercise]) -> list[Exercise]:
    """Each once, in order of time."""
    zoned = {exercise.key for exercise in exercises if exercise.zoned}
    kept: list[Exercise] = []
    for exercise in sorted(exercises, key=lambda exercise: exercise.start_s):
        is_new = not kept or exercise.start_s - kept[-1].start_s >= SAME_START_S
        if is_new and (exercise.zoned or exercise.key not in zoned):
            kept.append(exercise)
    return kept


def _series_frame(document: Document) -> pd.DataFrame:
    """A file of a series as `time_s`, `source` and its channels."""
    rows = _rows(document).rename(columns=COLUMNS)
    if rows.empty:
        return pd.DataFrame()
    stamps = rows.get("dateTime", rows.get("timestamp"))
    if stamps is None:
        raise HrlabError("the file has no column of times")
    if "hr" not in rows and "value" in rows:
        rows["distance"] = pd.to_numeric(rows["value"], errors="coerce") * CM_M
    channels = rows.filter(["hr", "distance", "latitude", "longitude", "altitude"])
    channels = channels.apply(pd.to_numeric, errors="coerce").astype(float)
    return channels.assign(time_s=_seconds(stamps), source=rows.get("source", ""))


class _AllDay:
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
                if name.startswith(series) and name.endswith(suffix)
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
            return _series_frame(self._companions[name])
        except (HrlabError, *UNREADABLE) as error:
            if (message := f"{name}: {describe(error)}") not in self.errors:
                self.errors.append(message)
            return pd.DataFrame()


def _series(rows: pd.DataFrame, *names: str) -> Streams:
    return {
        name: (rows["time_s"].to_numpy(), rows[name].to_numpy())
        for name in names
        if name in rows and len(rows)
    }


def _zone_s(exercise: Exercise, days: _AllDay) -> float:
    """What to add to the log's clock for the series to have the mean heart rate that the log gives."""

    def error_bpm(rows: pd.DataFrame, zone_s: float) -> float:
        hr = rows["hr"][(rows["time_s"] - zone_s - exercise.start_s).between(0, exercise.length_s)]
        return abs(hr.mean() - exercise.mean_hr) if len(hr) else np.inf

    if not exercise.mean_hr > 0:
        return 0.0
    end_s = exercise.start_s + exercise.length_s
    rows = days.between("heart_rate", exercise.start_s, end_s)
    if "hr" in rows and error_bpm(rows, 0.0) <= MISMATCH_BPM:
        return 0.0
    rows = days.between("heart_rate", exercise.start_s + ZONES_S[0], end_s + ZONES_S[-1])
    errors = np.array([error_bpm(rows, zone_s) if "hr" in rows else np.inf for zone_s in ZONES_S])
    return float(ZONES_S[errors.argmin()]) if np.count_nonzero(errors <= MATCH_BPM) == 1 else 0.0


def _records(exercise: Exercise, days: _AllDay) -> Records | BadPart:
    warnings = []
    if zone_s := _zone_s(exercise, days):
        exercise = replace(exercise, start_s=exercise.start_s + zone_s)
        warnings.append(
            f"the log's clock was moved by {zone_s / 3600:+g} h, where heart rate has the logged mean"
        )
    start_s, end_s = exercise.start_s, exercise.start_s + exercise.length_s
    series = _series(days.between("heart_rate", start_s, end_s), "hr")
    series |= _series(days.between("gps_location", start_s, end_s), "latitude", "longitude", "altitude")
    if {"latitude", "longitude"} <= series.keys():
        fixes_s, latitude = series["latitude"]
        series["speed"] = fixes_s, speed_from_positions(fixes_s, latitude, series["longitude"][1])
    for minutes_s, metres in _series(
        days.between("distance", start_s - AMOUNT_S, end_s), "distance"
    ).values():
        if normalise_sport(exercise.sport) in (*ON_FOOT, "unknown"):  # it is counted from steps
            series["distance"] = odometer(minutes_s, minutes_s + AMOUNT_S, metres, start_s, end_s, series)
    own_id = dated_id(start_s, exercise.sport)
    if not series:
        return BadPart(
            f"exercise {own_id} has no samples: give the whole export, with its heart_rate files", own_id
        )
    return assemble(*merge(series), exercise.sport, workout_id=own_id, warnings=warnings)
