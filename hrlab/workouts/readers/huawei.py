"""Huawei Health's "motion path detail data": JSON in which each workout's samples are HiTrack text.

A sample reads `tp=h-r;k=1716015600000;v=120;`, with its type, its time and its value.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from hrlab.workouts.readers.assemble import DATED_S, each_workout, listed_workout
from hrlab.workouts.readers.streams import Streams
from hrlab.workouts.readers.values import lenient_floats, loads
from hrlab.workouts.sources import Document, Part
from hrlab.workouts.sport_ids import label_of

# The export has one numbering, and the app's own summaries another, from 257 on.
SPORTS = {
    2: "hiking", 3: "cycling", 4: "running", 5: "walking", 101: "treadmill", 102: "swimming",
    103: "indoor cycling", 104: "open water swimming", 111: "elliptical", 118: "trail running",
    129: "badminton", 145: "crossfit", 257: "walking", 258: "running", 259: "cycling", 262: "swimming",
    264: "treadmill", 265: "indoor cycling", 273: "elliptical", 274: "indoor rowing",
    281: "indoor walking", 282: "hiking", 283: "jump rope",
}  # fmt: skip
# Each type's channel and factor. The step rate counts both feet, and speed is in dm/s.
TYPES = {
    "h-r": ("hr", 1.0),
    "s-r": ("cadence", 0.5),
    "alt": ("altitude", 1.0),
    "alti": ("altitude", 1.0),
    "rs": ("speed", 0.1),
}
TIMES = ("startTime", "endTime", "totalTime")  # in ms
FIRST_SAMPLE_S = 5.0  # a sample that is timed from the start stands for the end of its step
NO_HEART_RATE = 255
STOP_POSITION = (90.0, -80.0)  # marks a pause, or the end
MIN_PAUSE_S = 10.0
SAMPLE = re.compile(
    r"tp=([\w-]+);k=([^;]*);(?:v=([^;\s]*)|lat=([^;]*);lon=([^;]*);(?:alt=[^;]*;)?t=([^;\s]*))"
)
UNQUOTED_KEYS = re.compile(r'(?<=Map":)\s*\{\s*[-\d][^{}]*\}')  # as in "partTimeMap":{1.0:380.0}


def read(document: Document) -> Iterator[Part]:
    """Each workout of a Huawei Health export, or the reason why it cannot be read."""
    text = document.text()
    value = {"attribute": text} if text.lstrip().startswith("tp=") else loads(UNQUOTED_KEYS.sub("null", text))
    days = value if isinstance(value, list) else [value]
    items = [item for day in days if isinstance(day, dict) for item in day.get("motionPathData") or [day]]
    fullest: dict[str, dict[str, Any]] = {}
    for number, item in enumerate(items):  # an export can repeat a workout
        key = str(item.get("startTime") or number)
        fullest[key] = max(fullest.get(key, item), item, key=lambda copy: len(_track(copy)))
    yield from each_workout(fullest.values(), _records)


def _track(item: dict[str, Any]) -> str:
    return str(item.get("attribute") or item.get("detailData") or "")


def _records(item: dict[str, Any]) -> Part:
    *ends, timed_ms = (float(item.get(key) or "nan") for key in TIMES)
    (start_s, end_s), timed_s = _unix_s(np.array(ends), np.nan), timed_ms / 1000
    cells = defaultdict(list)
    for kind, *own in SAMPLE.findall(_track(item)):
        cells[kind].append(own)
    streams: Streams = {}
    for kind, (name, scale) in TYPES.items():
        if kind in cells:
            times, values = _columns(cells[kind])[:2]
            valid = (values > 0) & (values < NO_HEART_RATE) if name == "hr" else values >= 0
            valid |= name == "altitude"
            if (values[valid] != 0).any():
                streams[name] = _unix_s(times[valid], start_s + FIRST_SAMPLE_S), values[valid] * scale
    paused_s, warnings = end_s - start_s - timed_s, []
    positions, pauses_s = _positions(_columns(cells["lbs"])[2:], start_s)
    streams |= positions
    # Speed is timed from the start, and it is not known whether that count runs on in a pause.
    if paused_s > MIN_PAUSE_S and "speed" in streams:
        del streams["speed"]
        if "latitude" not in streams:
            warnings.append(f"speed was left out, since it cannot be timed across {paused_s:.0f} s of pauses")
    sport = label_of(SPORTS, item.get("sportType", item.get("subType")))
    pauses_s = [] if paused_s <= MIN_PAUSE_S else pauses_s  # the timer ran on, so only the fix was lost
    return listed_workout(streams, sport, start_s, end_s, pauses_s=pauses_s, warnings=warnings)


def _columns(samples: list[list[str]]) -> np.ndarray:
    """(5, N) the numbers in the groups of SAMPLE that follow the type."""
    return lenient_floats(np.array(samples, object).ravel()).reshape(-1, 5).T


def _unix_s(times: np.ndarray, start_s: float) -> np.ndarray:
    """A time is in Unix milliseconds, in Unix seconds, or in seconds from the start."""
    return np.select([times > DATED_S[1], times > DATED_S[0]], [times / 1000, times], start_s + times)


def _positions(columns: np.ndarray, start_s: float) -> tuple[Streams, list[tuple[float, float]]]:
    """The fixes, and the span between two of them wherever a stop is marked."""
    latitude, longitude, times = columns
    is_stop = (latitude == STOP_POSITION[0]) & (longitude == STOP_POSITION[1])
    fixes = np.flatnonzero(~is_stop & (np.abs(latitude) + np.abs(longitude) > 0) & np.isfinite(times))
    time_s = _unix_s(times[fixes], start_s)
    stopped = np.flatnonzero(np.diff(np.cumsum(is_stop)[fixes]) > 0)
    streams = {"latitude": (time_s, latitude[fixes]), "longitude": (time_s, longitude[fixes])}
    return streams if len(fixes) else {}, [(time_s[row], time_s[row + 1]) for row in stopped]
