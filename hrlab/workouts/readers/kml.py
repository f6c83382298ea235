"""KML, as OpenTracks and Google Earth write it: one workout for each placemark that has timed tracks."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.document import Document, NotAWorkout
from hrlab.workouts.readers.streams import as_numbers
from hrlab.workouts.readers.tables.dates import has_zone, stamp_seconds
from hrlab.workouts.readers.tracks import CHANNELS
from hrlab.workouts.readers.xml_tree import Element, read_tree
from hrlab.workouts.sports import known_sport
from hrlab.workouts.workout import Records, Stated

COORDINATES = ("longitude", "latitude", "altitude")
# Distance is left out, since OpenTracks writes each point's own share and other apps a running total.
SENSORS = ("hr", "power", "cadence", "speed", "temperature")
MIN_TIMED_POINTS = 30  # fewer are markers or photos, not a recording


def read(document: Document) -> Iterator[Records]:
    """Each timed track of a KML file."""
    tree = read_tree(document)
    placemarks = list(tree.outermost("placemark"))
    found = [
        (placemark, segments)
        for placemark in placemarks
        if (
            segments := [
                cells for track in placemark.outermost("track") if len(cells := _cells(track, document))
            ]
        )
    ]
    if not found and len(points := _timed_points(placemarks)) >= MIN_TIMED_POINTS:
        found = [(next(tree.outermost("document"), tree), [points])]
    if not found:
        cause = document.warnings[-1] if document.warnings else "it may be a planned route or a map"
        raise NotAWorkout(f"the KML file holds no track with times: {cause}")
    for parent, segments in found:
        cells = pd.concat(segments, ignore_index=True)
        stamps = cells.pop("time")
        time_s = stamp_seconds(stamps, document.settings.day_first)
        ends = np.cumsum([len(segment) for segment in segments])
        yield assemble(
            time_s,
            {str(name): as_numbers(text, str(name), document) for name, text in cells.items()},
            _sport(parent),
            pauses_s=[(time_s[end - 1], time_s[end]) for end, _ in pairwise(ends)],
            stated=Stated(zoned=has_zone(stamps.iloc[0])),
        )


def _cells(track: Element, document: Document) -> pd.DataFrame:
    """The text of each channel at each time of one segment."""
    times = [child.text for child in track.children if child.tag == "when" and child.end >= 0]
    places = [child.text.split() for child in track.children if child.tag == "coord" and child.end >= 0]
    cells = _located(times, places)
    for array in track.outermost("simplearraydata"):
        name = CHANNELS.get(array.attributes.get("name", "").lower().replace(" ", ""))
        if name in SENSORS:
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
    rows = pd.DataFrame([dict(zip(COORDINATES, place, strict=False)) for place in places], dtype="string")
    return rows.reindex(range(len(times))).assign(time=pd.Series(times, dtype="string"))


def _sport(parent: Element) -> str:
    """OpenTracks gives it in English as `activityType`, and in the phone's language as `type`."""
    data = {item.attributes.get("name"): item.text_at("value") for item in parent.outermost("data")}
    return data.get("activityType") or data.get("type") or known_sport(parent.text_at("name")) or ""
