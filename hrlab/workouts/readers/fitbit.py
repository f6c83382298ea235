"""Fitbit's export: each logged exercise, joined with the all-day series of its minutes.

It comes as JSON (`exercise-0.json`, `heart_rate-DATE.json`), as Google's CSV (`UserExercises_DATE.csv`,
`heart_rate_DATE.csv`), or as both, which then hold the same days.
"""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.clocks import MAX_ZONE_S, ZONE_STEP_S, between_events, untimed_pauses
from hrlab.workouts.effort import speed_from_positions
from hrlab.workouts.readers.assemble import assemble, dated_id, listed_workout, require_duration
from hrlab.workouts.readers.streams import Streams, is_fuller, odometer, one_source, running_total
from hrlab.workouts.readers.tables.cells import DAY_S, has_zone, numbers, stamp_seconds, unix_seconds
from hrlab.workouts.readers.values import csv_rows, lenient_floats, loads, objects
from hrlab.workouts.sources import UNREADABLE, BadPart, Document, Part, describe
from hrlab.workouts.sports import ON_FOOT, normalise_sport
from hrlab.workouts.vendors import FITBIT_LOG, FITBIT_SERIES

AMOUNT_S = 60.0  # distance is an amount for each minute
PACE_WINDOW_S = 10.0  # live pace counts whole steps, so its rates are taken over this long
MAX_PACE_STEPS = 3.0  # a row of live pace covers at most so many usual steps; before that, the athlete stood
MIN_PACE_SHARE = 0.5  # of the exercise that live pace must span, to go before the distance of each minute
MIN_PAUSED_S = 30.0  # less is not worth a warning
MIN_GAP_S = 15.0  # between positions, for the gap to be a pause
MAX_PAUSE_ERROR = 0.2  # between the sum of such gaps and the time that the log says was paused

MIN_OVERLAP = 0.8  # of the longer of two entries, for them to be one exercise
MAX_OFF_ZONE_S = 30.0  # between the starts of one exercise in the two layouts, apart from the zone
# A log may be in local time and the series in UTC. The logged mean heart rates then show the zone.
ZONES_S = np.arange(-28, 29) * 1800.0
UTC = len(ZONES_S) // 2
MISMATCH_BPM, MATCH_BPM = 10.0, 2.0
RESTING_BPM = 70.0
NEIGHBOURS, NEIGHBOUR_S = 3, 14 * DAY_S  # the exercises on each side that are likely to be in the same zone
MOMENT = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?)")
EVENT_TYPE = re.compile(r"(?<![A-Z])(START|PAUSE|RESUME)(?![A-Z])")  # also with AUTO_ before it

LOG_CONTENT = r'"logId"|\A"?exercise_id"?,|\A\s*\[\s*\]'
JSON_TIME = "%m/%d/%y %H:%M:%S"
COLUMNS = {
    "beats per minute": "hr",
    "bpm": "hr",
    "data source": "source",
    "distance millimeters": "distance_mm",
}
CM_M = 0.01  # the JSON series is in centimetres, and the CSV one in metres
FILES_HELD = 16


@dataclass(frozen=True)
class Exercise:
    """An entry of the log. Its length includes its pauses."""

    start_s: float
    length_s: float
    sport: str
    mean_hr: float
    key: str  # its id, which can be the same in both layouts
    zoned: bool  # whether its start is surely in UTC
    paused_s: float
    pauses_s: tuple[tuple[float, float], ...] = ()  # where the log has their times
    warnings: tuple[str, ...] = ()

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s

    def warned(self, warning: str) -> "Exercise":
        return replace(self, warnings=(*self.warnings, warning))


