"""Fitbit's log of exercises, in either layout: each exercise once, and in UTC."""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.duplicates import MAX_ZONE_S, ZONE_STEP_S
from hrlab.workouts.pauses import between_events
from hrlab.workouts.readers.assemble import dated_id, require_duration
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.fitbit_series import AllDay, as_seconds, read_rows
from hrlab.workouts.readers.tables.dates import DAY_S, has_zone, stamp_seconds
from hrlab.workouts.sports import normalise_sport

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

    @property
    def id(self) -> str:
        return dated_id(self.start_s, self.sport)

    def warned(self, warning: str) -> "Exercise":
        return replace(self, warnings=(*self.warnings, warning))


def _stated_pauses(events: str) -> tuple[tuple[float, float], ...]:
    """From the CSV log's `events`, in which each event gives its time in UTC and then its type."""
    before, *parts = MOMENT.split(events)
    typed = ((moment, EVENT_TYPE.search(text)) for moment, text in zip(parts[::2], parts[1::2], strict=True))
    found = [(moment, match[1] == "PAUSE") for moment, match in typed if match]
    if not found or EVENT_TYPE.search(before):  # in another order, each type would get the wrong time
        return ()
    moments, is_stop = zip(*found, strict=True)
    return tuple(between_events(stamp_seconds(moments), is_stop))


def read_log(log: Document) -> Iterator[Exercise | BadPart]:
    """The exercises in one file of the log, but for those that the athlete deleted."""
    rows = read_rows(log)
    if len(rows.columns) and not {"exercise_start", "startTime"} & set(rows):
        raise HrlabError("it has no exercise_start or startTime; give the log as Fitbit exported it")

    def column(*names: str) -> pd.Series:
        return next((rows[name] for name in names if name in rows), pd.Series(None, rows.index, object))

    def numbers(*names: str) -> np.ndarray:
        return pd.to_numeric(column(*names), errors="coerce").to_numpy(float)

    starts, logged_s = column("exercise_start", "startTime"), numbers("duration", "activeDuration") / 1000
    start_s = as_seconds(starts)
    length_s = as_seconds(column("exercise_end")) - start_s
    fields = zip(
        start_s,
        np.where(np.isnan(length_s), logged_s, length_s),
        column("activity_name", "activityName").fillna("").astype(str),
        numbers("tracker_avg_heart_rate", "averageHeartRate"),
        column("exercise_id", "logId").map(str),
        [has_zone(start) or "exercise_start" in rows for start in starts],
        np.nan_to_num(logged_s - numbers("activeDuration") / 1000),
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
            yield BadPart(f"exercise {exercise.id or exercise.key}: {error}", exercise.id)


def distinct(exercises: list[Exercise], days: AllDay) -> Iterator[Exercise]:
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
            near = [
                other for other in around if abs(exercises[other].start_s - exercise.start_s) <= NEIGHBOUR_S
            ]
            votes = np.sum([errors_bpm(other) <= MATCH_BPM for other in near], axis=0)
            yield _moved(exercise, errors_bpm(row), votes)
        else:
            yield exercise


def _moved(exercise: Exercise, errors_bpm: np.ndarray, votes: np.ndarray) -> Exercise:
    """`votes` counts, for each zone, the exercises nearby that fit it, this one included."""
    fits_utc = errors_bpm[UTC] <= MISMATCH_BPM
    possible = np.where(errors_bpm > MISMATCH_BPM, 0, votes)
    best = int(possible.argmax())
    is_clear = np.count_nonzero(possible == possible[best]) == 1 and possible[best] > votes[UTC]
    if is_clear and (possible[best] > 1 or not fits_utc):
        warning = (
            f"the log's clock was moved by {ZONES_S[best] / 3600:+g} h, where heart rate has the logged means"
        )
        return replace(exercise, start_s=exercise.start_s + ZONES_S[best]).warned(warning)
    if errors_bpm[UTC] > MISMATCH_BPM:
        return exercise.warned(
            f"its heart rate is {errors_bpm[UTC]:.0f} bpm from the logged mean of {exercise.mean_hr:.0f}; "
            "the log may be in local time, but no single zone fits"
        )
    return exercise
