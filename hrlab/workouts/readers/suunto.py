"""Suunto's SML, and its JSON in both layouts. They share their names, and their SI units."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.beats import beat_times, heart_rate_at_beats, sample_beats
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.json_values import loads
from hrlab.workouts.readers.streams import merge, scaled_channels
from hrlab.workouts.readers.tables.dates import stamp_seconds
from hrlab.workouts.readers.xml_tree import read_tree
from hrlab.workouts.sports import typical
from hrlab.workouts.workout import Records

FIELDS = {  # of two for one channel, the later is preferred
    "time": ("time", 1.0),
    "hr": ("hr", 1.0),
    "bikepower": ("power", 1.0),
    "power": ("power", 1.0),
    "cadence": ("cadence", 1.0),
    "speed": ("speed", 1.0),
    "distance": ("distance", 1.0),
    "gpsaltitude": ("altitude", 1.0),
    "altitude": ("altitude", 1.0),
    "temperature": ("temperature", 1.0),
    "latitude": ("latitude", 180 / np.pi),
    "longitude": ("longitude", 180 / np.pi),
}
SPORT_IDS = {
    "3": "running", "4": "cycling", "5": "mountain biking", "6": "swimming", "11": "hiking", "12": "walking",
    "15": "rowing", "17": "indoor cycling", "22": "cross country skiing", "71": "indoor rowing",
    "82": "trail running", "83": "open water swimming", "93": "treadmill", "96": "hiking",
}  # fmt: skip
MAX_HZ = 10.0  # heart rate and cadence are in Hz, unless a converter has made them rates a minute
ZERO_C_K = 273.15


def read(document: Document) -> Iterator[Records]:
    """An SML file."""
    tree = read_tree(document)
    log = next(tree.outermost("devicelog"), tree)
    header = log.find("header")
    samples = [sample.fields() for sample in log.outermost("sample") if sample.end >= 0]
    yield _records(header.fields() if header else {}, samples, log.text_at("r-r", "data"), document)


def is_log(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    first = next(iter(_rows(value.get("Samples"))), {})
    return isinstance(value.get("DeviceLog"), dict) or {"TimeISO8601", "Attributes"} <= first.keys()


def read_log(value: dict[str, Any], document: Document) -> Records:
    """The app's export, or the watch's own log, in which each sample wraps its values as `Attributes`."""
    log = _part(value, "DeviceLog") or value
    header, samples, beats = _part(log, "Header"), [], [_part(log, "R-R")]
    for sample in _rows(log.get("Samples")):
        if isinstance(text := sample.get("Attributes"), str):
            sample = sample | {"Attributes": loads(text)}
        wrapped = _part(_part(sample, "Attributes"), "suunto/sml")
        header = header or _part(wrapped, "Header")
        beats.append(_part(wrapped, "R-R"))
        samples.append(_lower(sample | _part(wrapped, "Sample")))
    intervals = " ".join(str(part.get("Data") or part.get("IBI") or "") for part in beats if part)
    return _records(_lower(header | _part(header, "Personal")), samples, intervals, document)


def _part(value: Any, key: str) -> dict[str, Any]:
    return value[key] if isinstance(value, dict) and isinstance(value.get(key), dict) else {}


def _rows(value: Any) -> list[dict[str, Any]]:
    return [row for row in value if isinstance(row, dict)] if isinstance(value, list) else []


def _lower(fields: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in fields.items() if isinstance(value, str | int | float)}


def _records(
    header: dict[str, Any], samples: list[dict[str, Any]], intervals: str, document: Document
) -> Records:
    """Sensors, satellites and events each write samples of their own, which are joined by the second."""
    cells = pd.DataFrame(samples)
    channels = scaled_channels(cells, FIELDS, document)
    elapsed_s = channels.pop("time", np.full(len(cells), np.nan))
    time_s = stamp_seconds(cells.get("timeiso8601", cells.get("utc", [None] * len(cells))))
    if np.isfinite(time_s).sum() < np.isfinite(elapsed_s).sum():  # the date comes only with a satellite fix
        origins_s = np.append(time_s - elapsed_s, [*stamp_seconds([header.get("datetime")]), 0.0])
        time_s = origins_s[np.isfinite(origins_s)][0] + elapsed_s
    if not np.isfinite(time_s).any():
        raise HrlabError("; ".join(["the Suunto file has no samples with a time", *document.warnings]))
    for name in channels.keys() & {"hr", "cadence"}:
        if typical(channels[name]) < MAX_HZ:
            channels[name] = np.round(60 * channels[name])
    if typical(channels.get("temperature", np.empty(0))) > ZERO_C_K / 2:
        channels["temperature"] = channels["temperature"] - ZERO_C_K
    first_s = np.nanmin(time_s)
    time_s, channels = merge({name: (time_s, values) for name, values in channels.items()})
    if not (channels.get("hr", np.empty(0)) > 0).any() and intervals:
        rr_s = np.array(re.findall(r"\d+(?:\.\d+)?", intervals), float) / 1000
        channels["hr"] = sample_beats(time_s, first_s + beat_times(rr_s), heart_rate_at_beats(rr_s))
    sport = SPORT_IDS.get(str(header.get("activitytype"))) or str(header.get("activity", ""))
    max_hz = pd.to_numeric(header.get("maxhr", np.nan), errors="coerce")
    return assemble(time_s, channels, sport, meta=athlete_facts(max_hr=np.round(60 * max_hz)))
