"""Apple Health's export: each workout, joined with its route and with the samples of its minutes.

`export.xml` is scanned once with patterns, not parsed. Real exports run to gigabytes, and several versions of iOS
write XML that no parser accepts: a broken DOCTYPE, repeated attributes, control characters.
"""

import html
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.channels import FAHRENHEIT, convert, factor
from hrlab.workouts.clocks import between_events, untimed_pauses
from hrlab.workouts.readers.assemble import athlete_facts, dated_id, listed_workout, require_duration
from hrlab.workouts.readers.streams import Streams, during, merge, odometer, one_source, streams_of
from hrlab.workouts.readers.tables.cells import stamp_seconds
from hrlab.workouts.readers.tracks import read_companion
from hrlab.workouts.readers.values import lenient_floats
from hrlab.workouts.readers.xml_tree import ENTITIES
from hrlab.workouts.settings import MB
from hrlab.workouts.sources import UNREADABLE, BadPart, Document, Part
from hrlab.workouts.sports import ON_FOOT, normalise_sport
from hrlab.workouts.workout import RECOVERY_S

# The types of sample that a sport takes, besides heart rate: a phone counts steps during a ride too.
RIDING = ("CyclingPower", "CyclingSpeed", "CyclingCadence", "DistanceCycling")
SPORT_SAMPLES = {"cycling": RIDING, "hand_cycling": RIDING, "rowing": ("RowingSpeed", "DistanceRowing")}
SPORT_SAMPLES |= dict.fromkeys(ON_FOOT, ("RunningPower", "RunningSpeed", "DistanceWalkingRunning"))
# What is known of the athlete, and for how many days a value holds.
FACT_SAMPLES = {
    "RestingHeartRate": ("resting_hr", 30),
    "CyclingFunctionalThresholdPower": ("threshold_power_w", 365),
}
HELD_S = (15, 600)  # Health condenses an old workout's equal readings into one sample as long as this
HELD_STEP_S = 5
NO_SAMPLES = ", only a summary"
MIN_UNTIMED_PAUSE_S = 120.0  # less is within the rounding of some apps
MIN_REGULAR = 5  # samples, to tell that they all have one length
MIN_LEG_SAMPLES = 10  # of a sport in a leg; fewer may spill over from the leg before
MIN_OVERLAP = 0.5  # of the longer of two workouts, for them to be one that two apps wrote

# Each type of sample, and the channel whose units it has.
QUANTITIES = {
    **dict.fromkeys(("HeartRate", "RestingHeartRate"), "hr"),
    **dict.fromkeys(("RunningPower", "CyclingPower", "CyclingFunctionalThresholdPower"), "power"),
    **dict.fromkeys(("RunningSpeed", "CyclingSpeed", "RowingSpeed"), "speed"),
    **dict.fromkeys(("DistanceWalkingRunning", "DistanceCycling", "DistanceRowing"), "distance"),
    "CyclingCadence": "cadence",
}
SAMPLE = np.dtype([("start_s", "u4"), ("length_s", "u2"), ("source", "u2"), ("value", "f4")])
# The repeated group is atomic. Python before 3.11.5 matches a possessive repeat of a group wrongly.
RECORD = re.compile(
    rb'<Record\s((?>(?:(?!type=)\w+="[^"]*+"\s+)*)type="HKQuantityTypeIdentifier(%b)"[^<]*+)'
    % "|".join(QUANTITIES).encode()
)
WORKOUT = re.compile(rb'<Workout\s(?:[^>"]|"[^"]*+")*?(?:/>|>.*?</Workout>)', re.S)
ROUTE_FIELDS = {
    "time": rb"<time>([^<]*)Z</time>",
    "latitude": rb' lat="([^"]*)"',
    "longitude": rb' lon="([^"]*)"',
    "altitude": rb"<ele>([^<]*)<",
    "speed": rb"<speed>([^<]*)<",
}
STAMP = b"0000-00-00 00:00:00 +0000"
BLOCK_BYTES = 8 * MB

