"""TCX and GPX: one workout for each activity or track. Routes, courses and waypoints are passed over."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.document import BadPart, Document, NotAWorkout
from hrlab.workouts.readers.streams import as_numbers
from hrlab.workouts.readers.tables.dates import stamp_seconds
from hrlab.workouts.readers.xml_tree import Element, read_tree
from hrlab.workouts.sources import UNREADABLE, describe
from hrlab.workouts.sports import is_indoor, known_sport
from hrlab.workouts.workout import Records

ROOTS = {"gpx": ".gpx", "trainingcenterdatabase": ".tcx"}
ACTIVITIES = ("activity", "trk")
POINTS = ("trackpoint", "trkpt")
TAGS = {
    "time": "time",
    "hr": "hr heartrate heartratebpm heart_rate",
    "power": "watts power powerinwatts",
    "cadence": "cad cadence runcadence",
    "speed": "speed",
    "distance": "distancemeters distance",
    "altitude": "ele altitudemeters",
    "temperature": "atemp temp temperature",
    "latitude": "lat latitudedegrees",
    "longitude": "lon longitudedegrees",
}
CHANNELS = {tag: name for name, tags in TAGS.items() for tag in tags.split()}
STRAVA_TYPES = {"1": "ride", "4": "hike", "9": "run", "10": "walk", "16": "swim", "17": "virtual ride"}
# A rowing monitor's TCX says Sport="Other", since the format knows only running and biking.
MACHINES = {
    r"ski ?erg": "indoor nordic ski",
    r"bike ?erg": "indoor cycling",
    r"concept ?2|row ?erg|ergdata|waterrower|rowpro|\bpm[345]\b": "indoor rowing",
    r"speed ?coach|crewnerd": "rowing",
}


def read(document: Document) -> Iterator[Records]:
    tree = read_tree(document)
    timed = [
        (activity, cells)
        for activity in tree.outermost(*ACTIVITIES)
        if "time" in (cells := point_cells(points(activity)))
    ]
    if not timed:
        cause = document.warnings[-1] if document.warnings else "it may be a planned route or a summary"
        raise NotAWorkout(f"the file holds no track points with a time: {cause}")
    root = tree.children[0]
    document.format = ROOTS.get(root.tag, "").lstrip(".")
    creator = f"{root.attributes.get('creator', '')} {root.text_at('author', 'name')}"
    for activity, cells in timed:
        time_s = stamp_seconds(cells.pop("time"), document.settings.day_first)
        channels = {str(name): as_numbers(text, str(name), document) for name, text in cells.items()}
        meta = {"indoor": True} if is_indoor(creator) else {}
        records = assemble(time_s, channels, _sport(activity, creator), meta=meta)
        if records.sport == "unknown":
            name = activity.text_at("name") or activity.text_at("training", "plan", "name")
            records.sport = known_sport(name) or "unknown"
        yield records


def read_companion(document: Document) -> list[Records | BadPart]:
    """The tracks of a file that is read with another, which must go on if this one is bad."""
    try:
        tracks = list(read(document))
    except (HrlabError, *UNREADABLE) as error:
        return [BadPart(f"{document.source.name}: {describe(error)}")]
    for track in tracks:
        track.warnings += document.warnings
    return [*tracks]


def points(parent: Element) -> list[Element]:
    """The whole track points of an activity or a lap."""
    return [point for point in parent.outermost(*POINTS) if point.end >= 0]


def channel_paths(
    parent: Element, path: tuple[Element, ...] = ()
) -> Iterator[tuple[str, tuple[Element, ...]]]:
    """Each channel of a point, with the elements that lead from the point down to its value."""
    for child in parent.children:
        if child.children:
            yield from channel_paths(child, (*path, child))
        elif child.text and (name := CHANNELS.get(parent.tag if child.tag == "value" else child.tag)):
            yield name, (*path, child)


def point_cells(track: list[Element]) -> pd.DataFrame:
    """The text of each channel at each point."""
    rows = [
        {CHANNELS[key]: value for key, value in point.attributes.items() if key in CHANNELS}
        | {name: path[-1].text for name, path in channel_paths(point)}
        for point in track
    ]
    return pd.DataFrame(rows, np.arange(len(rows)), dtype="string")


def _sport(activity: Element, creator: str) -> str:
    sport = activity.attributes.get("Sport", "") or activity.text_at("type")
    if "strava" in creator.lower():
        sport = STRAVA_TYPES.get(sport, sport)
    if sport.lower() not in ("", "other"):
        return sport
    device = f"{creator} {activity.text_at('creator', 'name')} {activity.text_at('notes')}"
    return next((machine for pattern, machine in MACHINES.items() if re.search(pattern, device, re.I)), sport)