class AllDay:
    """The series, of which a file holds a day or a month from about the date in its name."""

    def __init__(self, companions: dict[str, Document]) -> None:
        self.errors: list[str] = []
        self._companions = companions
        named = [match for name in companions if (match := FITBIT_SERIES.fullmatch(name))]
        days_s = stamp_seconds(match[2] + (match[3] or "-01") for match in named)
        kinds = [(match[1].lower(), match[0].rpartition(".")[2].lower()) for match in named]
        self._files = sorted(zip(days_s, (match[0] for match in named), kinds, strict=True))
        self._frame = lru_cache(FILES_HELD)(self._load)

    def between(self, series: str, start_s: float, end_s: float) -> pd.DataFrame:
        """The rows of a series in a span, from the layout that has more of them, and from one device at a time."""
        layouts = []
        for suffix in ("csv", "json"):
            own = [(day_s, name) for day_s, name, kind in self._files if kind == (series, suffix)]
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


def read(document: Document) -> Iterator[Part]:
    """The logged exercises, or a whole day if a heart-rate file is given alone."""
    companions = document.companions()
    if '"bpm"' in document.text_head and not companions:
        frame = _series_frame(document)
        yield assemble(frame["time_s"].to_numpy(), {"hr": frame["hr"].to_numpy()}, zoned=True)
        return
    entries: list[Exercise | BadPart] = []
    logs = [file for file in (document, *companions.values()) if FITBIT_LOG.fullmatch(file.source.name)]
    if document not in logs and re.search(LOG_CONTENT, document.text_head):
        logs.insert(0, document)
    for log in logs:
        try:
            entries += _read_log(log)
        except (HrlabError, *UNREADABLE) as error:
            entries.append(BadPart(f"{log.source.name}: {describe(error)}"))
    if not entries:
        raise HrlabError(
            "Fitbit's export logs no exercise; to read a whole day, give its heart_rate file alone"
        )
    yield from (entry for entry in entries if isinstance(entry, BadPart))
    days = AllDay(companions)
    logged = [entry for entry in entries if isinstance(entry, Exercise)]
    for exercise in track(_distinct(logged, days), "Joining Fitbit's exercises"):
        yield _records(exercise, days)
    yield from map(BadPart, days.errors)


def _series(rows: pd.DataFrame, *names: str) -> Streams:
    present = [name for name in names if name in rows and len(rows)]
    return {name: (rows["time_s"].to_numpy(), rows[name].to_numpy()) for name in present}


def _records(exercise: Exercise, days: AllDay) -> Part:
    start_s, end_s, warnings = exercise.start_s, exercise.end_s, list(exercise.warnings)
    series = _series(days.between("heart_rate", start_s, end_s), "hr")
    series |= _series(days.between("gps_location", start_s, end_s), "latitude", "longitude", "altitude")
    fixes_s = np.empty(0)
    if {"latitude", "longitude"} <= series.keys():
        fixes_s, latitude = series["latitude"]
        series["speed"] = fixes_s, speed_from_positions(fixes_s, latitude, series["longitude"][1])
    if normalise_sport(exercise.sport) in (*ON_FOOT, "unknown"):
        series |= _from_steps(exercise, days, series, fixes_s)
    pauses = _pauses(exercise, fixes_s)
    if exercise.paused_s > MIN_PAUSED_S and not pauses:
        warnings.append(untimed_pauses(exercise.paused_s, exercise.length_s))
    advice = ": no heart_rate file that was given covers its minutes"
    return listed_workout(series, exercise.sport, start_s, end_s, advice, pauses_s=pauses, warnings=warnings)


def _from_steps(exercise: Exercise, days: AllDay, series: Streams, fixes_s: np.ndarray) -> Streams:
    """What the tracker counts from steps: cadence and speed from live pace, or else the distance of each minute."""
    start_s, end_s = exercise.start_s, exercise.end_s
    live = _series(days.between("live_pace", start_s, end_s), "steps", "distance_mm")
    if len(live) == 2 and np.ptp(live_s := live["steps"][0]) > MIN_PACE_SHARE * exercise.length_s:
        seconds = np.arange(start_s, end_s + 1)
        streams = {"cadence": (seconds, _rate(*live["steps"], seconds) * 60 / 2)}
        if is_fuller(live_s, fixes_s):
            streams["speed"] = seconds, _rate(*live["distance_mm"], seconds) / 1000
        return streams
    minutes = days.between("distance", start_s - AMOUNT_S, end_s)
    for minutes_s, metres in _series(minutes, "distance").values():
        return {"distance": odometer(minutes_s, minutes_s + AMOUNT_S, metres, start_s, end_s, series)}
    return {}


