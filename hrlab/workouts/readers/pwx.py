"""TrainingPeaks' PWX files: one workout for each `workout`. Their units are hrlab's."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.pauses import between_events
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.streams import scaled_channels
from hrlab.workouts.readers.tables.dates import has_zone, stamp_seconds
from hrlab.workouts.readers.xml_tree import Element, read_tree
from hrlab.workouts.workout import Records, Stated

FIELDS = {
    "timeoffset": ("time", 1.0),
    "hr": ("hr", 1.0),
    "pwr": ("power", 1.0),
    "cad": ("cadence", 1.0),
    "spd": ("speed", 1.0),
    "dist": ("distance", 1.0),
    "alt": ("altitude", 1.0),
    "temp": ("temperature", 1.0),
    "lat": ("latitude", 1.0),
    "lon": ("longitude", 1.0),
}
STOP_OR_START = r"(?i)stop|pause|start|resume"


def read(document: Document) -> Iterator[Records | BadPart]:
    """The workouts of a PWX file."""
    workouts = list(read_tree(document).outermost("workout"))
    if not workouts:
        raise HrlabError("; ".join(["the PWX file holds no workout", *document.warnings]))
    for workout in workouts:
        samples = pd.DataFrame([sample.fields() for sample in workout.outermost("sample") if sample.end >= 0])
        channels = scaled_channels(samples, FIELDS, document)
        if "time" not in channels:
            yield BadPart("the PWX workout has no samples, only a summary")
            continue
        written = workout.text_at("time")
        start_s = np.nan_to_num(stamp_seconds([written])[0])
        device = f"{workout.text_at('device', 'make')} {workout.text_at('device', 'model')}"
        yield assemble(
            start_s + channels.pop("time"),
            channels,
            workout.text_at("sporttype"),
            [(start_s + from_s, start_s + to_s) for from_s, to_s in _pauses(workout)],
            stated=Stated(device=device, zoned=has_zone(written)),
        )


def _pauses(workout: Element) -> list[tuple[float, float]]:
    events = [event for event in workout.outermost("event") if re.match(STOP_OR_START, event.text_at("type"))]
    time_s = pd.to_numeric(pd.Series([event.text_at("timeoffset") for event in events]), errors="coerce")
    return between_events(
        time_s, [event.text_at("type").lower().startswith(("stop", "pause")) for event in events]
    )
