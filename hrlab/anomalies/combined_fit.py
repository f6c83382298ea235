"""A new FIT activity file for a workout that was combined from several recordings."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from fitdecode import FIT_UTC_REFERENCE
from fitdecode.utils import compute_crc

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.fit_writer import fit_with_channels
from hrlab.errors import HrlabError
from hrlab.workouts import Workout
from hrlab.workouts.readers.fit import FIELDS
from hrlab.workouts.readers.fit_messages import DEFINITION, MESSAGES, SIGNATURE
from hrlab.workouts.spans import spans

HEADER_BYTES, PROTOCOL_VERSION, PROFILE_VERSION = 14, 0x20, 2100
Message = tuple[
    str, Mapping[str, float | str]
]  # its name, and its fields' values in the profile's units or words


def _messages(workout: Workout, first: int) -> Iterator[Message]:
    """All that an activity needs, with records that hold only their time. `first` is the FIT time of its start."""
    last, running = first + len(workout) - 1, spans(~workout.paused)
    yield "file_id", {"type": "activity", "manufacturer": "development", "product": 0, "time_created": first}
    for start, end in (running + first).tolist():
        yield "event", {"timestamp": start, "event": "timer", "event_type": "start"}
        yield from (("record", {"timestamp": second}) for second in range(start, end))
        yield "event", {"timestamp": end - 1, "event": "timer", "event_type": "stop_all"}
    timer_s = int((np.diff(running) - 1).sum())
    ending: dict[str, float | str] = {"timestamp": last, "event_type": "stop", "total_timer_time": timer_s}
    totals = ending | {"message_index": 0, "start_time": first, "total_elapsed_time": last - first}
    totals |= {"sport": workout.sport, "sub_sport": workout.meta.get("sub_sport", "generic")}
    if workout.has("distance"):
        totals["total_distance"] = float(np.nanmax(workout.channel("distance")))
    yield "lap", totals | {"event": "lap"}
    yield "session", totals | {"event": "session", "first_lap_index": 0, "num_laps": 1}
    yield "activity", ending | {"event": "activity", "num_sessions": 1, "type": "manual"}


def _encode(messages: Iterator[Message]) -> bytes:
    """The messages as a FIT file. A word that the profile lacks, such as a rare sport, is written as "generic"."""
    body, defined = bytearray(), ""
    for name, values in messages:
        if name != defined:
            by_name = {field.name: field for field in MESSAGES[name].fields.values()}
            fields, defined = [by_name[key] for key in values], name
            body += struct.pack("<BBBHB", DEFINITION, 0, 0, MESSAGES[name].mesg_num, len(fields))
            body += b"".join(bytes([f.def_num, f.base_type.size, f.base_type.identifier]) for f in fields)
        body.append(0)
        for field, value in zip(fields, values.values(), strict=True):
            if isinstance(value, str):
                value = next((number for number, word in field.type.enum.items() if word == value), 0)
            body += struct.pack(f"<{field.base_type.fmt}", round(value * (field.scale or 1)))
    header = struct.pack("<BBHI4s", HEADER_BYTES, PROTOCOL_VERSION, PROFILE_VERSION, len(body), SIGNATURE)
    data = header + struct.pack("<H", compute_crc(header)) + body
    return data + struct.pack("<H", compute_crc(data))


def combined_fit(cleaned: Cleaned) -> bytes:
    """A FIT file with a record for each second of the repaired workout, as one lap.

    Raises `HrlabError` if the workout has no date, which FIT needs.
    """
    workout = cleaned.workout
    if workout.start is None or workout.start.timestamp() < FIT_UTC_REFERENCE:
        raise HrlabError("a FIT file needs a date, and these recordings have none")
    first = int(workout.start.timestamp()) - FIT_UTC_REFERENCE
    workout = replace(workout, start=workout.start.replace(microsecond=0), records=None)
    return fit_with_channels(_encode(_messages(workout, first)), workout, filter(workout.has, FIELDS))