def _rate(time_s: np.ndarray, amounts: np.ndarray, at_s: np.ndarray) -> np.ndarray:
    """The amount for each second around `at_s`, where each of the `amounts` was counted since the row before."""
    usual_s = float(np.median(np.diff(time_s)))
    steps_s = np.diff(time_s, prepend=time_s[0] - usual_s)
    from_s = time_s - np.where(steps_s > MAX_PACE_STEPS * usual_s, usual_s, steps_s)
    edges_s, total = running_total(from_s, time_s, amounts)
    low_s, high_s = (np.clip(at_s + side * PACE_WINDOW_S / 2, edges_s[0], at_s[-1]) for side in (-1, 1))
    counted = np.interp(high_s, edges_s, total) - np.interp(low_s, edges_s, total)
    return counted / np.maximum(high_s - low_s, 1)


def _pauses(exercise: Exercise, fixes_s: np.ndarray) -> list[tuple[float, float]]:
    """If the log says only how long the pauses were, gaps in the route say when, provided they add up to that."""
    if exercise.pauses_s:
        return list(exercise.pauses_s)
    gaps = np.flatnonzero(np.diff(fixes_s) > MIN_GAP_S)
    if abs(np.diff(fixes_s)[gaps].sum() - exercise.paused_s) > MAX_PAUSE_ERROR * exercise.paused_s:
        return []
    return [(fixes_s[row], fixes_s[row + 1]) for row in gaps]


def _stated_pauses(events: str) -> tuple[tuple[float, float], ...]:
    """From the CSV log's `events`, in which each event gives its time in UTC and then its type."""
    before, *parts = MOMENT.split(events)
    typed = ((moment, EVENT_TYPE.search(text)) for moment, text in zip(parts[::2], parts[1::2], strict=True))
    found = [(moment, match[1] == "PAUSE") for moment, match in typed if match]
    if not found or EVENT_TYPE.search(before):  # in another order, each type would get the wrong time
        return ()
    moments, is_stop = zip(*found, strict=True)
    return tuple(between_events(stamp_seconds(moments), is_stop))


def _read_log(log: Document) -> Iterator[Exercise | BadPart]:
    """The exercises in one file of the log, but for those that the athlete deleted."""
    rows = _read_rows(log)
    if len(rows.columns) and not {"exercise_start", "startTime"} & set(rows):
        raise HrlabError("it has no exercise_start or startTime; give the log as Fitbit exported it")

    def column(*names: str) -> pd.Series:
        return next((rows[name] for name in names if name in rows), pd.Series(None, rows.index, object))

    starts = column("exercise_start", "startTime")
    logged_s = lenient_floats(column("duration", "activeDuration")) / 1000
    start_s = _as_seconds(starts)
    length_s = _as_seconds(column("exercise_end")) - start_s
    fields = zip(
        start_s,
        np.where(np.isnan(length_s), logged_s, length_s),
        column("activity_name", "activityName").fillna("").astype(str),
        lenient_floats(column("tracker_avg_heart_rate", "averageHeartRate")),
        column("exercise_id", "logId").map(str),
        [has_zone(start) or "exercise_start" in rows for start in starts],
        np.nan_to_num(logged_s - lenient_floats(column("activeDuration")) / 1000),
        map(_stated_pauses, column("events", "exercise_events").fillna("").astype(str)),
        strict=True,
    )
    is_kept = column("deletion_reason").fillna("").astype(str).str.contains(r"(?i)unspecified|^\s*$")
    for exercise in (Exercise(*row) for row, kept in zip(fields, is_kept, strict=True) if kept):
        try:
            if not (exercise.start_s > 0 and exercise.length_s >= 0):
                raise HrlabError("it has no readable start and length")
            require_duration(exercise.length_s, log.settings)
            yield exercise
        except HrlabError as error:
            own_id = dated_id(exercise.start_s, exercise.sport)
            yield BadPart(f"exercise {own_id or exercise.key}: {error}", own_id)


