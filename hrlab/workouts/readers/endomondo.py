"""Endomondo (FitRec) workouts: one dict a line, streamed."""

import re
from collections.abc import Iterator
from typing import Any

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import as_name, assemble
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.json_values import COMMENTS, floats, loads
from hrlab.workouts.workout import Records, Stated

LISTS = {
    "heart_rate": ("hr", 1.0),
    "speed": ("speed", 1 / 3.6),
    "altitude": ("altitude", 1.0),
    "latitude": ("latitude", 1.0),
    "longitude": ("longitude", 1.0),
}
MIN_EPOCH_MS = 1e11


def read(document: Document) -> Iterator[Records | BadPart]:
    """A workout for each line, or a row that says why the line is unreadable."""
    for number, line in enumerate(document.lines(), 1):
        line = line.strip().strip("[],")  # a JSON array may be written with an element on each line
        if line and not line.startswith(COMMENTS):
            try:
                yield to_records(loads(line))
            except HrlabError as error:
                yield BadPart(f"line {number}: {error}", _salvage("id", line), _salvage("userId", line))
    yield from map(BadPart, document.warnings)


def _salvage(key: str, line: str) -> str:
    match = re.search(rf"""['"]{key}['"]: *['"]?([\w-]{{1,64}})['"]? *[,}}]""", line)
    return match[1] if match else ""


def is_workout(value: Any) -> bool:
    """Whether a JSON `value` is an Endomondo workout."""
    return (
        isinstance(value, dict)
        and isinstance(value.get("timestamp"), list)
        and bool({"id", "userId"} & value.keys())
    )


def to_records(workout: Any) -> Records:
    """One workout's dict as records. Lists of unequal length stay so, for quality control to report."""
    if not isinstance(workout, dict) or not workout.get("timestamp"):
        raise HrlabError("no list of timestamps")
    time_s = floats(workout["timestamp"], "timestamp")
    channels = {
        name: floats(workout[key], key) * scale for key, (name, scale) in LISTS.items() if workout.get(key)
    }
    records = assemble(
        time_s / 1000 if time_s[0] > MIN_EPOCH_MS else time_s,
        channels,
        as_name(workout.get("sport")),
        workout_id=as_name(workout.get("id")),
        stated=Stated(zoned=True),
        athlete=as_name(workout.get("userId")),
        meta={"gender": as_name(workout.get("gender"))} if workout.get("gender") else {},
    )
    if unequal := [name for name, values in channels.items() if len(values) != len(time_s)]:
        records.warnings.append(f"not as many values as timestamps, so not used: {', '.join(unequal)}")
    return records
