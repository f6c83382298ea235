"""A training session from Polar Flow's data export, in its older and its newer layout."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.beats import beat_times, heart_rate_at_beats
from hrlab.workouts.readers.document import BadPart
from hrlab.workouts.readers.json_values import floats
from hrlab.workouts.readers.streams import Streams
from hrlab.workouts.readers.tables.dates import spelled_seconds, stamp_seconds
from hrlab.workouts.sports import known_sport
from hrlab.workouts.units import squash
from hrlab.workouts.workout import Records

SAMPLES = {
    "heartrate": ("hr", 1.0),
    "speed": ("speed", 1 / 3.6),
    "distance": ("distance", 1.0),
    "cadence": ("cadence", 1.0),
    "altitude": ("altitude", 1.0),
    "temperature": ("temperature", 1.0),
    "power": ("power", 1.0),
    "leftcrankcurrentpower": ("left_power", 1.0),
    "rightcrankcurrentpower": ("right_power", 1.0),
    "leftpedalcrankbasedpower": ("left_power", 1.0),
    "rightpedalcrankbasedpower": ("right_power", 1.0),
}
OFFSET_KEYS = ("timezoneOffsetMinutes", "timezoneOffset", "timeZoneOffset")
ZONED = re.compile(r"(Z|[-+]\d\d:\d\d)$")
SPORT_IDS = {
    "1": "running", "2": "cycling", "3": "walking", "5": "mountain biking", "17": "treadmill running",
    "18": "indoor cycling", "19": "road running", "27": "trail running", "38": "road biking", "83": "other indoor",
}  # fmt: skip
FACTS = {
    "resting_hr": "restingHeartRate",
    "max_hr": "maximumHeartRate",
    "threshold_hr": "anaerobicThreshold",
    "threshold_power_w": "functionalThresholdPower",
}


def is_session(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("exercises"), list)


def read_session(session: dict[str, Any]) -> Iterator[Records | BadPart]:
    """One workout for each exercise."""
    if not session["exercises"]:
        raise HrlabError("the Polar session holds no exercise")
    person = session.get("physicalInformationSnapshot") or session.get("physicalInformation") or {}
    facts = athlete_facts(**{name: person.get(key) for name, key in FACTS.items()})
    for exercise in session["exercises"]:
        try:
            yield _exercise(session, exercise, dict(facts))
        except HrlabError as error:
            yield BadPart(str(error))


def _exercise(session: dict[str, Any], exercise: dict[str, Any], meta: dict[str, Any]) -> Records:
    both = session | {key: value for key, value in exercise.items() if value is not None}
    written = str(both.get("startTime", ""))
    start_s = stamp_seconds([written])[0]
    samples = exercise.get("samples") or {}
    series = _regular(samples) if "samples" in samples else _stamped(samples, start_s)
    series |= _route(exercise, start_s)
    if not (series.get("hr", ((), np.empty(0)))[1] > 0).any() and len(rr_s := _intervals(samples)):
        series["hr"] = beat_times(rr_s), heart_rate_at_beats(rr_s)
    time_s, channels = _align(series)
    offset_min = next((both[key] for key in OFFSET_KEYS if both.get(key) and not ZONED.search(written)), 0)
    origin_s = np.nan_to_num(start_s - 60 * float(offset_min))
    return assemble(origin_s + time_s, channels, _sport(both), meta=meta)


def _sport(exercise: dict[str, Any]) -> str:
    sport, name = exercise.get("sport"), str(exercise.get("name") or "")
    if isinstance(sport, str):
        return sport
    return SPORT_IDS.get(str((sport or {}).get("id")), name if known_sport(name) else "")


def _regular(samples: dict[str, Any]) -> Streams:
    """The newer layout: a list of values at a fixed interval."""
    series = {}
    for sample in samples["samples"] or ():
        if known := SAMPLES.get(squash(str(sample.get("type")))):
            values = floats(sample.get("values") or [], known[0]) * known[1]
            if not (interval_ms := float(sample.get("intervalMillis") or 0)) > 0:
                raise HrlabError(f"the {known[0]} samples lack their intervalMillis")
            series[known[0]] = np.arange(len(values)) * interval_ms / 1000, values
    return series


def _stamped(samples: dict[str, Any], start_s: float) -> Streams:
    """The older layout: a local time with each value."""
    series = {}
    for key, points in samples.items():
        if (known := SAMPLES.get(squash(key))) and points:
            values = floats([point.get("value", point.get("currentPower")) for point in points], key)
            series[known[0]] = (
                stamp_seconds([point.get("dateTime") for point in points]) - start_s,
                values * known[1],
            )
    return series


def _route(exercise: dict[str, Any], start_s: float) -> Streams:
    if points := ((exercise.get("routes") or {}).get("route") or {}).get("wayPoints"):
        time_s = floats([point.get("elapsedMillis") for point in points], "elapsedMillis") / 1000
    elif points := (exercise.get("samples") or {}).get("recordedRoute"):
        time_s = stamp_seconds([point.get("dateTime") for point in points]) - start_s
    else:
        return {}
    return {
        key: (time_s, floats([point.get(key) for point in points], key)) for key in ("latitude", "longitude")
    }


def _intervals(samples: dict[str, Any]) -> np.ndarray:
    if beats := samples.get("rr"):
        return spelled_seconds(pd.Series([beat.get("duration") for beat in beats], dtype="string"))
    return floats(samples.get("rrSamples") or [], "rrSamples") / 1000


def _align(series: Streams) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One record for each second at which a sensor has a sample. The route adds no records to those."""
    seconds = {name: np.round(time_s) for name, (time_s, values) in series.items() if len(values)}
    sensors = [time_s for name, time_s in seconds.items() if name not in ("latitude", "longitude")]
    if not seconds:
        raise HrlabError("the Polar exercise has no samples, only a summary")
    grid = np.unique(np.concatenate(sensors or list(seconds.values())))
    channels = {}
    for name, time_s in seconds.items():
        shared = np.isin(time_s, grid)
        channels[name] = np.full(len(grid), np.nan)
        channels[name][np.searchsorted(grid, time_s[shared])] = series[name][1][shared]
    if sides := [channels.pop(name) for name in ("left_power", "right_power") if name in channels]:
        channels.setdefault("power", 2 * np.mean(sides, axis=0))  # one crank does half of the work
    return grid, channels
