"""Put repairs into a TCX or GPX file in place: only the repaired values and their laps' summaries change."""

import html
import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from hrlab.errors import HrlabError
from hrlab.workouts.readers import tracks
from hrlab.workouts.readers.tables.cells import stamp_seconds
from hrlab.workouts.readers.xml_tree import ENTITIES, Element, parse
from hrlab.workouts.sources import Document
from hrlab.workouts.writers.records import Repair, Statistic, differs, each_second, revised_summary, spliced

SUMMARIES: dict[str, dict[str, Statistic]] = {
    "hr": dict.fromkeys(("averageheartratebpm", "avgheartrate"), np.mean)
    | dict.fromkeys(("maximumheartratebpm", "maxheartrate"), np.max),
    "power": {"avgwatts": np.mean, "maxwatts": np.max},
}
SUMMARISED = ("lap", "trk")  # a GPX track has its summary in Garmin's TrackStatsExtension
# The schemas fix the order of elements: a new heart rate goes before these, and anything else goes last.
AFTER_HEART_RATE = ("cadence", "sensorstate", "extensions", "cad", "speed", "course", "bearing")
WIDE = {b"\xff\xfe": "utf-16-le", b"<\0": "utf-16-le", b"\xfe\xff": "utf-16-be", b"\0<": "utf-16-be"}
TAG = re.compile(rb"""<([^\s/>]+)(?:"[^"]*"|'[^']*'|[^>"'])*>""")
Chain = tuple[Element, ...]  # from a point or a lap down to the element that holds a value

