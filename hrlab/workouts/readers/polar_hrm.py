"""Polar's HRM files, versions 1.02 to 1.07, with the route from the GPX file of the same name."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, athlete_facts
from hrlab.workouts.readers.beats import beat_times, heart_rate_at_beats
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.streams import merge, streams_of
from hrlab.workouts.readers.tables.dates import clock_seconds, stamp_seconds
from hrlab.workouts.readers.tracks import read_companion
from hrlab.workouts.units import FOOT_M, MILE_M
from hrlab.workouts.workout import Records

BEAT_BY_BEAT, LAPS_ONLY = 238, 204  # in the place of an interval in seconds
FLAGGED = ("speed", "cadence", "altitude", "power")  # the first flags of SMode, and the order of the columns
US_UNITS_FLAG = 7
ZONE_STEP_S, MAX_ZONE_S = 1800, 14 * 3600


def read(document: Document) -> Iterator[Records | BadPart]:
    """The workout, joined with its route where the two belong together."""
    routes = [part for companion in document.companions().values() for part in read_companion(companion)]
    try:
        records = _records(document)
    except HrlabError as error:
        yield from (BadPart(str(error)), *routes)
        return
    for route in routes:
        if isinstance(route, Records) and (both := _with_route(records, route)):
            records = both
        else:
            yield route
    yield records


def _records(document: Document) -> Records:
    sections = {
        name.lower(): body for name, body in re.findall(r"(?m)^\[(.*?)\].*((?:\n(?!\[).*)*)", document.text())
    }
    params = {k.lower(): v.strip() for k, v in re.findall(r"(\w+) *=(.*)", sections.get("params", ""))}
    interval_s = int(params["interval"]) if params.get("interval", "").isdecimal() else 0
    rows = pd.Series(sections.get("hrdata", "").split("\n")).str.split(expand=True).dropna(how="all")
    if rows.empty or interval_s == LAPS_ONLY:
        raise HrlabError("the HRM file has no samples in [HRData], only laps or a summary")
    if not interval_s:
        raise HrlabError("the HRM file's [Params] give no Interval between samples")
    first, *columns = rows.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    channels = {
        name: values * scale for (name, scale), values in zip(_columns(params), columns, strict=False)
    }
    if interval_s == BEAT_BY_BEAT:
        time_s, first = beat_times(first / 1000), heart_rate_at_beats(first / 1000)
    else:
        time_s = np.arange(len(first), dtype=float) * interval_s
    start_s = stamp_seconds([params.get("date")]) + clock_seconds(pd.Series([params.get("starttime", "")]))
    meta = athlete_facts(resting_hr=params.get("resthr"), max_hr=params.get("maxhr"))
    return assemble(np.nan_to_num(start_s) + time_s, {"hr": first} | channels, meta=meta)


def _columns(params: dict[str, str]) -> list[tuple[str, float]]:
    """The channels after heart rate, with their factors. Before version 1.06, `Mode` has other flags."""
    if flags := params.get("smode"):
        names = [name for name, flag in zip(FLAGGED, flags, strict=False) if flag == "1"]
        imperial = flags[US_UNITS_FLAG : US_UNITS_FLAG + 1] == "1"
    else:
        third, cycling, units = list(params.get("mode", "").ljust(3)[:3])
        names = ["speed"] * (cycling == "1") + {"0": ["cadence"], "1": ["altitude"]}.get(third, [])
        imperial = units == "1"
    scales = {
        "speed": (MILE_M if imperial else 1000) / 3600 / 10,
        "altitude": (FOOT_M if imperial else 1) * (10 if params.get("version") == "102" else 1),
    }
    return [(name, scales.get(name, 1.0)) for name in names]


def _with_route(records: Records, route: Records) -> Records | None:
    """Both as one workout, on the route's clock: the HRM file's is local time. None if they are not one."""
    if not (records.start and route.start):
        return None
    zone_s = ZONE_STEP_S * round((route.start - records.start).total_seconds() / ZONE_STEP_S)
    if abs(zone_s) > MAX_ZONE_S:
        return None
    own = {name: pair for name, pair in streams_of(records, zone_s).items() if (np.abs(pair[1]) > 0).any()}
    both = assemble(*merge(own | streams_of(route) | own), meta=records.meta, warnings=route.warnings)
    both.sport, both.stated = route.sport, route.stated
    return both
