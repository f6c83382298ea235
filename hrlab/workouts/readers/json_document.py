"""A JSON file read whole: the workouts of one of several vendors, or a table as rows or columns."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hrlab.workouts.readers import endomondo, goldencheetah, health_auto_export, peloton, polar, suunto
from hrlab.workouts.readers.assemble import each_workout
from hrlab.workouts.readers.tables.workouts import read_frame
from hrlab.workouts.readers.values import COMMENTS, loads
from hrlab.workouts.sources import Document, NotAWorkout, Part

PREAMBLE = re.compile(r"\A(?:\s*(?://|#|```).*\n)*\s*")


def read(document: Document) -> Iterator[Part]:
    """Each workout of a JSON file, by the reader that knows its layout."""
    value = _value(document.text())
    items = value if isinstance(value, list) else [value]
    if any(map(endomondo.is_workout, items)):
        document.format = "endomondo"
        yield from each_workout(items, endomondo.to_records)
    elif items and all(map(polar.is_session, items)):
        for item in items:
            yield from polar.read_session(item)
    elif suunto.is_log(value):
        yield from suunto.read_log(value, document)
    elif goldencheetah.is_activity(value):
        yield goldencheetah.read_activity(value, document)
    elif health_auto_export.is_export(value):
        document.format = "health_auto_export"
        yield from health_auto_export.read_export(value, document)
    elif items and all(map(peloton.is_workout, items)):
        document.format = "peloton"
        yield from each_workout(items, lambda item: peloton.read_workout(item, document))
    else:
        yield from read_frame(document, _frame(value))


def _value(text: str) -> Any:
    """The file's one value or, for JSON Lines, a list of them. Either may lie in a Markdown fence."""
    text = PREAMBLE.sub("", text, count=1).rstrip().removesuffix("```")
    first = text.partition("\n")[0].strip()
    if not (first.startswith("{") and first.endswith("}")):
        return loads(text)
    lines = map(str.strip, text.split("\n"))
    values = [loads(line) for line in lines if line and not line.startswith(COMMENTS)]
    return values if len(values) > 1 else values[0]


def _frame(value: Any) -> pd.DataFrame:
    """Rows, an object around a list of rows, or columns, such as Strava's `{"data": [...]}` streams."""
    if isinstance(value, dict):
        inner = {key: item.get("data") if isinstance(item, dict) else item for key, item in value.items()}
        lists = {key: item for key, item in inner.items() if isinstance(item, list) and item}
        if rows := [item for item in lists.values() if isinstance(item[0], dict)]:
            value = max(rows, key=len)
        elif len({len(item) for item in lists.values()}) == 1:
            return pd.DataFrame(lists | {key: item for key, item in value.items() if isinstance(item, str)})
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        return pd.json_normalize(value) if dict in map(type, value[0].values()) else pd.DataFrame(value)
    raise NotAWorkout(
        "this JSON is not a Polar training session, a workout of Suunto, Fitbit, GoldenCheetah, Endomondo, "
        "Huawei, Peloton or Health Auto Export, or a table of records"
    )
