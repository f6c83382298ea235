"""Apple Health's export: each workout, joined with its route and with the samples of its minutes."""

import html
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.readers.apple_scan import QUANTITIES, SAMPLE, Scan, apple_seconds, scan, scan_route
from hrlab.workouts.readers.assemble import assemble, athlete_facts, dated_id
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.streams import Streams, merge, odometer, one_source, streams_of
from hrlab.workouts.readers.tracks import read_companion
from hrlab.workouts.sports import ON_FOOT, normalise_sport
from hrlab.workouts.units import convert, factor
from hrlab.workouts.workout import Records

# The types of sample that a sport takes, besides heart rate: a phone counts steps during a ride too.
SPORT_SAMPLES = {
    "cycling": ("CyclingPower", "CyclingSpeed", "CyclingCadence", "DistanceCycling"),
    "rowing": ("RowingSpeed", "DistanceRowing"),
} | dict.fromkeys(ON_FOOT, ("RunningPower", "RunningSpeed", "DistanceWalkingRunning"))
# What is known of the athlete, and for how many days a value holds.
FACTS = {
    "RestingHeartRate": ("resting_hr", 30),
    "CyclingFunctionalThresholdPower": ("threshold_power_w", 365),
}
HELD_S = (15, 600)  # Health condenses an old workout's equal readings into one sample as long as this
HELD_STEP_S = 5
MIN_OVERLAP = 0.5  # of the longer of two workouts, for them to be one that two apps wrote


@dataclass
class Logged:
    """A `Workout` element."""

    start_s: float
    end_s: float
    sport: str
    source: str
    metadata: dict[str, str]
    routes: list[str]  # the names of its GPX files

    @classmethod
    def of(cls, xml: str) -> "Logged":
        def first(name: str) -> str:
            match = re.search(rf'\s{name}="([^"]*)"', xml)
            return html.unescape(match[1]) if match else ""

        start_s, end_s = apple_seconds([first("startDate").encode(), first("endDate").encode()])
        return cls(
            start_s,
            end_s,
            first("workoutActivityType").removeprefix("HKWorkoutActivityType"),
            first("sourceName"),
            dict(re.findall(r'<MetadataEntry key="([^"]*)" value="([^"]*)"', xml)),
            [PurePosixPath(path).name for path in re.findall(r'<FileReference path="([^"]*)"', xml)],
        )


def read(document: Document) -> Iterator[Records | BadPart]:
    found, routes = scan(document), document.companions()
    logged = [Logged.of(xml) for xml in found.workouts]
    workouts = sorted((w for w in logged if w.end_s >= w.start_s), key=lambda w: w.start_s)
    if len(workouts) < len(logged):
        yield BadPart(f"{len(logged) - len(workouts)} workouts have no readable start and end")
    if not logged and not routes:
        raise HrlabError("; ".join(["Apple Health's export holds no workouts", *document.warnings]))
    samples = {kind: _during(found, kind, workouts) for kind in QUANTITIES}
    for workout, *copies in track(_copies(workouts, samples["HeartRate"], found.sources), "Joining workouts"):
        warnings = [f"{copy.source} logged the same workout, which was left out" for copy in copies]
        streams = _route(workout, routes, warnings)
        streams |= _sampled(workout, samples, found.sources.get(workout.source), streams)
        yield _records(workout, streams, _facts(workout, samples), warnings)
    claimed = {name for workout in logged for name in workout.routes}
    for name in sorted(routes.keys() - claimed):
        yield from read_companion(routes[name])


def _during(found: Scan, kind: str, workouts: list[Logged]) -> np.ndarray:
    """The samples of a type in order of time, without those of the all-day series that no workout needs."""
    starts = np.array([-np.inf, *(workout.start_s for workout in workouts)])
    ends = np.maximum.accumulate([-np.inf, *(workout.end_s for workout in workouts)])
    kept = [
        block
        if kind in FACTS
        else block[block["start_s"] <= ends[starts.searchsorted(block["start_s"], "right") - 1]]
        for block in found.samples.pop(kind, [])
    ]
    samples = np.concatenate([np.empty(0, SAMPLE), *kept])
    return samples[np.argsort(samples["start_s"], kind="stable")]


