"""GoldenCheetah's own JSON file of one activity."""

from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.streams import scaled_channels
from hrlab.workouts.readers.tables.dates import stamp_seconds
from hrlab.workouts.sports import is_indoor
from hrlab.workouts.workout import Records

FIELDS = {
    "SECS": ("time", 1.0),
    "HR": ("hr", 1.0),
    "WATTS": ("power", 1.0),
    "CAD": ("cadence", 1.0),
    "RCAD": ("cadence", 1.0),  # a run's, which takes the place of the other
    "KPH": ("speed", 1 / 3.6),
    "KM": ("distance", 1000.0),
    "ALT": ("altitude", 1.0),
    "TEMP": ("temperature", 1.0),
    "LAT": ("latitude", 1.0),
    "LON": ("longitude", 1.0),
}


def is_activity(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("RIDE"), dict)


def read_activity(value: dict[str, Any], document: Document) -> Records:
    ride = value["RIDE"]
    samples = ride.get("SAMPLES")
    rows = [row for row in samples if isinstance(row, dict)] if isinstance(samples, list) else []
    channels = scaled_channels(pd.DataFrame(rows), FIELDS, document)
    if "time" not in channels:
        raise HrlabError("the GoldenCheetah activity has no samples, only a summary")
    tags = ride["TAGS"] if isinstance(ride.get("TAGS"), dict) else {}
    meta: dict[str, Any] = athlete_facts(threshold_power_w=tags.get("CP"))
    if is_indoor(str(tags.get("SubSport"))):
        meta["indoor"] = True
    start_s = np.nan_to_num(stamp_seconds([str(ride.get("STARTTIME", "")).strip()])[0])
    return assemble(start_s + channels.pop("time"), channels, str(tags.get("Sport", "")), meta=meta)