ACTIVITY = re.compile(r'<WorkoutActivity\s(?:[^>"]|"[^"]*")*?(?:/>|>.*?</WorkoutActivity>)', re.S)
PAUSE_EVENT = re.compile(r'<WorkoutEvent\s[^>]*"HKWorkoutEventType(?:Motion)?(?:Pause|Resume)d?"[^>]*')
# A leg has no type of its own. These parts of the names of its quantities show its sport.
LEG_SPORTS = {
    "swimming": r"DistanceSwimming|^Swimming",
    "cycling": r"DistanceCycling|^Cycling(Power|Speed|Cadence)",
    "running": r"^Running",
}
MAX_TRANSITION_S = 600.0


@dataclass
class Logged:
    """A `Workout` element, or one leg of it. Times are Unix seconds."""

    xml: str
    start_s: float
    end_s: float
    sport: str

    @classmethod
    def of(cls, xml: str) -> "Logged":
        start_s, end_s = _seconds([_attribute(xml, name).encode() for name in ("startDate", "endDate")])
        sport = _attribute(xml, "workoutActivityType").removeprefix("HKWorkoutActivityType")
        return cls(xml, start_s, end_s, sport)

    @property
    def source(self) -> str:
        return _attribute(self.xml, "sourceName")

    @property
    def routes(self) -> list[str]:
        """The names of its GPX files."""
        return [PurePosixPath(path).name for path in re.findall(r'<FileReference path="([^"]*)"', self.xml)]


def read(document: Document) -> Iterator[Part]:
    """Each logged workout or leg, and then any route that belongs to none."""
    (logged, blocks, sources), routes = _scan(document), document.companions()
    if not logged and not routes:
        raise HrlabError("; ".join(["Apple Health's export holds no workouts", *document.warnings]))
    workouts = []
    for number, workout in enumerate(logged, 1):
        try:
            require_duration(workout.end_s - workout.start_s, document.settings)
            workouts.append(workout)
        except HrlabError as error:
            own_id = dated_id(workout.start_s, workout.sport)
            yield BadPart(f"workout {own_id or number}: {error}", own_id)
    workouts.sort(key=lambda workout: workout.start_s)
    samples = {kind: _needed(blocks.pop(kind, []), kind, workouts) for kind in QUANTITIES}
    starts_s = [*(workout.start_s for workout in workouts), np.inf]
    for whole, *copies in track(_copies(workouts, samples["HeartRate"], sources), "Joining workouts"):
        warnings = [f"{copy.source} logged the same workout, which was left out" for copy in copies]
        pauses_s, route = _pauses(whole, warnings), _route(whole, routes, warnings)
        for leg in _legs(whole, samples) or [whole]:
            streams = during(route, leg.start_s, leg.end_s)
            streams |= _sampled(leg, samples, sources.get(leg.source), streams)
            next_s = starts_s[bisect_left(starts_s, leg.end_s)] if leg.end_s == whole.end_s else leg.end_s
            streams |= _weather(leg, streams) | _with_recovery(leg, next_s, samples, streams)
            about = {"pauses_s": pauses_s, "meta": _facts(leg, samples), "warnings": list(warnings)}
            yield listed_workout(streams, leg.sport, leg.start_s, leg.end_s, NO_SAMPLES, **about)
    claimed = {name for workout in logged for name in workout.routes}
    for name in sorted(routes.keys() - claimed):
        yield from read_companion(routes[name])


