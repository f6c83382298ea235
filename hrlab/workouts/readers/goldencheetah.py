"""GoldenCheetah's own JSON file of one activity."""

from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.tables.cells import has_zone, stamp_seconds
from hrlab.workouts.readers.values import channels_in, member, objects
from hrlab.workouts.sources import Document
from hrlab.workouts.sports import is_indoor, known_sport, with_sub_sport
from hrlab.workouts.workout import Records

FIELDS = "SECS HR WATTS CAD RCAD KPH KM ALT TEMP LAT LON"


def is_activity(value: Any) -> bool:
    """Whether a JSON `value` is a GoldenCheetah activity."""
    return isinstance(member(value).get("RIDE"), dict)


def read_activity(value: dict[str, Any], document: Document) -> Records:
    """The records of the activity `value`, which was read from `document`."""
    ride, tags = value["RIDE"], member(value, "RIDE", "TAGS")
    channels = channels_in(pd.DataFrame(objects(ride.get("SAMPLES"))), FIELDS, document)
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
