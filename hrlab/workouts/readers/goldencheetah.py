"""GoldenCheetah's own JSON file of one activity."""

from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.tables.cells import has_zone, stamp_seconds
from hrlab.workouts.readers.values import member, objects, scaled_channels
from hrlab.workouts.sources import Document
from hrlab.workouts.sports import is_indoor, known_sport, with_sub_sport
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
    """Whether a JSON `value` is a GoldenCheetah activity."""
    return isinstance(member(value).get("RIDE"), dict)


def read_activity(value: dict[str, Any], document: Document) -> Records:
    """The records of the activity `value`, which was read from `document`."""
    ride, tags = value["RIDE"], member(value, "RIDE", "TAGS")
    channels = scaled_channels(pd.DataFrame(objects(ride.get("SAMPLES"))), FIELDS, document)
    if "time" not in channels:
        raise HrlabError("the GoldenCheetah activity has no samples, only a summary")
    meta: dict[str, Any] = athlete_facts(threshold_power_w=tags.get("CP"))
    sport, sub_sport = (str(tags.get(key) or "") for key in ("Sport", "SubSport"))
    if is_indoor(sub_sport):
        meta["indoor"] = True
    written = str(ride.get("STARTTIME", "")).strip()
    time_s = np.nan_to_num(stamp_seconds([written])[0]) + channels.pop("time")
    sport = with_sub_sport(sport, known_sport(sub_sport) or "")
    device = f"{ride.get('DEVICETYPE', '')} {tags.get('Device', '')}"
    return assemble(time_s, channels, sport, meta=meta, device=device, zoned=has_zone(written))
