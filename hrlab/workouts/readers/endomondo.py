"""Endomondo (FitRec) workouts: one dict a line, streamed."""

import ast
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import orjson

from hrlab.errors import HrlabError
from hrlab.workouts.names import as_name
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.values import COMMENTS, floats, member
from hrlab.workouts.sources import BadPart, Document, Part
from hrlab.workouts.workout import Records

LISTS = {
    "heart_rate": ("hr", 1.0),
    "speed": ("speed", 1 / 3.6),
    "altitude": ("altitude", 1.0),
    "latitude": ("latitude", 1.0),
    "longitude": ("longitude", 1.0),
}
MIN_EPOCH_MS = 1e11
MAX_LITERAL_CHARACTERS = 2_000_000  # Python's parser needs about 100 bytes for each
NOT_A_LITERAL = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)
NAMES = {"nan": None, "inf": None, "infinity": None, "null": None, "true": True, "false": False}


def read(document: Document) -> Iterator[Part]:
    """A workout for each line, or a row that says why the line is unreadable."""
    for number, line in enumerate(document.lines(), 1):
        line = line.strip().strip("[],")  # a JSON array may be written with an element on each line
        if line and not line.startswith(COMMENTS):
            try:
                yield to_records(_value(line))
            except HrlabError as error:
                yield BadPart(f"line {number}: {error}", _salvage("id", line), _salvage("userId", line))
    yield from map(BadPart, document.warnings)


def _value(line: str) -> Any:
    """The value of a line of JSON, or of a Python literal, in which nothing is ever run.

    FitRec's literals are JSON but for their quotes, and are parsed over 100 times as fast that way.
    """
    try:
        return orjson.loads(line if '"' in line else line.replace("'", '"'))
    except orjson.JSONDecodeError as error:
        with suppress(*NOT_A_LITERAL), warnings.catch_warnings(action="ignore"):
            tree = ast.parse(line[:MAX_LITERAL_CHARACTERS], mode="eval")
            return ast.literal_eval(_Constants().visit(tree))
        raise HrlabError(
            f"not valid JSON or a Python literal ({error.msg} at character {error.pos})"
        ) from error


class _Constants(ast.NodeTransformer):
    """Reads the NAMES that Python and JSON write for values, but that a literal may not hold."""

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(NAMES[node.id.lower()]) if node.id.lower() in NAMES else node


def _salvage(key: str, line: str) -> str:
    match = re.search(rf"""['"]{key}['"]: *['"]?([\w-]{{1,64}})['"]? *[,}}]""", line)
    return match[1] if match else ""


def is_workout(value: Any) -> bool:
    """Whether a JSON `value` is an Endomondo workout."""
    return isinstance(member(value).get("timestamp"), list) and bool({"id", "userId"} & value.keys())


def to_records(workout: Any) -> Records:
    """One workout's dict as records. Lists of unequal length stay so, for quality control to report."""
    # In a file that was saved from a DataFrame, a key without a value holds NaN.
    workout = {key: value for key, value in member(workout).items() if value == value}
    if not workout.get("timestamp"):
        raise HrlabError("no list of timestamps")
    time_s = floats(workout["timestamp"], "timestamp")
    channels = {
        name: floats(workout[key], key) * scale for key, (name, scale) in LISTS.items() if workout.get(key)
    }
    sport, own_id, athlete, gender = (
        as_name(workout.get(key)) for key in ("sport", "id", "userId", "gender")
    )
    unix_s = time_s / 1000 if time_s[0] > MIN_EPOCH_MS else time_s
    meta = {"gender": gender} if gender else {}
    records = assemble(unix_s, channels, sport, workout_id=own_id, athlete=athlete, meta=meta, zoned=True)
    if unequal := [name for name, values in channels.items() if len(values) != len(time_s)]:
        records.warnings.append(f"not as many values as timestamps, so not used: {', '.join(unequal)}")
    return records
