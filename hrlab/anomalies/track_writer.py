"""Put repairs into a TCX or GPX file in place: only the repaired values and their laps' summaries change."""

import codecs
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.record_repairs import (
    CHANNELS,
    Statistic,
    differs,
    each_second,
    record_seconds,
    repaired_values,
    revised_summary,
)
from hrlab.workouts.readers import tracks
from hrlab.workouts.readers.tables.dates import stamp_seconds
from hrlab.workouts.readers.xml_tree import Element, parse, root_tag

SUMMARIES: dict[str, dict[str, Statistic]] = {
    "hr": {"averageheartratebpm": np.mean, "maximumheartratebpm": np.max},
    "power": {"avgwatts": np.mean, "maxwatts": np.max},
}
# The schemas fix the order of elements: a new heart rate goes before these, and anything else goes last.
AFTER_HEART_RATE = ("cadence", "sensorstate", "extensions", "cad", "speed", "course", "bearing")
WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
TAG = re.compile(rb"""<([^\s/>]+)(?:"[^"]*"|'[^']*'|[^>"'])*>""")
Path = tuple[Element, ...]  # from a point or a lap down to the element that holds a value


@dataclass
class _Editor:
    """Gathers changes to the bytes of an XML file, and makes them at the end."""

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

    def edited(self) -> bytes:
        pieces, done = [], 0
        for start, end, text in sorted(self.edits):
            pieces += [self.data[done:start], text]
            done = end
        return b"".join([*pieces, self.data[done:]])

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
        return data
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
            editor.store(paths[row][channel], new[row])
        else:
            editor.add(points[row], example, new[row], AFTER_HEART_RATE if channel == "hr" else ())
    row_of = {point: row for row, point in enumerate(points)}
    for lap in tree.outermost("lap"):
        rows = [row_of[point] for point in tracks.points(lap) if point in row_of]
        if differs(old[rows], new[rows]).any():
            _update_lap(editor, lap, channel, *(each_second(seconds[rows], v[rows]) for v in (old, new)))
    return editor.edited()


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
    """`data`, the TCX or GPX file that `cleaned` was read from, with its repairs."""
    if wide := WIDE.get(data[:2]):
        return repaired_track(data.decode(wide).encode(), cleaned).decode().encode(wide)
    for channel in CHANNELS:
        if differs(cleaned.raw.channel(channel), cleaned.workout.channel(channel)).any():
            data = _repair_channel(data, cleaned, channel)
    return data


def track_suffix(data: bytes) -> str | None:
    """`.tcx` or `.gpx`, if that is what `data` is."""
    head = data[: 1 << 16].decode(WIDE.get(data[:2], "utf-8"), "replace")
    return tracks.ROOTS.get(root_tag(head.lstrip("\ufeff")))