def _legs(whole: Logged, samples: dict[str, np.ndarray]) -> list[Logged]:
    """The legs of a multisport workout. The activities of any other are its intervals."""
    activities = ACTIVITY.findall(whole.xml) if normalise_sport(whole.sport) == "multisport" else []
    legs = [leg for leg in map(Logged.of, activities) if whole.start_s <= leg.start_s < whole.end_s]
    legs.sort(key=lambda leg: (leg.start_s, leg.end_s))
    for leg, following in zip_longest(legs, legs[1:]):
        leg.end_s = np.fmin(leg.end_s, following.start_s - 1 if following else whole.end_s)
        counts = {kind: len(_between(samples[kind], leg.start_s, leg.end_s)) for kind in QUANTITIES}
        del counts["DistanceWalkingRunning"]  # a phone counts it in any sport
        sampled = [kind for kind, count in counts.items() if count >= MIN_LEG_SAMPLES]
        leg.sport = _leg_sport(leg, whole, re.findall(r'"HKQuantityTypeIdentifier(\w+)"', leg.xml) or sampled)
    return [replace(leg, xml=whole.xml) for leg in legs]


def _leg_sport(leg: Logged, whole: Logged, quantities: list[str]) -> str:
    """The sport that the `quantities` measured in a leg show, or else empty."""
    for sport, pattern in LEG_SPORTS.items():
        if any(re.search(pattern, quantity) for quantity in quantities):
            return sport
    is_inside = whole.start_s < leg.start_s and leg.end_s < whole.end_s
    if is_inside and leg.end_s - leg.start_s <= MAX_TRANSITION_S:
        return "transition"
    return "running" if "DistanceWalkingRunning" in quantities else ""


def _needed(blocks: list[np.ndarray], kind: str, workouts: list[Logged]) -> np.ndarray:
    """The samples of a type in order of time, without those of the all-day series that no workout needs."""
    starts = np.array([-np.inf, *(workout.start_s for workout in workouts)])
    ends = np.maximum.accumulate([-np.inf, *(workout.end_s + RECOVERY_S for workout in workouts)])
    if kind not in FACT_SAMPLES:
        blocks = [
            own[own["start_s"] <= ends[starts.searchsorted(own["start_s"], "right") - 1]] for own in blocks
        ]
    samples = np.concatenate([np.empty(0, SAMPLE), *blocks])
    return samples[np.argsort(samples["start_s"], kind="stable")]


