"""TrainingPeaks' PWX files: one workout for each `workout`. Their units are hrlab's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.streams import scaled_channels
from hrlab.workouts.readers.tables.dates import stamp_seconds
from hrlab.workouts.readers.xml_tree import read_tree
from hrlab.workouts.workout import Records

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


def read(document: Document) -> Iterator[Records | BadPart]:
    workouts = list(read_tree(document).outermost("workout"))
    if not workouts:
        raise HrlabError("; ".join(["the PWX file holds no workout", *document.warnings]))
    for workout in workouts:
        samples = pd.DataFrame([sample.fields() for sample in workout.outermost("sample") if sample.end >= 0])
        channels = scaled_channels(samples, FIELDS, document)
        if "time" not in channels:
            yield BadPart("the PWX workout has no samples, only a summary")
            continue
        start_s = np.nan_to_num(stamp_seconds([workout.text_at("time")])[0])
        yield assemble(start_s + channels.pop("time"), channels, workout.text_at("sporttype"))