def _distinct(exercises: list[Exercise], days: AllDay) -> Iterator[Exercise]:
    """Each exercise once, and in UTC. They come one by one, so that the files of their days are still at hand."""
    exercises = sorted(exercises, key=lambda exercise: exercise.start_s)
    zoned, others = [exercise for exercise in exercises if exercise.zoned], []
    starts_s = np.array([exercise.start_s for exercise in zoned])
    for exercise in (exercise for exercise in exercises if not exercise.zoned):
        near = np.flatnonzero(np.abs(starts_s - exercise.start_s) <= MAX_ZONE_S + MAX_OFF_ZONE_S)
        if (twin := next((row for row in near if _is_twin(zoned[row], exercise)), None)) is None:
            others.append(exercise)
        else:
            zoned[twin] = _joined(zoned[twin], exercise)
    held: list[Exercise] = []
    for exercise in heapq.merge(zoned, _in_utc(others, days), key=lambda exercise: exercise.start_s):
        if held and _overlap(held[0], exercise):
            held = [_joined(*sorted((*held, exercise), key=lambda either: not either.zoned))]
        else:
            yield from held
            held = [exercise]
    yield from held


def _overlap(first: Exercise, second: Exercise) -> bool:
    shared_s = min(first.end_s, second.end_s) - max(first.start_s, second.start_s)
    return shared_s >= MIN_OVERLAP * max(first.length_s, second.length_s)


def _is_twin(zoned: Exercise, other: Exercise) -> bool:
    """Whether an entry that may be in local time is the same exercise as one that is in UTC."""
    zone_s = ZONE_STEP_S * round((other.start_s - zoned.start_s) / ZONE_STEP_S)
    moved = replace(other, start_s=other.start_s - zone_s)
    return zoned.key == other.key or (
        abs(moved.start_s - zoned.start_s) <= MAX_OFF_ZONE_S
        and _overlap(zoned, moved)
        and abs(zoned.mean_hr - other.mean_hr) <= MATCH_BPM
    )


def _joined(kept: Exercise, other: Exercise) -> Exercise:
    """An exercise that is logged twice, with what only the `other` entry says."""
    if kept.zoned == other.zoned and kept.key != other.key:
        kept = kept.warned(f"the log has the same minutes again as {other.sport!r}, which was left out")
    sport = other.sport if normalise_sport(kept.sport) == "unknown" else kept.sport
    return replace(kept, sport=sport, paused_s=max(kept.paused_s, other.paused_s))


def _errors_bpm(exercise: Exercise, days: AllDay, zones_s: np.ndarray) -> np.ndarray:
    """How far the series is from the logged mean, if the log's clock is moved by each zone. NaN if it is blank."""
    rows = days.between("heart_rate", exercise.start_s + zones_s[0], exercise.end_s + zones_s[-1])
    if "hr" not in rows or not exercise.mean_hr > 0:
        return np.full(len(zones_s), np.nan)
    rows = rows.dropna(subset="hr")
    first = rows["time_s"].searchsorted(exercise.start_s + zones_s, "left")
    after = rows["time_s"].searchsorted(exercise.end_s + zones_s, "right")
    total = np.append(0.0, rows["hr"].cumsum())
    excess_bpm = (total[after] - total[first]) / (after - first) - exercise.mean_hr
    # The logged mean leaves out the pauses, in which heart rate may have fallen as far as to rest.
    slack_bpm = (exercise.mean_hr - RESTING_BPM) * exercise.paused_s / max(exercise.length_s, 1)
    return np.maximum(excess_bpm, -excess_bpm - slack_bpm).clip(0)


