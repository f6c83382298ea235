"""Put repairs into a TCX or GPX file in place: only the repaired values and their laps' summaries change."""

import codecs
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.record_repairs import (
    Statistic,
    changed_channels,
    differs,
    each_second,
    record_seconds,
    repaired_values,
    revised_summary,
    spliced,
)
from hrlab.anomalies.well_formed import well_formed
from hrlab.errors import HrlabError
from hrlab.workouts.readers import tracks
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.tables.dates import stamp_seconds
from hrlab.workouts.readers.xml_tree import Element, parse, root_tag

SUMMARIES: dict[str, dict[str, Statistic]] = {
    "hr": dict.fromkeys(("averageheartratebpm", "avgheartrate"), np.mean)
    | dict.fromkeys(("maximumheartratebpm", "maxheartrate"), np.max),
    "power": {"avgwatts": np.mean, "maxwatts": np.max},
}
SUMMARISED = ("lap", "trk")  # a GPX track has its summary in Garmin's TrackStatsExtension
# The schemas fix the order of elements: a new heart rate goes before these, and anything else goes last.
AFTER_HEART_RATE = ("cadence", "sensorstate", "extensions", "cad", "speed", "course", "bearing")
WIDE = {
    codecs.BOM_UTF16_LE: "utf-16-le",
    b"<\0": "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"\0<": "utf-16-be",
}
TAG = re.compile(rb"""<([^\s/>]+)(?:"[^"]*"|'[^']*'|[^>"'])*>""")
Path = tuple[Element, ...]  # from a point or a lap down to the element that holds a value


@dataclass
class _Editor:
    """Gathers changes to the bytes of an XML file."""

    data: bytes
    edits: list[tuple[int, int, bytes]] = field(default_factory=list)

    def store(self, path: Path, value: float) -> None:
        """Replace a value, or remove its element for NaN."""
        if np.isfinite(value):
            self.edits.append((self._start_tag(path[-1]).end(), path[-1].end, b"%d" % round(value)))
            return
        element = path[-2] if path[-1].tag == "value" and len(path) > 1 else path[-1]
        start = element.start
        while self.data[start - 1 : start].isspace():
            start -= 1
        self.edits.append((start, self.data.index(b">", element.end) + 1, b""))

    def add(self, point: Element, example: Path, value: float, before: tuple[str, ...]) -> None:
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


def _number(path: Path | None) -> float:
    return float(pd.to_numeric(path[-1].text.replace(",", "."), errors="coerce")) if path else np.nan


def _repair_channel(data: bytes, cleaned: Cleaned, channel: str) -> bytes:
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
    seconds = record_seconds(cleaned.raw, unix_s, timed)
    old = np.array([_number(own.get(channel)) for own in paths])
    if channel == "hr":
        old[old == 0] = np.nan
    new = repaired_values(cleaned, channel, seconds, old)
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
        if differs(old[rows], new[rows]).any():
            _update_lap(editor, lap, channel, *(each_second(seconds[rows], v[rows]) for v in (old, new)))
    return spliced(data, editor.edits)


def _update_lap(editor: _Editor, lap: Element, channel: str, before: np.ndarray, after: np.ndarray) -> None:
    for tag, statistic in SUMMARIES[channel].items():
        for element in lap.outermost(tag):
            path = (element, *element.outermost("value"))
            stored = _number(path)
            if (
                np.isfinite(stored)
                and (revised := revised_summary(stored, statistic, before, after)) != stored
            ):
                editor.store(path, revised)


def repaired_track(data: bytes, cleaned: Cleaned) -> bytes:
    """`data`, the TCX or GPX file that `cleaned` was read from, with its repairs, as well-formed XML."""
    if not (channels := changed_channels(cleaned)):
        return data
    data = well_formed(data)
    wide = WIDE.get(data[:2])
    narrow = data.decode(wide).encode() if wide else data
    for channel in channels:
        narrow = _repair_channel(narrow, cleaned, channel)
    return well_formed(narrow.decode().encode(wide) if wide else narrow)


def track_suffix(data: bytes) -> str | None:
    """`.tcx` or `.gpx`, if that is what `data` is."""
    return tracks.ROOTS.get(root_tag(Document.of(data).text_head))
