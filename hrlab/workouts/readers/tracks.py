"""Tracks in XML: TCX, GPX, KML and TrainingPeaks' PWX. Routes, courses and waypoints are passed over."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.clocks import between_events
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.tables.cells import has_zone, stamp_seconds
from hrlab.workouts.readers.values import as_numbers, channels_in, lenient_floats
from hrlab.workouts.readers.xml_tree import Element, read_tree
from hrlab.workouts.sources import UNREADABLE, BadPart, Document, NotAWorkout, Part, describe
from hrlab.workouts.sport_ids import STRAVA_IDS, label_of
from hrlab.workouts.sports import is_indoor, known_sport, normalise_sport
from hrlab.workouts.workout import Records

Lineage = tuple[Element, ...]  # each one is a child of the one before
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
TAGGED = {tag: name for name, tags in TAGS.items() for tag in tags.split()}

KML_COORDINATES = ("longitude", "latitude", "altitude")
# Distance is left out, since OpenTracks writes each point's own share and other apps a running total.
KML_SENSORS = ("hr", "power", "cadence", "speed", "temperature")
MIN_TIMED_POINTS = 30  # fewer are markers or photos, not a recording

PWX_FIELDS = "timeoffset hr pwr cad spd dist alt temp lat lon"
STOP_OR_START = r"(?i)stop|pause|start|resume"


def read(document: Document) -> Iterator[Part]:
    """A workout for each activity or track that has times."""
    tree = read_tree(document)
    activities = [(activity, _point_cells(points(activity))) for activity in tree.outermost(*ACTIVITIES)]
    if not any("time" in cells for _, cells in activities):
        cause = document.warnings[-1] if document.warnings else "it may be a planned route or a summary"
        raise NotAWorkout(f"the file holds no track points with a time: {cause}")
    root = tree.children[0]
    document.format = ROOTS.get(root.tag, "").lstrip(".")
    creator = f"{root.attributes.get('creator', '')} {root.text_at('author', 'name')}"
    for number, (activity, cells) in enumerate(activities, 1):
        if "time" in cells:
            time_s, channels, zoned = _measurements(cells, document)
            device = f"{creator} {activity.text_at('creator', 'name')} {activity.text_at('notes')}"
            meta, pauses_s = {"indoor": True} if is_indoor(creator) else {}, _pauses(activity, time_s)
            yield assemble(
                time_s, channels, _sport(activity), pauses_s, meta=meta, device=device, zoned=zoned
            )
        elif activity.tag == "activity" or len(cells):
            yield BadPart(f"track {number} has no points with a time; it may be a planned route or a summary")


def _measurements(cells: pd.DataFrame, document: Document) -> tuple[np.ndarray, dict[str, np.ndarray], bool]:
    """The Unix time and the channels of each point, and whether the times have a zone."""
    stamps = cells.pop("time")
    channels = {str(name): as_numbers(text, str(name), document) for name, text in cells.items()}
    zoned = any(map(has_zone, stamps.dropna()[:1]))
    return stamp_seconds(stamps, document.settings.day_first), channels, zoned


def _pauses(activity: Element, time_s: np.ndarray) -> list[tuple[float, float]]:
    """A TCX lap starts a new track after each pause. A new segment of a GPX track need not mean one."""
    laps = [list(lap.outermost("track")) for lap in activity.outermost("lap")]
    resumed = {point for tracks in laps for track in tracks[1:] for point in points(track)[:1]}
    rows = [row for row, point in enumerate(points(activity)) if row and point in resumed] if resumed else []
    return [(time_s[row - 1], time_s[row]) for row in rows]


def read_companion(document: Document) -> list[Part]:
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


def channel_paths(parent: Element, path: Lineage = ()) -> Iterator[tuple[str, Lineage]]:
    """Each channel of a point, with the elements that lead from the point down to its value."""
    for child in parent.children:
        if child.children:
            yield from channel_paths(child, (*path, child))
        elif child.text and (name := TAGGED.get(parent.tag if child.tag == "value" else child.tag)):
            yield name, (*path, child)


def _point_cells(track: list[Element]) -> pd.DataFrame:
    """The text of each channel at each point."""
    rows = [
        {TAGGED[key]: value for key, value in point.attributes.items() if key in TAGGED}
        | {name: path[-1].text for name, path in channel_paths(point)}
        for point in track
    ]
    return pd.DataFrame(rows, np.arange(len(rows)), dtype="string")


def _sport(activity: Element) -> str:
    """The stated sport. TCX knows only running and biking, so for another the name may say more."""
    if activity.tag == "transition":
        return activity.tag
    sport = label_of(STRAVA_IDS, activity.attributes.get("Sport", "") or activity.text_at("type"))
    if normalise_sport(sport) != "unknown":
        return sport
    plan = activity.text_at("training", "plan", "name")
    return known_sport(activity.text_at("name") or plan) or sport


def read_kml(document: Document) -> Iterator[Records]:
    """Each timed track of a KML file."""
    tree = read_tree(document)
    placemarks = list(tree.outermost("placemark"))
    found = []
    for mark in placemarks:
        tracks = (_kml_cells(track, document) for track in mark.outermost("track"))
        if segments := [cells for cells in tracks if len(cells)]:
            found.append((mark, segments))
    if not found and len(points := _timed_points(placemarks)) >= MIN_TIMED_POINTS:
        found = [(next(tree.outermost("document"), tree), [points])]
    if not found:
        cause = document.warnings[-1] if document.warnings else "it may be a planned route or a map"
        raise NotAWorkout(f"the KML file holds no track with times: {cause}")
    for parent, segments in found:
        time_s, channels, zoned = _measurements(pd.concat(segments, ignore_index=True), document)
        pauses_s = [(time_s[end - 1], time_s[end]) for end in np.cumsum(list(map(len, segments)))[:-1]]
        yield assemble(time_s, channels, _kml_sport(parent), pauses_s, zoned=zoned)


def _kml_cells(track: Element, document: Document) -> pd.DataFrame:
    """The text of each channel at each time of one segment."""
    times = [child.text for child in track.children if child.tag == "when" and child.end >= 0]
    places = [child.text.split() for child in track.children if child.tag == "coord" and child.end >= 0]
    cells = _located(times, places)
    for array in track.outermost("simplearraydata"):
        name = TAGGED.get(array.attributes.get("name", "").lower().replace(" ", ""))
        if name in KML_SENSORS:
            values = [value.text or None for value in array.outermost("value") if value.end >= 0]
            if len(values) != len(times):
                document.warn(
                    f"{name} has {len(values)} values for {len(times)} times, matched from the start"
                )
            cells[name] = pd.Series(values, dtype="string")
    return cells


def _timed_points(placemarks: list[Element]) -> pd.DataFrame:
    """Some services write a placemark for each point, in place of a track."""
    points = [
        (time, place.split(","))
        for mark in placemarks
        if (time := mark.text_at("timestamp", "when") or mark.text_at("timespan", "begin"))
        and (place := mark.text_at("point", "coordinates"))
    ]
    return _located([time for time, _ in points], [place for _, place in points])


def _located(times: list[str], places: list[list[str]]) -> pd.DataFrame:
    rows = pd.DataFrame([dict(zip(KML_COORDINATES, place, strict=False)) for place in places], dtype="string")
    return rows.reindex(range(len(times))).assign(time=pd.Series(times, dtype="string"))


def _kml_sport(parent: Element) -> str:
    """OpenTracks gives it in English as `activityType`, and in the phone's language as `type`."""
    data = {item.attributes.get("name"): item.text_at("value") for item in parent.outermost("data")}
    return data.get("activityType") or data.get("type") or known_sport(parent.text_at("name")) or ""


