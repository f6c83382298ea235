"""Peloton's performance graph, alone or beside the workout's details, as download tools save it."""

from typing import Any

import numpy as np
import pandas as pd

from hrlab.workouts.readers.assemble import as_date, assemble
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.json_values import floats
from hrlab.workouts.readers.streams import Streams, as_numbers, merge, scaled_channels
from hrlab.workouts.units import factor
from hrlab.workouts.workout import Records, Stated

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
IN_ONE_UNIT = ("hr", "power", "cadence")
MACHINES = {
    "stroke_rate": "rowing",
    "resistance": "cycling",
    "cadence": "cycling",
}  # no other has this metric
DISCIPLINES = {"caesar": "rowing"}  # Peloton's own name for it
POSITION = {name: (name, 1.0) for name in ("latitude", "longitude")}


def _lower(value: Any) -> dict[str, Any]:
    """An object with its keys in lower case, since some tools capitalise them."""
    return {str(key).lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def _objects(value: Any) -> list[dict[str, Any]]:
    return [_lower(item) for item in value] if isinstance(value, list) else []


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
    fixes = pd.DataFrame(
        [fix for part in _objects(graph.get("location_data")) for fix in _objects(part.get("coordinates"))]
    )
    if outdoor := "seconds_offset_from_start" in fixes:
        fixes_s = as_numbers(fixes["seconds_offset_from_start"], "time", document)
        streams |= {name: (fixes_s, own) for name, own in scaled_channels(fixes, POSITION, document).items()}
    time_s, channels = merge(streams)
    start_s = details.get("start_time")
    is_dated = isinstance(start_s, int | float) and bool(as_date(start_s))
    return assemble(
        time_s + (start_s if is_dated else 0),
        channels,
        _sport(details, graph, {metric.get("slug") for metric in metrics}),
        meta={"indoor": not outdoor},
        stated=Stated(zoned=is_dated),
    )


def _stream(metric: dict[str, Any], time_s: np.ndarray, document: Document) -> Streams:
    name, unit = SLUGS.get(str(metric.get("slug"))), str(metric.get("display_unit"))
    if not name or not metric.get("values"):
        return {}
    if (scale := 1.0 if name in IN_ONE_UNIT else factor(name, unit)) is None:
        document.warn(f"{name} is in {unit!r}, which is not a known unit, and was left out")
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
