"""The `Workout` elements of Apple Health's export: their spans, pauses, routes and multisport legs."""

import html
import re
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from hrlab.workouts.pauses import between_events
from hrlab.workouts.readers.apple_scan import apple_seconds
from hrlab.workouts.readers.assemble import dated_id
from hrlab.workouts.sports import normalise_sport
from hrlab.workouts.units import factor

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

    start_s: float
    end_s: float
    sport: str
    source: str = ""
    metadata: dict[str, str] = field(default_factory=dict)
    routes: list[str] = field(default_factory=list)  # the names of its GPX files
    pauses_s: list[tuple[float, float]] = field(default_factory=list)
    activities: list[str] = field(default_factory=list)  # the XML of each leg, if it is of several sports

    active_s: float = np.nan  # its length without the pauses

    @classmethod
    def of(cls, xml: str) -> "Logged":
        sport = _attribute(xml, "workoutActivityType").removeprefix("HKWorkoutActivityType")
        return cls(
            *_span(xml),
            sport,
            _attribute(xml, "sourceName"),
            dict(re.findall(r'<MetadataEntry key="([^"]*)" value="([^"]*)"', xml)),
            [PurePosixPath(path).name for path in re.findall(r'<FileReference path="([^"]*)"', xml)],
            _pauses(PAUSE_EVENT.findall(xml)),
            ACTIVITY.findall(xml)
            if normalise_sport(sport) == "multisport"
            else [],  # else they are intervals
            _active_s(xml.split("<")[1]),  # its own tag, as events and legs have durations too
        )

    @property
    def id(self) -> str:
        return dated_id(self.start_s, self.sport)

    @property
    def untimed_pause_s(self) -> float:
        """The paused time that no events account for. Other apps than Apple's often write none."""
        timed_s = sum(min(to_s, self.end_s) - from_s for from_s, to_s in self.pauses_s)
        return self.end_s - self.start_s - self.active_s - timed_s

    def legs(self) -> list[tuple["Logged", list[str]]]:
        """Each leg of a multisport workout, as yet without a sport, and the quantities in its statistics."""
        spans = [(*_span(xml), xml) for xml in self.activities]
        spans = sorted(span for span in spans if self.start_s <= span[0] < self.end_s)
        legs = []
        for number, (start_s, end_s, xml) in enumerate(spans, 1):
            latest_s = spans[number][0] - 1 if number < len(spans) else self.end_s
            leg = replace(self, start_s=start_s, end_s=np.fmin(end_s, latest_s), sport="", activities=[])
            legs.append((leg, re.findall(r'"HKQuantityTypeIdentifier(\w+)"', xml)))
        return legs


def leg_sport(leg: Logged, whole: Logged, quantities: list[str]) -> str:
    """The sport that the `quantities` measured in a leg show, or else empty."""
    for sport, pattern in LEG_SPORTS.items():
        if any(re.search(pattern, quantity) for quantity in quantities):
            return sport
    is_inner = whole.start_s < leg.start_s and leg.end_s < whole.end_s
    if is_inner and leg.end_s - leg.start_s <= MAX_TRANSITION_S:
        return "transition"
    return "running" if "DistanceWalkingRunning" in quantities else ""


def _attribute(xml: str, name: str) -> str:
    match = re.search(rf'\s{name}="([^"]*)"', xml)
    return html.unescape(match[1]) if match else ""


def _span(xml: str) -> tuple[float, float]:
    start_s, end_s = apple_seconds([_attribute(xml, name).encode() for name in ("startDate", "endDate")])
    return start_s, end_s


def _active_s(xml: str) -> float:
    scale = factor("time", _attribute(xml, "durationUnit")) or np.nan
    return scale * float(pd.to_numeric(_attribute(xml, "duration"), errors="coerce"))


def _pauses(events: list[str]) -> list[tuple[float, float]]:
    """A pause by the button lasts until the button resumes. An automatic one also ends when motion does."""
    if not events:
        return []
    time_s = apple_seconds([_attribute(event, "date").encode() for event in events])
    order = np.argsort(time_s, kind="stable")
    time_s, kinds = time_s[order], np.array([_attribute(event, "type") for event in events])[order]
    is_stop, is_automatic = (np.char.find(kinds, word) >= 0 for word in ("Pause", "Motion"))
    return [
        pause
        for own in (~is_automatic, is_automatic | ~is_stop)
        for pause in between_events(time_s[own], is_stop[own])
    ]
