"""Peloton's performance graph, alone or beside the workout's details, as download tools save it."""

from typing import Any

import numpy as np
import pandas as pd

from hrlab.workouts.channels import POSITION
from hrlab.workouts.readers.assemble import as_date, assemble
from hrlab.workouts.readers.streams import Streams, merge
from hrlab.workouts.readers.values import as_numbers, floats, member, objects, stated_factor
from hrlab.workouts.sources import Document
from hrlab.workouts.workout import Records

SECONDS = "seconds_since_pedaling_start"
SLUGS = {
    "heart_rate": "hr",
    "output": "power",
    "cadence": "cadence",
    "stroke_rate": "cadence",
    "speed": "speed",
    "pace": "pace",
    "split_pace": "pace",
    "incline": "gradient",
    "altitude": "altitude",
}
# The metrics that only one kind of machine has.
MACHINES = {"stroke_rate": "rowing", "resistance": "cycling", "cadence": "cycling"}
DISCIPLINES = {"caesar": "rowing"}  # Peloton's own name for it


def _lower(value: Any) -> dict[str, Any]:
    """An object with its keys in lower case, since some tools capitalise them."""
    return {str(key).lower(): item for key, item in member(value).items()}


def _objects(value: Any) -> list[dict[str, Any]]:
    return list(map(_lower, objects(value)))


def _graph(value: Any) -> dict[str, Any] | None:
    parts = map(_lower, (value, *_lower(value).values()))
    return next((part for part in parts if isinstance(part.get(SECONDS), list) and "metrics" in part), None)


def is_workout(value: Any) -> bool:
    """Whether a JSON `value` holds a Peloton performance graph."""
    return _graph(value) is not None


def read_workout(value: dict[str, Any], document: Document) -> Records:
    """The workout of a value for which `is_workout` holds."""
    graph, details = _graph(value) or {}, _lower(value) | _lower(_lower(value).get("workout"))
    time_s, metrics = floats(graph[SECONDS], SECONDS), _objects(graph["metrics"])
    metrics += [other for metric in metrics for other in _objects(metric.get("alternatives"))]
    streams: Streams = {}
    for metric in metrics:
        streams |= _stream(metric, time_s, document)
    if (pace := streams.pop("pace", None)) and "speed" not in streams:
        streams["speed"] = pace[0], np.where(pace[1] == 0, 0, 1 / pace[1])
    places = _objects(graph.get("location_data"))
    fixes = pd.DataFrame([fix for place in places for fix in _objects(place.get("coordinates"))])
    if outdoor := "seconds_offset_from_start" in fixes:
        fixes_s = as_numbers(fixes["seconds_offset_from_start"], "time", document)
        streams |= {key: (fixes_s, as_numbers(fixes[key], key, document)) for key in POSITION if key in fixes}
    time_s, channels = merge(streams)
    start_s = details.get("start_time")
    is_dated = isinstance(start_s, int | float) and bool(as_date(start_s))
    sport, meta = _sport(details, graph, {metric.get("slug") for metric in metrics}), {"indoor": not outdoor}
    return assemble(time_s + (start_s if is_dated else 0), channels, sport, meta=meta, zoned=is_dated)


def _stream(metric: dict[str, Any], time_s: np.ndarray, document: Document) -> Streams:
    name, unit = SLUGS.get(str(metric.get("slug"))), str(metric.get("display_unit"))
    if not (name and metric.get("values") and (scale := stated_factor(name, unit, document))):
        return {}
    values = as_numbers(pd.Series(metric["values"]), name, document) * scale
    if len(values) != len(time_s):
        document.warn(
            f"{name} has {len(values)} values for {len(time_s)} times; they were matched from the start"
        )
    return {name: (time_s[: len(values)], values[: len(time_s)])}


def _sport(details: dict[str, Any], graph: dict[str, Any], slugs: set[Any]) -> str:
    """The workout's discipline, or else that of all its segments, or else the machine that its metrics show."""
    kinds = {str(segment.get("metrics_type") or "") for segment in _objects(graph.get("segment_list"))}
    stated = str(details.get("fitness_discipline") or (kinds.pop() if len(kinds) == 1 else ""))
    machine = next((sport for slug, sport in MACHINES.items() if slug in slugs), "")
    return DISCIPLINES.get(stated, stated) or machine
