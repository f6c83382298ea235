"""Polar Flow's training sessions, in their older and newer layout, and Polar's HRM files."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.channels import FOOT_M, MILE_M, POSITION, squash
from hrlab.workouts.clocks import MAX_ZONE_S
from hrlab.workouts.readers.assemble import assemble, athlete_facts, each_workout
from hrlab.workouts.readers.streams import Streams, beats, merge, prefers_beats, streams_of
from hrlab.workouts.readers.tables.cells import clock_seconds, has_zone, spelled_seconds, stamp_seconds
from hrlab.workouts.readers.tracks import read_companion
from hrlab.workouts.readers.values import floats, member, objects
from hrlab.workouts.sources import BadPart, Document, Part
from hrlab.workouts.sport_ids import POLAR, label_of
from hrlab.workouts.sports import known_sport, normalise_sport
from hrlab.workouts.workout import Records

SAMPLES = {
    "heartrate": ("hr", 1.0),
    "speed": ("speed", 1 / 3.6),
    "distance": ("distance", 1.0),
    "cadence": ("cadence", 1.0),
    "altitude": ("altitude", 1.0),
    "temperature": ("temperature", 1.0),
    "power": ("power", 1.0),
    **dict.fromkeys(("leftcrankcurrentpower", "leftpedalcrankbasedpower"), ("left_power", 1.0)),
    **dict.fromkeys(("rightcrankcurrentpower", "rightpedalcrankbasedpower"), ("right_power", 1.0)),
}
OFFSET_KEYS = ("timezoneOffsetMinutes", "timezoneOffset", "timeZoneOffset")
MAX_LENGTH_ERROR_S = 10.0  # between a series of samples and the time that it was recorded for
FACT_KEYS = {
    "resting_hr": "restingHeartRate",
    "max_hr": "maximumHeartRate",
    "threshold_hr": "anaerobicThreshold",
    "threshold_power_w": "functionalThresholdPower",
}

HRM_SECTION = re.compile(r"(?m)^\[(.*?)\].*((?:\n(?!\[).*)*)")
BEAT_BY_BEAT, LAPS_ONLY = 238, 204  # in the place of an interval in seconds
FLAGGED = ("speed", "cadence", "altitude", "power")  # the first flags of SMode, and the order of the columns
US_UNITS_FLAG = 7
HALF_HOUR_S = 1800  # the step between time zones


def is_session(value: Any) -> bool:
    """Whether a JSON `value` is a Polar training session."""
    return isinstance(value, dict) and isinstance(value.get("exercises"), list)


def read_session(session: dict[str, Any]) -> Iterator[Part]:
    """One workout for each exercise."""
    if not session["exercises"]:
        raise HrlabError("the Polar session holds no exercise")
    person = session.get("physicalInformationSnapshot") or session.get("physicalInformation") or {}
    facts = athlete_facts(**{name: person.get(key) for name, key in FACT_KEYS.items()})
    return each_workout(session["exercises"], lambda exercise: _exercise(session, exercise, dict(facts)))


def _exercise(session: dict[str, Any], exercise: dict[str, Any], meta: dict[str, Any]) -> Records:
    both = session | {key: value for key, value in exercise.items() if value is not None}
    written = str(both.get("startTime", ""))
    start_s = stamp_seconds([written])[0]
    samples, warnings = member(exercise, "samples"), list[str]()
    series = _regular(samples) if "samples" in samples else _stamped(samples, start_s)
    series |= _route(exercise, start_s)
    beat_s, beat_hr = beats(_intervals(samples))
    sampled_s, sampled_hr = series.get("hr", np.empty((2, 0)))
    if prefers_beats(beat_s[beat_hr > 0], sampled_s[sampled_hr > 0], warnings):
        series["hr"] = beat_s, beat_hr
    pauses = _pauses(exercise, start_s)
    length_s = stamp_seconds([both.get("stopTime")])[0] - start_s
    time_s, channels = _align({name: (_on_clock(s, pauses, length_s), v) for name, (s, v) in series.items()})
    offset_min = next((both[key] for key in OFFSET_KEYS if both.get(key) is not None), None)
    origin_s = np.nan_to_num(start_s - (0 if has_zone(written) else 60 * float(offset_min or 0)))
    about = {"meta": meta, "warnings": warnings, "zoned": has_zone(written) or offset_min is not None}
    return assemble(origin_s + time_s, channels, _sport(both), origin_s + pauses, **about)


def _sport(exercise: dict[str, Any]) -> str:
    """The older layout has a word, and the newer one an id. The session's name serves where that says nothing."""
    sport, name = exercise.get("sport"), str(exercise.get("name") or "")
    label = label_of(POLAR, sport.get("id") if isinstance(sport, dict) else sport)
    return name if normalise_sport(label) == "unknown" and known_sport(name) else label


