"""Suunto's SML, and its JSON in both layouts. They share their names, and their SI units."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.channels import POSITION
from hrlab.workouts.clocks import between_events
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.streams import Streams, beats, is_fuller, merge, prefers_beats, sample_beats
from hrlab.workouts.readers.tables.cells import has_zone, stamp_seconds
from hrlab.workouts.readers.values import channels_in, lenient_floats, loads, member, objects
from hrlab.workouts.readers.xml_tree import Element, read_tree
from hrlab.workouts.sources import Document
from hrlab.workouts.sport_ids import SUUNTO, label_of
from hrlab.workouts.sports import normalise_sport, typical
from hrlab.workouts.workout import Records

FIELDS = "time hr bikepower power cadence speed distance gpsaltitude altitude temperature latitude longitude"
# The events that matter, each as the column that holds it and the path to its value.
EVENTS = {"new_activity": ("Activity", "ActivityType"), "pause_state": ("Pause", "State")}
MAX_HZ = 10.0  # heart rate and cadence are in Hz, unless a converter has made them rates a minute
ZERO_C_K = 273.15


def read(document: Document) -> Iterator[Records]:
    """An SML file."""
    tree = read_tree(document)
    log = next(tree.outermost("devicelog"), tree)
    header = log.find("header")
    samples = [sample.fields() | _sml_events(sample) for sample in log.outermost("sample") if sample.end >= 0]
    yield from _workouts(header.fields() if header else {}, samples, log.text_at("r-r", "data"), document)


def _sml_events(sample: Element) -> dict[str, str]:
    texts = {name: sample.text_at("events", *map(str.lower, path)) for name, path in EVENTS.items()}
    return {name: text for name, text in texts.items() if text}


def _json_events(sample: dict[str, Any]) -> dict[str, Any]:
    events = objects(sample.get("Events")) or [member(sample, "Events")]
    found = ((name, member(event, kind), key) for event in events for name, (kind, key) in EVENTS.items())
    return {name: values[key] for name, values, key in found if key in values}


def is_log(value: Any) -> bool:
    """Whether a JSON `value` is the log of a Suunto watch or app."""
    first = next(iter(objects(member(value).get("Samples"))), {})
    return isinstance(member(value).get("DeviceLog"), dict) or {"TimeISO8601", "Attributes"} <= first.keys()


def read_log(value: dict[str, Any], document: Document) -> Iterator[Records]:
    """The app's export, or the watch's own log, in which each sample wraps its values as `Attributes`."""
    log = member(value, "DeviceLog") or value
    header, samples, parts = member(log, "Header"), [], [member(log, "R-R")]
    for sample in objects(log.get("Samples")):
        if isinstance(text := sample.get("Attributes"), str):
            sample = sample | {"Attributes": loads(text)}
        wrapped = member(sample, "Attributes", "suunto/sml")
        header = header or member(wrapped, "Header")
        parts.append(member(wrapped, "R-R"))
        sample = sample | member(wrapped, "Sample")
        samples.append(_lower(sample) | _json_events(sample))
    intervals = " ".join(str(part.get("Data") or part.get("IBI") or "") for part in parts if part)
    return _workouts(_lower(header | member(header, "Personal")), samples, intervals, document)


def _lower(fields: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in fields.items() if isinstance(value, str | int | float)}


def _workouts(header: dict, samples: list[dict], intervals: str, document: Document) -> Iterator[Records]:
    """One for each sport. Sensors, satellites and events write samples of their own, which are joined by the second."""
    cells = pd.DataFrame(samples)
    channels = channels_in(cells, FIELDS, document)
    stamps = cells.get("timeiso8601", cells.get("utc", pd.Series(None, cells.index, object)))
    sample_s = _times(stamps, channels.pop("time", np.full(len(cells), np.nan)), header)
    if not np.isfinite(sample_s).any():
        raise HrlabError("; ".join(["the Suunto file has no samples with a time", *document.warnings]))
    streams = {name: (sample_s, _in_hrlabs_units(name, values)) for name, values in channels.items()}
    time_s, channels = merge(streams | _from_beats(intervals, sample_s, streams, document))
    states = _events(cells, "pause_state", sample_s)
    is_stop = [str(state).lower() in ("true", "1") for _, state in states]
    pauses = between_events([moment_s for moment_s, _ in states], is_stop)
    legs = _legs(header, _events(cells, "new_activity", sample_s))
    leg_of = np.searchsorted([start_s for start_s, _ in legs[1:]], time_s, "right")
    elapsed_s = _number(header, "duration") + _number(header, "pauseduration") if len(legs) == 1 else np.nan
    zoned = any(map(has_zone, stamps.dropna()[:1]))
    for number, (_, sport) in enumerate(legs):
        rows = leg_of == number
        own = {name: values[rows] for name, values in channels.items()}
        meta = athlete_facts(max_hr=np.round(60 * _number(header, "maxhr")))
        yield assemble(time_s[rows], own, sport, pauses, meta=meta, zoned=zoned, elapsed_s=elapsed_s)


def _number(header: dict[str, Any], key: str) -> float:
    return float(lenient_floats(header.get(key, np.nan)))


def _times(stamps: pd.Series, elapsed_s: np.ndarray, header: dict[str, Any]) -> np.ndarray:
    """Unix seconds of each sample. In SML, the date comes only with a satellite fix."""
    time_s = stamp_seconds(stamps)
    origins_s = np.append(time_s - elapsed_s, [*stamp_seconds([header.get("datetime")]), 0.0])
    counted_s = origins_s[np.isfinite(origins_s)][0] + elapsed_s
    if np.isfinite(time_s).sum() < np.isfinite(elapsed_s).sum():
        return counted_s
    return np.where(np.isnan(time_s) & np.isfinite(time_s - elapsed_s).any(), counted_s, time_s)


def _in_hrlabs_units(name: str, values: np.ndarray) -> np.ndarray:
    if name in POSITION:
        return np.degrees(values)
    if name in ("hr", "cadence") and typical(values) < MAX_HZ:
        return np.round(60 * values)
    return values - ZERO_C_K if name == "temperature" and typical(values) > ZERO_C_K / 2 else values


def _from_beats(intervals: str, sample_s: np.ndarray, streams: Streams, document: Document) -> Streams:
    """Heart rate from the beats, if they cover more than the samples' own."""
    beat_s, hr = beats(np.array(re.findall(r"\d+(?:\.\d+)?", intervals), float) / 1000)
    beat_s += np.nanmin(sample_s)
    read_s = sample_s[streams["hr"][1] > 0] if "hr" in streams else np.empty(0)
    if not prefers_beats(beat_s[hr > 0], read_s, document.warnings):
        return {}
    measured_s = merge(streams)[0]
    at_s = beat_s if is_fuller(beat_s[hr > 0], measured_s) else measured_s
    return {"hr": (at_s, sample_beats(at_s, beat_s, hr))}


def _events(cells: pd.DataFrame, name: str, sample_s: np.ndarray) -> list[tuple[float, Any]]:
    """The time and value of each event of one kind, in order of time."""
    values = cells[name].dropna() if name in cells else pd.Series()
    events = [(sample_s[row], value) for row, value in values.items() if np.isfinite(sample_s[row])]
    return sorted(events, key=lambda event: event[0])


def _legs(header: dict[str, Any], activities: list[tuple[float, Any]]) -> list[tuple[float, str]]:
    """When each sport starts, and its label. The header's serves unless the events change sport or say more."""
    legs: list[tuple[float, str]] = []
    for start_s, number in activities:
        if (label := label_of(SUUNTO, number)) not in ("multisport", *(last for _, last in legs[-1:])):
            legs.append((np.floor(start_s + 0.5), label))
    if len(legs) > 1:
        return legs
    stated = label_of(SUUNTO, header.get("activitytype"))
    labels = [stated, *(label for _, label in legs), str(header.get("activity", ""))]
    named = [label for label in labels if normalise_sport(label) not in ("unknown", "multisport")]
    return [(-np.inf, next(filter(None, named or labels), ""))]
