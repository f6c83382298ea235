"""One pass over Apple Health's `export.xml`, for its workouts and the samples that they can use.

The file is scanned with patterns, not parsed. Real exports run to gigabytes, and several versions of iOS
write XML that no parser accepts: a broken DOCTYPE, repeated attributes, control characters.
"""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.streams import Streams
from hrlab.workouts.readers.tables.dates import stamp_seconds
from hrlab.workouts.readers.xml_tree import ENTITIES
from hrlab.workouts.settings import MB
from hrlab.workouts.sources import UNREADABLE
from hrlab.workouts.units import factor

# Each type of sample, and the channel whose units it has.
QUANTITIES = {
    "HeartRate": "hr",
    "RestingHeartRate": "hr",
    "RunningPower": "power",
    "CyclingPower": "power",
    "CyclingFunctionalThresholdPower": "power",
    "RunningSpeed": "speed",
    "CyclingSpeed": "speed",
    "RowingSpeed": "speed",
    "CyclingCadence": "cadence",
    "DistanceWalkingRunning": "distance",
    "DistanceCycling": "distance",
    "DistanceRowing": "distance",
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


@dataclass
class Scan:
    """What the export holds."""

    workouts: list[str] = field(default_factory=list)  # the XML of each
    samples: dict[str, list[np.ndarray]] = field(default_factory=dict)  # blocks of SAMPLE, by type
    sources: dict[str, int] = field(default_factory=dict)  # the number of each app or device


def scan(document: Document) -> Scan:
    """Pass once through an export, and collect its workouts and the records that they may need."""
    found, block = Scan(), b""
    for block in _blocks(document):
        if b"<!ENTITY" in block:
            raise HrlabError(ENTITIES)
        found.workouts += [xml.decode(errors="replace") for xml in WORKOUT.findall(block)]
        by_type = defaultdict(list)
        for attributes, kind in RECORD.findall(block):
            by_type[kind].append(attributes)
        for kind, records in by_type.items():
            samples = _samples(records, kind.decode(), found.sources, document)
            found.samples.setdefault(kind.decode(), []).append(samples)
    if b"</HealthData>" not in block:
        document.warn("the export is cut short, and was read up to there")
    return found


def scan_route(document: Document) -> Streams | None:
    """A route in which every point has Apple's own fields, at a twentieth of the GPX reader's cost. Else None."""
    try:
        data = document.data()
        track = data[data.index(b"<trk>") : data.rindex(b"</trk>")]
        cells = {
            name: found for name, pattern in ROUTE_FIELDS.items() if (found := re.findall(pattern, track))
        }
        if (
            b"<!ENTITY" in data
            or b"hr>" in track
            or set(map(len, cells.values())) != {track.count(b"<trkpt")}
        ):
            return None
        time_s = np.array(cells.pop("time")).astype("datetime64[ms]").astype(float) / 1000
    except (ValueError, KeyError, HrlabError, *UNREADABLE):
        return None
    return {name: (time_s, _numbers(column)) for name, column in cells.items()}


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
    start_s, end_s = apple_seconds(column(b"startDate")), apple_seconds(column(b"endDate"))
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
        return np.array(
            [float(c.replace(b",", b".")) if re.fullmatch(rb"-?\d+([.,]\d+)?", c) else np.nan for c in cells]
        )


def apple_seconds(stamps: list[bytes]) -> np.ndarray:
    """Unix seconds. Apple's usual spelling is taken apart by position, which is twenty times as fast."""
    cells = np.array(stamps)
    if cells.dtype.itemsize == len(STAMP):
        letters = cells.view("u1").reshape(len(cells), -1)
        zone = letters[:, 21:].astype(int) - ord("0")
        if ((zone >= 0) & (zone <= 9)).all():
            zone_s = zone @ [36000, 3600, 600, 60] * np.where(letters[:, 20] == ord("-"), -1, 1)
            try:
                return cells.astype("S19").astype("datetime64[s]").astype(float) - zone_s
            except ValueError:
                pass
    return stamp_seconds(stamp.decode(errors="replace") for stamp in stamps)
