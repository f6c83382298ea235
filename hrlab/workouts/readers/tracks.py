"""TCX and GPX, in one pass and by local names, so that any prefix or vendor's namespace will do."""

import re
import xml.sax
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import defusedxml.sax
import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.document import Document, NotAWorkout
from hrlab.workouts.readers.tables.dates import dates
from hrlab.workouts.sports import is_indoor, known_sport
from hrlab.workouts.workout import Records

ROOTS = ("gpx", "trainingcenterdatabase")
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
MAX_DEPTH = 100


@dataclass
class Activity:
    sport: str
    name: str = ""
    points: list[dict[str, str]] = field(default_factory=list)


class _Collector(xml.sax.ContentHandler):
    """Gathers the text of each point of each activity, and passes over routes, courses and waypoints."""

    def __init__(self) -> None:
        self.activities: list[Activity] = []
        self.creator = ""
        self._path: list[str] = []
        self._text: list[str] = []
        self._activity: Activity | None = None
        self._point: dict[str, str] | None = None

    def startElement(self, name: str, attrs: Any) -> None:
        tag = name.rpartition(":")[2].lower()
        if not self._path:
            if tag not in ROOTS:
                raise NotAWorkout(f"this XML file is <{name[:40]}>, not TCX or GPX")
            self.creator = attrs.get("creator", "")
        elif len(self._path) > MAX_DEPTH:
            raise HrlabError(f"the XML is nested more than {MAX_DEPTH} deep")
        self._path.append(tag)
        self._text.clear()
        if tag in POINTS and self._activity:
            self._point = {CHANNELS[key]: value for key, value in attrs.items() if key in CHANNELS}
        elif tag in ACTIVITIES and self._activity is None:
            self._activity = Activity(attrs.get("Sport", ""))
            self.activities.append(self._activity)

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag, text = self._path.pop(), "".join(self._text).strip()
        self._text.clear()
        if self._activity is None:
            return
        if tag in POINTS and self._point is not None:
            self._activity.points.append(self._point)
            self._point = None
        elif self._point is not None:
            if text and (channel := CHANNELS.get(self._path[-1] if tag == "value" else tag)):
                self._point[channel] = text
        elif tag in ACTIVITIES and not set(ACTIVITIES) & set(self._path):
            self._activity = None
        elif (self._path[-1], tag) == ("trk", "type"):
            self._activity.sport = text
        elif (self._path[-1], tag) in (("trk", "name"), ("plan", "name")):
            self._activity.name = text


def read(document: Document) -> Iterator[Records]:
    collector = _collect(document)
    recorded = [activity for activity in collector.activities if any("time" in p for p in activity.points)]
    if not recorded:
        cause = document.warnings[-1] if document.warnings else "it may be a planned route or a summary"
        raise NotAWorkout(f"the file holds no track points with a time: {cause}")
    for activity in recorded:
        yield _records(document, activity, collector.creator)


def _collect(document: Document) -> _Collector:
    collector = _Collector()
    text = re.sub(r"<\?xml [^>]*>", "", document.text().lstrip(), count=1)  # it is decoded already
    text = re.sub(r"&(?!(?:amp|lt|gt|quot|apos|#\w+);)", "&amp;", text)  # as in "Hills & coffee", or &nbsp;
    try:
        defusedxml.sax.parseString(text.encode(errors="replace"), collector)
    except defusedxml.DefusedXmlException:
        raise HrlabError("the XML declares entities, which are never expanded; remove its DOCTYPE") from None
    except xml.sax.SAXParseException as error:
        where = f"line {error.getLineNumber()} ({error.getMessage()})"
        document.warn(f"the XML is damaged or cut short at {where}, and was read up to there")
    return collector


def _records(document: Document, activity: Activity, creator: str) -> Records:
    cells = pd.DataFrame(activity.points, dtype="string")
    time_s, _ = dates(cells.pop("time").fillna(""), document.settings.day_first)
    channels = {}
    for name, text in cells.items():
        values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        if len(unread := text[values.isna() & text.notna()]):
            document.warn(f"values of {name} such as {unread.iloc[0][:30]!r} are not numbers: left missing")
        channels[str(name)] = values.to_numpy(float, na_value=np.nan)
    sport = (
        STRAVA_TYPES.get(activity.sport, activity.sport) if "strava" in creator.lower() else activity.sport
    )
    records = assemble(time_s, channels, sport, meta={"indoor": True} if is_indoor(creator) else {})
    if records.sport == "unknown":
        records.sport = known_sport(activity.name) or "unknown"
    return records
