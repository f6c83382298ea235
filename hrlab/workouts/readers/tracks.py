"""TCX and GPX: one workout for each activity or track. Routes, courses and waypoints are passed over."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.document import BadPart, Document, NotAWorkout
from hrlab.workouts.readers.streams import as_numbers
from hrlab.workouts.readers.tables.dates import has_zone, stamp_seconds
from hrlab.workouts.readers.xml_tree import Element, read_tree
from hrlab.workouts.sources import UNREADABLE, describe
from hrlab.workouts.sport_ids import STRAVA, label_of
from hrlab.workouts.sports import is_indoor, known_sport, normalise_sport
from hrlab.workouts.workout import Records, Stated

ROOTS = {"gpx": ".gpx", "trainingcenterdatabase": ".tcx"}
ACTIVITIES = ("activity", "transition", "trk")
POINTS = ("trackpoint", "trkpt")
TAGS = {
    "time": "time",
    "hr": "hr heartrate heartratebpm heart_rate bpm pulse",
    "power": "watts power powerinwatts pwr",
    "cadence": "cad cadence runcadence",
    "speed": "speed",
    "distance": "distancemeters distance",
    "altitude": "ele altitudemeters",
    "temperature": "atemp temp temperature",
    "latitude": "lat latitudedegrees",
    "longitude": "lon longitudedegrees",
}
CHANNELS = {tag: name for name, tags in TAGS.items() for tag in tags.split()}


def read(document: Document) -> Iterator[Records | BadPart]:
    """A workout for each activity or track that has times."""
    tree = read_tree(document)
    activities = [(activity, point_cells(points(activity))) for activity in tree.outermost(*ACTIVITIES)]
    if not any("time" in cells for _, cells in activities):
        cause = document.warnings[-1] if document.warnings else "it may be a planned route or a summary"
        raise NotAWorkout(f"the file holds no track points with a time: {cause}")
    root = tree.children[0]
    document.format = ROOTS.get(root.tag, "").lstrip(".")
    creator = f"{root.attributes.get('creator', '')} {root.text_at('author', 'name')}"
    for number, (activity, cells) in enumerate(activities, 1):
        if "time" in cells:
            yield _records(activity, cells, creator, document)
        elif activity.tag == "activity" or len(cells):
            yield BadPart(f"track {number} has no points with a time; it may be a planned route or a summary")


def _records(activity: Element, cells: pd.DataFrame, creator: str, document: Document) -> Records:
    stamps = cells.pop("time")
    time_s = stamp_seconds(stamps, document.settings.day_first)
    channels = {str(name): as_numbers(text, str(name), document) for name, text in cells.items()}
    device = f"{creator} {activity.text_at('creator', 'name')} {activity.text_at('notes')}"
    return assemble(
        time_s,
        channels,
        _sport(activity),
        _pauses(activity, time_s),
        meta={"indoor": True} if is_indoor(creator) else {},
        stated=Stated(device=device, zoned=has_zone(stamps.dropna().iloc[0])),
    )


def _pauses(activity: Element, time_s: np.ndarray) -> list[tuple[float, float]]:
    """A TCX lap starts a new track after each pause. A new segment of a GPX track need not mean one."""
    laps = [list(lap.outermost("track")) for lap in activity.outermost("lap")]
    resumed = {point for tracks in laps for track in tracks[1:] for point in points(track)[:1]}
    rows = [row for row, point in enumerate(points(activity)) if row and point in resumed] if resumed else []
    return [(time_s[row - 1], time_s[row]) for row in rows]


def read_companion(document: Document) -> list[Records | BadPart]:
    """The tracks of a file that is read with another, which must go on if this one is bad."""
    try:
        tracks = [track for track in read(document) if isinstance(track, Records)]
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


def _sport(activity: Element) -> str:
    """The stated sport. TCX knows only running and biking, so for another the name may say more."""
    if activity.tag == "transition":
        return activity.tag
    sport = label_of(STRAVA, activity.attributes.get("Sport", "") or activity.text_at("type"))
    if normalise_sport(sport) != "unknown":
        return sport
    plan = activity.text_at("training", "plan", "name")
    return known_sport(activity.text_at("name") or plan) or sport