DECLARATION = re.compile(r"\A[\s\ufeff]*(<\?xml\s[^>]*>)?")
CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# An ampersand and the reference that it may begin. In comments and CDATA it is an ordinary character.
REFERENCE = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|(&(?:#?\w+;)?)", re.S)
# Apps use these prefixes of Garmin's extensions without declaring them.
NAMESPACES = {
    "gpxtpx": "http://www.garmin.com/xmlschemas/TrackPointExtension/v1",
    "gpxx": "http://www.garmin.com/xmlschemas/GpxExtensions/v3",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


def _well_formed(data: bytes) -> bytes:
    """`data` itself if it is well-formed XML, or else a mended copy in UTF-8.

    Raises `HrlabError` if it cannot be mended, as when it is cut short.
    """
    if not _fault(data):
        return data
    text = DECLARATION.sub("", CONTROL_CHARACTER.sub("", Document.of(data).text()))
    text = REFERENCE.sub(_escaped, text)
    for prefix, address in NAMESPACES.items():
        if re.search(rf"[<\s]{prefix}:", text) and f"xmlns:{prefix}" not in text:
            text = re.sub(r"<[A-Za-z][^\s>]*", rf'\g<0> xmlns:{prefix}="{address}"', text, count=1)
    mended = f'<?xml version="1.0" encoding="UTF-8"?>{text}'.encode(errors="replace")
    if fault := _fault(mended):
        raise HrlabError(f"the XML is damaged or cut short, and other tools would refuse a copy ({fault})")
    return mended


def _escaped(match: re.Match[str]) -> str:
    return html.escape(CONTROL_CHARACTER.sub("", html.unescape(match[1]))) if match[1] else match[0]


def _fault(data: bytes) -> str:
    """What a strict parser says is wrong with `data`, if anything."""
    try:
        ElementTree.fromstring(data)
    except DefusedXmlException:
        raise HrlabError(ENTITIES) from None
    except (ParseError, ValueError, LookupError) as error:  # the last two for an encoding that it lacks
        return str(error)
    return ""


@dataclass
class _Editor:
    """Gathers changes to the bytes of an XML file."""

    data: bytes
    edits: list[tuple[int, int, bytes]] = field(default_factory=list)

    def store(self, path: Chain, value: float) -> None:
        """Replace a value, or remove its element for NaN."""
        if np.isfinite(value):
            self.edits.append((self._start_tag(path[-1]).end(), path[-1].end, b"%d" % round(value)))
            return
        element = path[-2] if path[-1].tag == "value" and len(path) > 1 else path[-1]
        start = element.start
        while self.data[start - 1 : start].isspace():
            start -= 1
        self.edits.append((start, self.data.index(b">", element.end) + 1, b""))

    def add(self, point: Element, example: Chain, value: float, before: tuple[str, ...]) -> None:
        """Give `point` a value, in the elements that another point has for it."""
        parent, missing = point, list(example)
        while missing and (child := parent.find(missing[0].tag)):
            parent, missing = child, missing[1:]
        text = b"%d" % round(value)
        for tag in map(self._start_tag, reversed(missing)):
            text = tag[0] + text + b"</" + tag[1] + b">"
        own = self._start_tag(parent)
        if own[0].endswith(b"/>"):
            self.edits.append((own.end() - 2, own.end(), b">" + text + b"</" + own[1] + b">"))
        else:
            place = next((child.start for child in parent.children if child.tag in before), parent.end)
            self.edits.append((place, place, text))

    def _start_tag(self, element: Element) -> re.Match[bytes]:
        match = TAG.match(self.data, element.start)
        assert match, "the parser found a tag here"
        return match


def _number(path: Chain | None) -> float:
    return float(pd.to_numeric(path[-1].text.replace(",", "."), errors="coerce")) if path else np.nan


def _repair_points(data: bytes, repair: Repair) -> bytes:
    channel = repair.channel
    tree, editor = parse(data, "iso-8859-1")[0], _Editor(data)  # only ASCII matters, and any byte will do
    activities = [tracks.points(activity) for activity in tree.outermost(*tracks.ACTIVITIES)]
    points = [point for own in activities for point in own]
    paths = [dict(tracks.channel_paths(point)) for point in points]
    example = next((own[channel] for own in paths if channel in own), None)
    if example is None:
        raise HrlabError(f"none of its track points holds {'heart rate' if channel == 'hr' else channel}")
    unix_s = stamp_seconds(own["time"][-1].text if "time" in own else None for own in paths)
    groups = np.split(np.arange(len(points)), np.cumsum([len(own) for own in activities]))
    timed = [rows for group in groups if len(rows := group[np.isfinite(unix_s[group])])]
    seconds = repair.record_seconds(unix_s, timed)
    old = np.array([_number(own.get(channel)) for own in paths])
    if channel == "hr":
        old[old == 0] = np.nan
    new = repair.applied_to(seconds, old)
    for row in np.flatnonzero(differs(old, new)):
        if channel in paths[row]:
            for name, path in tracks.channel_paths(points[row]):  # some apps write it in two extensions
                if name == channel:
                    editor.store(path, new[row])
        else:
            editor.add(points[row], example, new[row], AFTER_HEART_RATE if channel == "hr" else ())
    row_of = {point: row for row, point in enumerate(points)}
    for lap in tree.outermost(*SUMMARISED):
        rows = [row_of[point] for point in tracks.points(lap) if point in row_of]
        before, after = (each_second(seconds[rows], values[rows]) for values in (old, new))
        for tag, statistic in SUMMARIES[channel].items() if differs(old[rows], new[rows]).any() else ():
            for path in ((element, *element.outermost("value")) for element in lap.outermost(tag)):
                revised = revised_summary(stored := _number(path), statistic, before, after)
                if np.isfinite(stored) and revised != stored:
                    editor.store(path, revised)
    return spliced(data, editor.edits)


def repair_track(data: bytes, repair: Repair) -> bytes:
    """The TCX or GPX file `data` with `repair`, as well-formed XML."""
    data = _well_formed(data)
    if wide := WIDE.get(data[:2]):
        return _well_formed(_repair_points(data.decode(wide).encode(), repair).decode().encode(wide))
    return _well_formed(_repair_points(data, repair))