def _between(samples: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    return samples[bisect_left(samples["start_s"], start_s) : bisect_left(samples["start_s"], end_s + 1)]


def _copies(workouts: list[Logged], hr: np.ndarray, sources: dict[str, int]) -> list[list[Logged]]:
    """The workouts, with those that cover the same minutes together: first the one with a route or a sensor."""

    def merit(workout: Logged) -> tuple[bool, int]:
        own = _between(hr, workout.start_s, workout.end_s)["source"] == sources.get(workout.source, -1)
        return bool(workout.routes), int(own.sum())

    def is_copy(first: Logged, later: Logged) -> bool:
        longer_s = max(first.end_s - first.start_s, later.end_s - later.start_s)
        return min(first.end_s, later.end_s) - later.start_s > MIN_OVERLAP * longer_s

    groups: list[list[Logged]] = []
    for workout in workouts:
        if groups and is_copy(groups[-1][0], workout):
            groups[-1].append(workout)
        else:
            groups.append([workout])
    return [sorted(group, key=merit, reverse=True) for group in groups]


def _route(workout: Logged, routes: dict[str, Document], warnings: list[str]) -> Streams:
    parts = []
    for name in workout.routes:
        if name in routes and (scanned := _scan_route(routes[name])):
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


def _with_recovery(workout: Logged, next_s: float, samples: dict[str, np.ndarray], own: Streams) -> Streams:
    """The workout's `own` heart rate, continued through its recovery, or until the next workout starts."""
    after = _between(samples["HeartRate"], workout.end_s + 1, min(workout.end_s + RECOVERY_S, next_s - 1))
    after = after[one_source(after["start_s"].astype(float), after["source"])]
    return {"hr": tuple(np.hstack([own["hr"], [after["start_s"], after["value"]]]))} if "hr" in own else {}


def _repeats(length_s: np.ndarray) -> np.ndarray:
    """(N,) how many readings each sample stands for. Samples of one length are a slow sensor's means, one each."""
    is_regular = len(length_s) >= MIN_REGULAR and np.mean(np.abs(length_s - np.median(length_s)) <= 1) > 0.8
    held = (length_s > HELD_S[0]) & (length_s <= HELD_S[1]) & (not is_regular)
    return np.where(held, length_s // HELD_STEP_S + 1, 1)


def _facts(workout: Logged, samples: dict[str, np.ndarray]) -> dict[str, Any]:
    meta: dict[str, Any] = {}
    for kind, (name, days) in FACT_SAMPLES.items():
        for value in _between(samples[kind], workout.start_s - days * 86400, workout.end_s)["value"][-1:]:
            meta |= athlete_facts(**{name: value})
    if (indoor := _metadata(workout, "HKIndoorWorkout")) in ("0", "1"):
        meta["indoor"] = indoor == "1"
    return meta


def _weather(workout: Logged, streams: Streams) -> Streams:
    """The temperature of an outdoor workout, at each of its samples."""
    weather = re.fullmatch(r"(-?\d+(?:\.\d+)?) (deg[CF])", _metadata(workout, "HKWeatherTemperature"))
    if not weather or _metadata(workout, "HKIndoorWorkout") == "1":
        return {}
    time_s, scale = merge(streams)[0], FAHRENHEIT if weather[2] == "degF" else 1.0
    return {"temperature": (time_s, convert("temperature", np.full(len(time_s), float(weather[1])), scale))}


def _metadata(workout: Logged, key: str) -> str:
    return "".join(re.findall(f'<MetadataEntry key="{key}" value="([^"]*)"', workout.xml)[-1:])


def _scan(document: Document) -> tuple[list[Logged], dict[str, list[np.ndarray]], dict[str, int]]:
    """The export's workouts, its blocks of SAMPLE by type, and the number of each app or device in those."""
    workouts, samples, sources, block = [], defaultdict(list), dict[str, int](), b""
    for block in _blocks(document):
        if b"<!ENTITY" in block:
            raise HrlabError(ENTITIES)
        workouts += [Logged.of(xml.decode(errors="replace")) for xml in WORKOUT.findall(block)]
        by_type = defaultdict(list)
        for attributes, kind in RECORD.findall(block):
            by_type[kind].append(attributes)
        for kind, records in by_type.items():
            samples[kind.decode()].append(_samples(records, kind.decode(), sources, document))
    if b"</HealthData>" not in block:
        document.warn("the export is cut short, and was read up to there")
    return workouts, samples, sources


def _scan_route(document: Document) -> Streams | None:
    """A route in which every point has Apple's own fields, at a twentieth of the GPX reader's cost. Else None."""
    with suppress(ValueError, KeyError, HrlabError, *UNREADABLE):
        data = document.data()
        track = data[data.index(b"<trk>") : data.rindex(b"</trk>")]
        cells = {name: own for name, pattern in ROUTE_FIELDS.items() if (own := re.findall(pattern, track))}
        is_whole = set(map(len, cells.values())) == {track.count(b"<trkpt")}
        if is_whole and b"<!ENTITY" not in data and b"hr>" not in track:
            time_s = np.array(cells.pop("time")).astype("datetime64[ms]").astype(float) / 1000
            return {name: (time_s, _numbers(column)) for name, column in cells.items()}
    return None


def _blocks(document: Document) -> Iterator[bytes]:
    """The content in blocks that end before a record or a workout, and never inside a workout."""
    rest = b""
    total = document.source.size() // BLOCK_BYTES + 1
    for chunk in track(document.utf8_blocks(BLOCK_BYTES), "Reading Apple Health's export", total):
        rest += chunk
        cut = max(rest.rfind(b"<Record "), rest.rfind(b"<Workout "))
        if cut > 0:
            yield rest[:cut]
            rest = rest[cut:]
        document.require_fits(len(rest))
    yield rest


def _samples(records: list[bytes], kind: str, sources: dict[str, int], document: Document) -> np.ndarray:
    text = b" " + b" ".join(records)

    def column(name: bytes) -> list[bytes]:
        pattern = re.compile(rb' %b="([^"]*)"' % name)
        values = pattern.findall(text)
        if len(values) == len(records):
            return values
        return [match[1] if (match := pattern.search(b" " + record)) else b"" for record in records]

    names, units = column(b"sourceName"), column(b"unit")
    numbers = {
        name: sources.setdefault(html.unescape(name.decode(errors="replace")), len(sources))
        for name in dict.fromkeys(names)
    }
    scales = {unit: factor(QUANTITIES[kind], unit.decode(errors="replace")) or np.nan for unit in set(units)}
    start_s, end_s = _seconds(column(b"startDate")), _seconds(column(b"endDate"))
    values = _numbers(column(b"value")) * np.array([scales[unit] for unit in units])
    readable = np.isfinite(values) & (start_s > 0) & (start_s < 2**32)
    if not readable.all():
        document.warn(f"some {kind} samples lack a readable time, value or unit, and were left out")
    samples = np.zeros(len(records), SAMPLE)
    samples["start_s"], samples["value"] = np.where(readable, start_s, 0), values
    samples["length_s"] = np.nan_to_num(end_s - start_s).clip(0, np.iinfo("u2").max)
    samples["source"] = [numbers[name] for name in names]
    return samples[readable]


def _numbers(cells: list[bytes]) -> np.ndarray:
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return lenient_floats([cell.decode(errors="replace").replace(",", ".") for cell in cells])


def _seconds(stamps: list[bytes]) -> np.ndarray:
    """Unix seconds. Apple's usual spelling is taken apart by position, which is twenty times as fast."""
    cells = np.array(stamps)
    if cells.dtype.itemsize == len(STAMP):
        letters = cells.view("u1").reshape(len(cells), -1)
        zone = letters[:, 21:].astype(int) - ord("0")
        if ((zone >= 0) & (zone <= 9)).all():
            zone_s = zone @ [36000, 3600, 600, 60] * np.where(letters[:, 20] == ord("-"), -1, 1)
            with suppress(ValueError):
                return cells.astype("S19").astype("datetime64[s]").astype(float) - zone_s
    return stamp_seconds(stamp.decode(errors="replace") for stamp in stamps)


def _attribute(xml: str, name: str) -> str:
    match = re.search(rf'\s{name}="([^"]*)"', xml)
    return html.unescape(match[1]) if match else ""


def _pauses(workout: Logged, warnings: list[str]) -> list[tuple[float, float]]:
    """A pause by the button lasts until the button resumes. An automatic one also ends when motion does.

    Other apps than Apple's often write no events. Paused time that none accounts for gets a warning.
    """
    pauses = []
    if events := PAUSE_EVENT.findall(workout.xml):
        time_s = _seconds([_attribute(event, "date").encode() for event in events])
        order = np.argsort(time_s, kind="stable")
        time_s, kinds = time_s[order], np.array([_attribute(event, "type") for event in events])[order]
        is_stop, is_automatic = (np.char.find(kinds, word) >= 0 for word in ("Pause", "Motion"))
        for own in (~is_automatic, is_automatic | ~is_stop):
            pauses += between_events(time_s[own], is_stop[own])
    tag, length_s = workout.xml.split("<")[1], workout.end_s - workout.start_s  # events have durations too
    scale = factor("time", _attribute(tag, "durationUnit")) or np.nan
    timed_s = sum(min(to_s, workout.end_s) - from_s for from_s, to_s in pauses)
    untimed_s = length_s - scale * float(lenient_floats(_attribute(tag, "duration"))) - timed_s
    if untimed_s > MIN_UNTIMED_PAUSE_S:
        warnings.append(untimed_pauses(untimed_s, length_s))
    return pauses