def _between(samples: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    def place(second: float) -> int:
        return bisect_left(samples["start_s"], second)

    return samples[place(start_s) : place(end_s + 1)]


def _copies(workouts: list[Logged], hr: np.ndarray, sources: dict[str, int]) -> list[list[Logged]]:
    """The workouts, with those that cover the same minutes together: first the one with a route or a sensor."""

    def merit(workout: Logged) -> tuple[bool, int]:
        own = _between(hr, workout.start_s, workout.end_s)["source"] == sources.get(workout.source, -1)
        return bool(workout.routes), int(own.sum())

    groups: list[list[Logged]] = []
    for workout in workouts:
        last = groups[-1][0] if groups else None
        if last and min(last.end_s, workout.end_s) - workout.start_s > MIN_OVERLAP * max(
            last.end_s - last.start_s, workout.end_s - workout.start_s
        ):
            groups[-1].append(workout)
        else:
            groups.append([workout])
    return [sorted(group, key=merit, reverse=True) for group in groups]


def _route(workout: Logged, routes: dict[str, Document], warnings: list[str]) -> Streams:
    parts = []
    for name in workout.routes:
        if name in routes and (scanned := scan_route(routes[name])):
            parts.append(scanned)
            continue
        for part in read_companion(routes[name]) if name in routes else [BadPart(f"{name} is not there")]:
            if isinstance(part, BadPart):
                warnings.append(f"its route was left out ({part.error})")
            else:
                parts.append(streams_of(part))
                warnings += part.warnings
    streams = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        time_s, values = np.hstack([part[name] for part in parts if name in part])
        inside = (time_s >= workout.start_s) & (time_s <= workout.end_s)
        streams[name] = time_s[inside], np.where((values < 0) & (name == "speed"), np.nan, values)[inside]
    return streams


def _sampled(workout: Logged, samples: dict[str, np.ndarray], source: int | None, route: Streams) -> Streams:
    """The workout's channels from its samples. Distance, in amounts, serves only where nothing gives speed."""
    streams: Streams = {}
    for kind in ("HeartRate", *SPORT_SAMPLES.get(normalise_sport(workout.sport), ())):
        name, own = QUANTITIES[kind], _between(samples[kind], workout.start_s, workout.end_s)
        own = own[one_source(own["start_s"].astype(float), own["source"], source)]
        if not len(own):
            continue
        start_s, values = own["start_s"].astype(float), own["value"].astype(float)
        if name == "distance":
            if not route and "speed" not in streams:
                amounts = start_s, start_s + own["length_s"], values
                streams[name] = odometer(*amounts, workout.start_s, workout.end_s, streams)
        elif name not in route or np.ptp(start_s) >= (workout.end_s - workout.start_s) / 2:
            held = (own["length_s"] > HELD_S[0]) & (own["length_s"] <= HELD_S[1])
            counts = np.where(held, own["length_s"] // HELD_STEP_S + 1, 1)
            later_s = HELD_STEP_S * (np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts))
            streams[name] = np.minimum(start_s.repeat(counts) + later_s, workout.end_s), values.repeat(counts)
    return streams


def _facts(workout: Logged, samples: dict[str, np.ndarray]) -> dict[str, Any]:
    meta: dict[str, Any] = {}
    for kind, (name, days) in FACTS.items():
        for value in _between(samples[kind], workout.start_s - days * 86400, workout.end_s)["value"][-1:]:
            meta |= athlete_facts(**{name: value})
    if (indoor := workout.metadata.get("HKIndoorWorkout")) in ("0", "1"):
        meta["indoor"] = indoor == "1"
    return meta


def _records(
    workout: Logged, streams: Streams, meta: dict[str, Any], warnings: list[str]
) -> Records | BadPart:
    own_id = dated_id(workout.start_s, workout.sport)
    time_s, channels = merge(streams)
    if not len(time_s):
        return BadPart(f"workout {own_id} has no samples, only a summary", own_id)
    weather = re.fullmatch(r"(-?\d+(?:\.\d+)?) (deg[CF])", workout.metadata.get("HKWeatherTemperature", ""))
    if weather and not meta.get("indoor") and (scale := factor("temperature", weather[2])):
        channels["temperature"] = convert("temperature", np.full(len(time_s), float(weather[1])), scale)
    return assemble(time_s, channels, workout.sport, workout_id=own_id, meta=meta, warnings=warnings)
