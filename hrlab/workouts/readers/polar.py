"""A training session from Polar Flow's data export, in its older and its newer layout."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.beats import FROM_BEATS, beat_times, heart_rate_at_beats
from hrlab.workouts.readers.document import BadPart
from hrlab.workouts.readers.json_values import floats
from hrlab.workouts.readers.streams import Streams, is_fuller
from hrlab.workouts.readers.tables.dates import has_zone, spelled_seconds, stamp_seconds
from hrlab.workouts.sport_ids import POLAR, label_of
from hrlab.workouts.sports import known_sport, normalise_sport
from hrlab.workouts.units import squash
from hrlab.workouts.workout import Records, Stated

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
MAX_LENGTH_ERROR_S = 10.0  # between a series of samples and the time that it was recorded for
FACTS = {
    "resting_hr": "restingHeartRate",
    "max_hr": "maximumHeartRate",
    "threshold_hr": "anaerobicThreshold",
    "threshold_power_w": "functionalThresholdPower",
}


def is_session(value: Any) -> bool:
    """Whether a JSON `value` is a Polar training session."""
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
    rr_s, (sampled_s, sampled_hr) = _intervals(samples), series.get("hr", (np.empty(0), np.empty(0)))
    beat_s, beat_hr, warnings = beat_times(rr_s), heart_rate_at_beats(rr_s), []
    if is_fuller(beat_s[beat_hr > 0], sampled_s[sampled_hr > 0]):
        series["hr"], warnings = (beat_s, beat_hr), [FROM_BEATS] if (sampled_hr > 0).any() else []
    pauses = _pauses(exercise, start_s)
    length_s = stamp_seconds([both.get("stopTime")])[0] - start_s
    time_s, channels = _align({name: (_on_clock(s, pauses, length_s), v) for name, (s, v) in series.items()})
    offset_min = next((both[key] for key in OFFSET_KEYS if both.get(key) is not None), None)
    origin_s = np.nan_to_num(start_s - (0 if has_zone(written) else 60 * float(offset_min or 0)))
    stated = Stated(zoned=has_zone(written) or offset_min is not None)
    return assemble(
        origin_s + time_s,
        channels,
        _sport(both),
        origin_s + pauses,
        meta=meta,
        warnings=warnings,
        stated=stated,
    )


def _sport(exercise: dict[str, Any]) -> str:
    """The older layout has a word, and the newer one an id. The session's name serves where that says nothing."""
    sport, name = exercise.get("sport"), str(exercise.get("name") or "")
    label = label_of(POLAR, sport.get("id") if isinstance(sport, dict) else sport)
    return name if normalise_sport(label) == "unknown" and known_sport(name) else label


def _pauses(exercise: dict[str, Any], start_s: float) -> np.ndarray:
    """(K, 2) seconds from the start, in order."""
    listed = [pause for pause in exercise.get("pauseTimes") or () if isinstance(pause, dict)]
    edges = [pause.get(key) for pause in listed for key in ("startTime", "endTime")]
    pauses = stamp_seconds(edges).reshape(-1, 2) - start_s
    pauses = pauses[pauses[:, 0] < pauses[:, 1]]
    return pauses[pauses[:, 0].argsort()]


def _on_clock(time_s: np.ndarray, pauses: np.ndarray, length_s: float) -> np.ndarray:
    """The times of a series, with the pauses put back if its length shows that it left them out."""
    paused_s = np.append(0.0, np.cumsum(pauses[:, 1] - pauses[:, 0]))
    if not len(time_s) or not abs(time_s[-1] + paused_s[-1] - length_s) <= MAX_LENGTH_ERROR_S < paused_s[-1]:
        return time_s
    return time_s + paused_s[np.searchsorted(pauses[:, 0] - paused_s[:-1], time_s, "left")]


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