def _pauses(exercise: dict[str, Any], start_s: float) -> np.ndarray:
    """(K, 2) seconds from the start, in order."""
    edges = [
        pause.get(key) for pause in objects(exercise.get("pauseTimes")) for key in ("startTime", "endTime")
    ]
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
            time_s = stamp_seconds([point.get("dateTime") for point in points]) - start_s
            series[known[0]] = time_s, values * known[1]
    return series


def _route(exercise: dict[str, Any], start_s: float) -> Streams:
    if points := member(exercise, "routes", "route").get("wayPoints"):
        time_s = floats([point.get("elapsedMillis") for point in points], "elapsedMillis") / 1000
    elif points := member(exercise, "samples").get("recordedRoute"):
        time_s = stamp_seconds([point.get("dateTime") for point in points]) - start_s
    else:
        return {}
    return {key: (time_s, floats([point.get(key) for point in points], key)) for key in POSITION}


def _intervals(samples: dict[str, Any]) -> np.ndarray:
    if listed := samples.get("rr"):
        return spelled_seconds(pd.Series([beat.get("duration") for beat in listed], dtype="string"))
    return floats(samples.get("rrSamples") or [], "rrSamples") / 1000


def _align(series: Streams) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One record for each second at which a sensor has a sample. The route adds no records to those."""
    seconds = {name: np.round(time_s) for name, (time_s, values) in series.items() if len(values)}
    sensors = [time_s for name, time_s in seconds.items() if name not in POSITION]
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


def read_polar_hrm(document: Document) -> Iterator[Part]:
    """The workout, joined with its route where the two belong together."""
    routes = [part for companion in document.companions().values() for part in read_companion(companion)]
    try:
        records = _hrm_records(document)
    except HrlabError as error:
        yield from (BadPart(str(error)), *routes)
        return
    for route in routes:
        if isinstance(route, Records) and (both := _with_route(records, route)):
            records = both
        else:
            yield route
    yield records


def _hrm_records(document: Document) -> Records:
    sections = {name.lower(): body for name, body in HRM_SECTION.findall(document.text())}
    params = {k.lower(): v.strip() for k, v in re.findall(r"(\w+) *=(.*)", sections.get("params", ""))}
    interval_s = int(params["interval"]) if params.get("interval", "").isdecimal() else 0
    rows = pd.Series(sections.get("hrdata", "").split("\n")).str.split(expand=True).dropna(how="all")
    if rows.empty or interval_s == LAPS_ONLY:
        raise HrlabError("the HRM file has no samples in [HRData], only laps or a summary")
    if not interval_s:
        raise HrlabError("the HRM file's [Params] give no Interval between samples")
    first, *columns = rows.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    described = zip(_hrm_columns(params), columns, strict=False)
    channels = {name: values * scale for (name, scale), values in described}
    if interval_s == BEAT_BY_BEAT:
        time_s, first = beats(first / 1000)
    else:
        time_s = np.arange(len(first), dtype=float) * interval_s
    start_s = stamp_seconds([params.get("date")]) + clock_seconds(pd.Series([params.get("starttime", "")]))
    meta = athlete_facts(resting_hr=params.get("resthr"), max_hr=params.get("maxhr"))
    return assemble(np.nan_to_num(start_s) + time_s, {"hr": first} | channels, meta=meta)


def _hrm_columns(params: dict[str, str]) -> list[tuple[str, float]]:
    """The channels after heart rate, with their factors. Before version 1.06, `Mode` has other flags."""
    if flags := params.get("smode"):
        names = [name for name, flag in zip(FLAGGED, flags, strict=False) if flag == "1"]
        imperial = flags[US_UNITS_FLAG : US_UNITS_FLAG + 1] == "1"
    else:
        third, cycling, units = list(params.get("mode", "").ljust(3)[:3])
        names = ["speed"] * (cycling == "1") + {"0": ["cadence"], "1": ["altitude"]}.get(third, [])
        imperial = units == "1"
    scales = {
        "speed": (MILE_M if imperial else 1000) / 3600 / 10,
        "altitude": (FOOT_M if imperial else 1) * (10 if params.get("version") == "102" else 1),
    }
    return [(name, scales.get(name, 1.0)) for name in names]


def _with_route(records: Records, route: Records) -> Records | None:
    """Both as one workout, on the route's clock: the HRM file's is local time. None if they are not one."""
    if not (records.start and route.start):
        return None
    zone_s = HALF_HOUR_S * round((route.start - records.start).total_seconds() / HALF_HOUR_S)
    if abs(zone_s) > MAX_ZONE_S:
        return None
    own = {name: pair for name, pair in streams_of(records, zone_s).items() if (np.abs(pair[1]) > 0).any()}
    both = assemble(*merge(own | streams_of(route) | own), meta=records.meta, warnings=route.warnings)
    both.sport, both.stated = route.sport, route.stated
    return both
