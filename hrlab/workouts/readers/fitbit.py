"""Fitbit's export: each logged exercise, joined with the all-day series of its minutes.

It comes as JSON (`exercise-0.json`, `heart_rate-DATE.json`), as Google's CSV (`UserExercises_DATE.csv`,
`heart_rate_DATE.csv`), or as both, which then hold the same days.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.derive import speed_from_positions
from hrlab.workouts.pauses import untimed_pauses
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.fitbit_log import Exercise, distinct, read_log
from hrlab.workouts.readers.fitbit_series import AllDay, series_frame
from hrlab.workouts.readers.streams import Streams, is_fuller, merge, odometer, running_total
from hrlab.workouts.sources import UNREADABLE, describe
from hrlab.workouts.sports import ON_FOOT, normalise_sport
from hrlab.workouts.vendors import FITBIT_LOG
from hrlab.workouts.workout import Records, Stated

AMOUNT_S = 60.0  # distance is an amount for each minute
PACE_WINDOW_S = 10.0  # live pace counts whole steps, so its rates are taken over this long
MAX_PACE_STEPS = (
    3.0  # a row of live pace covers at most this many usual steps; before that, the athlete stood
)
MIN_PACE_SHARE = 0.5  # of the exercise that live pace must span, to go before the distance of each minute
MIN_PAUSED_S = 30.0  # less is not worth a warning
MIN_GAP_S = 15.0  # between positions, for the gap to be a pause
MAX_PAUSE_ERROR = 0.2  # between the sum of such gaps and the time that the log says was paused


def read(document: Document) -> Iterator[Records | BadPart]:
    """The logged exercises, or a whole day if a heart-rate file is given alone."""
    companions = document.companions()
    if is_heart_rate(document) and not companions:
        frame = series_frame(document)
        yield assemble(frame["time_s"].to_numpy(), {"hr": frame["hr"].to_numpy()}, stated=Stated(zoned=True))
        return
    entries: list[Exercise | BadPart] = []
    for log in [document] * is_log(document) + [d for n, d in companions.items() if FITBIT_LOG.fullmatch(n)]:
        try:
            entries += read_log(log)
        except (HrlabError, *UNREADABLE) as error:
            entries.append(BadPart(f"{log.source.name}: {describe(error)}"))
    if not entries:
        raise HrlabError(
            "Fitbit's export logs no exercise; to read a whole day, give its heart_rate file alone"
        )
    yield from (entry for entry in entries if isinstance(entry, BadPart))
    days = AllDay(companions)
    logged = [entry for entry in entries if isinstance(entry, Exercise)]
    for exercise in track(distinct(logged, days), "Joining Fitbit's exercises"):
        yield _records(exercise, days)
    yield from map(BadPart, days.errors)


def is_log(document: Document) -> bool:
    """Whether `document` is Fitbit's list of exercises."""
    by_content = re.search(r'"logId"|\A"?exercise_id"?,|\A\s*\[\s*\]', document.text_head)
    return bool(by_content or FITBIT_LOG.fullmatch(document.source.name))


def is_heart_rate(document: Document) -> bool:
    """Whether `document` holds Fitbit's all-day heart rate."""
    return '"bpm"' in document.text_head


def _series(rows: pd.DataFrame, *names: str) -> Streams:
    return {
        name: (rows["time_s"].to_numpy(), rows[name].to_numpy())
        for name in names
        if name in rows and len(rows)
    }


def _records(exercise: Exercise, days: AllDay) -> Records | BadPart:
    start_s, end_s, warnings = exercise.start_s, exercise.end_s, list(exercise.warnings)
    series = _series(days.between("heart_rate", start_s, end_s), "hr")
    series |= _series(days.between("gps_location", start_s, end_s), "latitude", "longitude", "altitude")
    fixes_s = np.empty(0)
    if {"latitude", "longitude"} <= series.keys():
        fixes_s, latitude = series["latitude"]
        series["speed"] = fixes_s, speed_from_positions(fixes_s, latitude, series["longitude"][1])
    if normalise_sport(exercise.sport) in (*ON_FOOT, "unknown"):
        series |= _from_steps(exercise, days, series, fixes_s)
    time_s, channels = merge(series)
    if not len(time_s):
        advice = "give the whole export, with its heart_rate files"
        return BadPart(f"exercise {exercise.id} has no samples: {advice}", exercise.id)
    pauses = _pauses(exercise, fixes_s)
    if exercise.paused_s > MIN_PAUSED_S and not pauses:
        warnings.append(untimed_pauses(exercise.paused_s, exercise.length_s))
    stated = Stated(zoned=True)
    return assemble(
        time_s, channels, exercise.sport, pauses, workout_id=exercise.id, warnings=warnings, stated=stated
    )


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
    for minutes_s, metres in _series(
        days.between("distance", start_s - AMOUNT_S, end_s), "distance"
    ).values():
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
