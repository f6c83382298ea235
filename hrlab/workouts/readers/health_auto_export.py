"""The JSON of the Health Auto Export app: Apple Health's workouts, with their own series or the all-day ones."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from hrlab.workouts.channels import EFFORT
from hrlab.workouts.clocks import untimed_pauses
from hrlab.workouts.readers.assemble import each_workout, listed_workout, require_duration, with_odometer
from hrlab.workouts.readers.streams import Streams, during
from hrlab.workouts.readers.tables.cells import stamp_seconds
from hrlab.workouts.readers.values import as_numbers, channels_in, member, objects, stated_factor
from hrlab.workouts.sources import Document, NotAWorkout, Part
from hrlab.workouts.workout import RECOVERY_S

# The channel of each series of a workout. Among the all-day metrics, its name is in snake case.
SERIES = {
    "heartRateData": "hr",
    "cyclingPower": "power",
    "runningPower": "power",
    "cyclingCadence": "cadence",
    "cyclingSpeed": "speed",
    "runningSpeed": "speed",
    "cyclingDistance": "distance",
    "walkingAndRunningDistance": "distance",
}
ALL_DAY = {"heart_rate": "hr"} | {
    re.sub("(?=[A-Z])", "_", key).lower(): name for key, name in SERIES.items() if name in EFFORT
}
ROUTE = "lat lon latitude longitude altitude speed"
MAX_ALL_DAY_STEP_S = 300.0  # metrics can be exported as hourly or daily means, which say nothing of a workout
MIN_PAUSE_S = 60.0


def is_export(value: Any) -> bool:
    """Whether a JSON `value` was written by Health Auto Export."""
    return any(isinstance(member(value, "data").get(key), list) for key in ("workouts", "metrics"))


def read_export(value: dict[str, Any], document: Document) -> Iterator[Part]:
    """Each workout of a file for which `is_export` holds."""
    if not (workouts := value["data"].get("workouts")):
        raise NotAWorkout(
            "this file of Health Auto Export holds no workouts; export it with Workouts selected"
        )

    @cache
    def all_day() -> list[Streams]:
        metrics = (metric for metric in value["data"].get("metrics") or [] if metric.get("name") in ALL_DAY)
        return [_series(m.get("data"), ALL_DAY[m["name"]], document, m.get("units", "")) for m in metrics]

    yield from each_workout(workouts, lambda workout: _records(workout, all_day(), document))


def _records(workout: dict[str, Any], all_day: list[Streams], document: Document) -> Part:
    start_s, end_s = stamp_seconds([workout.get("start"), workout.get("end")])
    require_duration(end_s - start_s, document.settings)
    streams: Streams = {}
    for name, stream in (item for metric in all_day for item in during(metric, start_s, end_s).items()):
        if len(stream[0]) > max((end_s - start_s) / MAX_ALL_DAY_STEP_S, 1):
            streams[name] = stream
    streams |= _route(workout.get("route"), document)
    for key, name in SERIES.items():
        streams |= _series(workout.get(key), name, document)
    recovery = [_series(workout.get("heartRateRecovery"), "hr", document), *all_day]
    after = [during(own, end_s + 1, end_s + RECOVERY_S) for own in recovery]
    if parts := [own["hr"] for own in (streams, *after) if "hr" in own]:
        streams["hr"] = tuple(np.hstack(parts))
    streams = with_odometer(streams, document.settings)
    paused_s = end_s - start_s - float(workout.get("duration") or "nan")
    warnings = [untimed_pauses(paused_s, end_s - start_s)] if paused_s > MIN_PAUSE_S else []
    indoor = workout.get("isIndoor") or re.match("(?i)indoor", str(workout.get("location")))
    sport, meta = str(workout.get("name") or ""), {"indoor": True} if indoor else {}
    return listed_workout(streams, sport, start_s, end_s, warnings=warnings, meta=meta)


def _series(samples: Any, name: str, document: Document, unit: str = "") -> Streams:
    """A sample's value is `qty`. Heart rate has `Avg` in its place, since the app's second version."""
    rows = pd.DataFrame(objects(samples)).rename(columns=str.lower)
    if "date" not in rows or not (key := next((key for key in ("avg", "qty") if key in rows), None)):
        return {}
    unit = str(rows["units"].iloc[0]) if "units" in rows else unit
    if not (scale := stated_factor(name, unit, document)):
        return {}
    time_s, values = stamp_seconds(rows["date"]), as_numbers(rows[key], name, document) * scale
    order = np.argsort(time_s, kind="stable")[: np.isfinite(time_s).sum()]
    if len(order) < len(time_s):
        document.warn(f"some samples of {name} have no readable time, and were left out")
    return {name: (time_s[order], values[order])}


def _route(points: Any, document: Document) -> Streams:
    rows = pd.DataFrame(objects(points))
    if "timestamp" not in rows:
        return {}
    time_s, channels = stamp_seconds(rows["timestamp"]), channels_in(rows, ROUTE, document)
    if (speed := channels.pop("speed", np.empty(0))).size and (speed > 0).any():
        channels["speed"] = np.where(speed >= 0, speed, np.nan)  # -1 is unknown
    return {name: (time_s, values) for name, values in channels.items()}