def _in_utc(exercises: list[Exercise], days: AllDay) -> Iterator[Exercise]:
    """Move each exercise that does not fit as UTC by the one zone that fits most of it and its neighbours."""

    @cache
    def errors_bpm(row: int) -> np.ndarray:
        return _errors_bpm(exercises[row], days, ZONES_S)

    for row, exercise in enumerate(exercises):
        if not _errors_bpm(exercise, days, ZONES_S[[UTC]])[0] <= MATCH_BPM:
            around = range(max(row - NEIGHBOURS, 0), min(row + NEIGHBOURS + 1, len(exercises)))
            near = [at for at in around if abs(exercises[at].start_s - exercise.start_s) <= NEIGHBOUR_S]
            votes = np.sum([errors_bpm(at) <= MATCH_BPM for at in near], axis=0)
            exercise = _moved(exercise, errors_bpm(row), votes)
        yield exercise


def _moved(exercise: Exercise, errors_bpm: np.ndarray, votes: np.ndarray) -> Exercise:
    """`votes` counts, for each zone, the exercises nearby that fit it, this one included."""
    fits_utc = errors_bpm[UTC] <= MISMATCH_BPM
    possible = np.where(errors_bpm > MISMATCH_BPM, 0, votes)
    best = int(possible.argmax())
    is_clear = np.count_nonzero(possible == possible[best]) == 1 and possible[best] > votes[UTC]
    if is_clear and (possible[best] > 1 or not fits_utc):
        hours = ZONES_S[best] / 3600
        warning = f"the log's clock was moved by {hours:+g} h, where heart rate has the logged means"
        return replace(exercise, start_s=exercise.start_s + ZONES_S[best]).warned(warning)
    if errors_bpm[UTC] > MISMATCH_BPM:
        return exercise.warned(
            f"its heart rate is {errors_bpm[UTC]:.0f} bpm from the logged mean of {exercise.mean_hr:.0f}; "
            "the log may be in local time, but no single zone fits"
        )
    return exercise


def _read_rows(document: Document) -> pd.DataFrame:
    """The rows of a JSON or CSV file."""
    text = document.text()
    if text.lstrip().startswith("["):
        listed = objects(loads(text))
        return pd.DataFrame(
            [row | row["value"] if isinstance(row.get("value"), dict) else row for row in listed]
        )
    try:
        rows = csv_rows(text, dtype={"exercise_id": str}, on_bad_lines="skip", skipinitialspace=True)
    except (ValueError, TypeError) as error:
        raise HrlabError("the file is damaged or cut short") from error
    return rows.rename(columns=str.lower)


def _as_seconds(cells: pd.Series) -> np.ndarray:
    """Unix seconds. A time without a zone is taken as UTC."""
    seconds = unix_seconds(pd.to_datetime(cells, format=JSON_TIME, errors="coerce"))
    return seconds if np.isfinite(seconds).any() else stamp_seconds(cells, day_first=False)


def _series_frame(document: Document) -> pd.DataFrame:
    """A file of a series as `time_s`, `source` and its channels."""
    rows = _read_rows(document).rename(columns=COLUMNS)
    if rows.empty:
        return pd.DataFrame()
    stamps = rows.get("dateTime", rows.get("timestamp"))
    if stamps is None:
        raise HrlabError("the file has no column of times")
    if "hr" not in rows and "value" in rows:
        rows["distance"] = lenient_floats(rows["value"]) * CM_M
    channels = rows.filter(["hr", "distance", "distance_mm", "steps", "latitude", "longitude", "altitude"])
    mark = document.settings.decimal_mark
    channels = channels.apply(lambda cells: numbers(cells, cells.name, mark)[0]).astype(float)
    return channels.assign(time_s=_as_seconds(stamps), source=rows.get("source", ""))