def read_pwx(document: Document) -> Iterator[Part]:
    """The workouts of a PWX file."""
    workouts = list(read_tree(document).outermost("workout"))
    if not workouts:
        raise HrlabError("; ".join(["the PWX file holds no workout", *document.warnings]))
    for workout in workouts:
        samples = pd.DataFrame([sample.fields() for sample in workout.outermost("sample") if sample.end >= 0])
        channels = channels_in(samples, PWX_FIELDS, document)
        if "time" not in channels:
            yield BadPart("the PWX workout has no samples, only a summary")
            continue
        written = workout.text_at("time")
        start_s = np.nan_to_num(stamp_seconds([written])[0])
        device = f"{workout.text_at('device', 'make')} {workout.text_at('device', 'model')}"
        time_s, pauses_s = start_s + channels.pop("time"), start_s + np.array(_pwx_pauses(workout))
        sport = workout.text_at("sporttype")
        yield assemble(time_s, channels, sport, pauses_s, device=device, zoned=has_zone(written))


def _pwx_pauses(workout: Element) -> list[tuple[float, float]]:
    events = [event for event in workout.outermost("event") if re.match(STOP_OR_START, event.text_at("type"))]
    is_stop = [event.text_at("type").lower().startswith(("stop", "pause")) for event in events]
    return between_events(lenient_floats([event.text_at("timeoffset") for event in events]), is_stop)
