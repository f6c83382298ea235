"""Apple Health's export: each workout, joined with its route and with the samples of its minutes."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.pauses import untimed_pauses
from hrlab.workouts.readers.apple_scan import QUANTITIES, SAMPLE, Scan, scan, scan_route
from hrlab.workouts.readers.apple_workouts import Logged, leg_sport
from hrlab.workouts.readers.assemble import assemble, athlete_facts, require_duration
from hrlab.workouts.readers.document import BadPart, Document
from hrlab.workouts.readers.streams import Streams, merge, odometer, one_source, streams_of
from hrlab.workouts.readers.tracks import read_companion
from hrlab.workouts.sports import ON_FOOT, normalise_sport
from hrlab.workouts.units import convert, factor
from hrlab.workouts.workout import Records, Stated

# The types of sample that a sport takes, besides heart rate: a phone counts steps during a ride too.
SPORT_SAMPLES = {
    **dict.fromkeys(
        ("cycling", "hand_cycling"), ("CyclingPower", "CyclingSpeed", "CyclingCadence", "DistanceCycling")
    ),
    **dict.fromkeys(ON_FOOT, ("RunningPower", "RunningSpeed", "DistanceWalkingRunning")),
    "rowing": ("RowingSpeed", "DistanceRowing"),
}
# What is known of the athlete, and for how many days a value holds.
FACTS = {
    "RestingHeartRate": ("resting_hr", 30),
    "CyclingFunctionalThresholdPower": ("threshold_power_w", 365),
}
HELD_S = (15, 600)  # Health condenses an old workout's equal readings into one sample as long as this
HELD_STEP_S = 5
MIN_UNTIMED_PAUSE_S = 120.0  # less is within the rounding of some apps
MIN_REGULAR = 5  # samples, to tell that they all have one length
MIN_LEG_SAMPLES = 10  # of a sport in a leg; fewer may spill over from the leg before
MIN_OVERLAP = 0.5  # of the longer of two workouts, for them to be one that two apps wrote


def read(document: Document) -> Iterator[Records | BadPart]:
    """Each logged workout or leg, and then any route that belongs to none."""
    found, routes = scan(document), document.companions()
    logged, workouts = [Logged.of(xml) for xml in found.workouts], []
    if not logged and not routes:
        raise HrlabError("; ".join(["Apple Health's export holds no workouts", *document.warnings]))
    for number, workout in enumerate(logged, 1):
        try:
            if not workout.end_s >= workout.start_s:
                raise HrlabError("its start and end are unreadable, or in the wrong order")
            require_duration(workout.end_s - workout.start_s, document.settings)
            workouts.append(workout)
        except HrlabError as error:
            yield BadPart(f"workout {workout.id or number}: {error}", workout.id)
    workouts.sort(key=lambda workout: workout.start_s)
    samples = {kind: _during(found, kind, workouts) for kind in QUANTITIES}
    for whole, *copies in track(_copies(workouts, samples["HeartRate"], found.sources), "Joining workouts"):
        warnings = [f"{copy.source} logged the same workout, which was left out" for copy in copies]
        if whole.untimed_pause_s > MIN_UNTIMED_PAUSE_S:
            warnings.append(untimed_pauses(whole.untimed_pause_s, whole.end_s - whole.start_s))
        route = _route(whole, routes, warnings)
        for workout in _legs(whole, samples):
            streams = _cut(route, workout)
            streams |= _sampled(workout, samples, found.sources.get(workout.source), streams)
            yield _records(workout, streams, _facts(workout, samples), list(warnings))
    claimed = {name for workout in logged for name in workout.routes}
    for name in sorted(routes.keys() - claimed):
        yield from read_companion(routes[name])


def _legs(whole: Logged, samples: dict[str, np.ndarray]) -> list[Logged]:
    """A workout for each leg of a multisport one, and else the workout itself."""
    legs = []
    for leg, quantities in whole.legs():
        sampled = [
            kind
            for kind in QUANTITIES
            if len(_between(samples[kind], leg.start_s, leg.end_s)) >= MIN_LEG_SAMPLES
        ]
        of_one_sport = [
            kind for kind in sampled if kind != "DistanceWalkingRunning"
        ]  # a phone counts it in any
        legs.append(replace(leg, sport=leg_sport(leg, whole, quantities or of_one_sport)))
    return legs or [whole]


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
        streams[name] = time_s, np.where((values < 0) & (name == "speed"), np.nan, values)
    return streams


def _cut(route: Streams, workout: Logged) -> Streams:
    """The part of a route that lies within the workout, without the channels that have nothing there."""
    streams = {}
    for name, (time_s, values) in route.items():
        if (inside := (time_s >= workout.start_s) & (time_s <= workout.end_s)).any():
            streams[name] = time_s[inside], values[inside]
    return streams


def _sampled(workout: Logged, samples: dict[str, np.ndarray], source: int | None, route: Streams) -> Streams:
    """The workout's channels from its samples. Distance, in amounts, serves only where nothing gives speed."""
    streams: Streams = {}
    half_s = (workout.end_s - workout.start_s) / 2
    for kind in ("HeartRate", *SPORT_SAMPLES.get(normalise_sport(workout.sport), ())):
        name, own = QUANTITIES[kind], _between(samples[kind], workout.start_s, workout.end_s)
        if name != "hr":  # some apps write one sample with the total or the mean of the workout
            own = own[own["length_s"] <= half_s]
        own = own[one_source(own["start_s"].astype(float), own["source"], source)]
        if not len(own):
            continue
        start_s, values = own["start_s"].astype(float), own["value"].astype(float)
        if name == "distance":
            if not route and "speed" not in streams:
                amounts = start_s, start_s + own["length_s"], values
                streams[name] = odometer(*amounts, workout.start_s, workout.end_s, streams)
        elif name not in route or np.ptp(start_s) >= half_s:
            counts = _repeats(own["length_s"])
            later_s = HELD_STEP_S * (np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts))
            streams[name] = np.minimum(start_s.repeat(counts) + later_s, workout.end_s), values.repeat(counts)
    return streams


def _repeats(length_s: np.ndarray) -> np.ndarray:
    """(N,) how many readings each sample stands for. Samples of one length are a slow sensor's means, one each."""
    is_regular = len(length_s) >= MIN_REGULAR and np.mean(np.abs(length_s - np.median(length_s)) <= 1) > 0.8
    held = (length_s > HELD_S[0]) & (length_s <= HELD_S[1]) & (not is_regular)
    return np.where(held, length_s // HELD_STEP_S + 1, 1)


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
    time_s, channels = merge(streams)
    if not len(time_s):
        return BadPart(f"workout {workout.id} has no samples, only a summary", workout.id)
    weather = re.fullmatch(r"(-?\d+(?:\.\d+)?) (deg[CF])", workout.metadata.get("HKWeatherTemperature", ""))
    if weather and not meta.get("indoor") and (scale := factor("temperature", weather[2])):
        channels["temperature"] = convert("temperature", np.full(len(time_s), float(weather[1])), scale)
    return assemble(
        time_s,
        channels,
        workout.sport,
        workout.pauses_s,
        workout_id=workout.id,
        meta=meta,
        warnings=warnings,
        stated=Stated(zoned=True),
    )
