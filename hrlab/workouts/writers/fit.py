"""FIT files: put a repair into a device's own, or write a workout as a new one."""

import re
import struct
from collections.abc import Iterator, Mapping

import numpy as np
from fitdecode import FIT_UTC_REFERENCE

from hrlab.errors import HrlabError
from hrlab.workouts import Workout, sport_ids
from hrlab.workouts.channels import squash
from hrlab.workouts.clocks import MAX_ZONE_S
from hrlab.workouts.readers.fit import FIELDS, session_rows, strap_beats, unix_times
from hrlab.workouts.readers.fit_messages import DEFINITION, MESSAGES, Field, FitFile, profile_fields
from hrlab.workouts.readers.streams import is_fuller
from hrlab.workouts.signals import spans
from hrlab.workouts.sports import is_indoor
from hrlab.workouts.writers.fit_editor import FitEditor, encoded, new_file
from hrlab.workouts.writers.fit_summaries import RecordChange, Summaries
from hrlab.workouts.writers.records import Repair, differs, each_second

DEVELOPER_NAMES = {"hr": r"heart|\bhr\b|pulse", "power": r"^(?!target).*(power|watts)"}
# An app's copy of a reading can be a second late. A field that typically differs by more is another sensor's.
MAX_COPY_DIFFERENCE = 2.0  # bpm or W
RECORD_FIELDS = {channel: names.split()[0] for channel, (_, names) in FIELDS.items()}
Values = Mapping[str, float | str]  # of a message's fields, in the profile's units or words


def _holds(readings: np.ndarray, recorded: np.ndarray) -> bool:
    """Whether a field's `readings` are what was `recorded`, and not those of another sensor."""
    both = (recorded > 0) & np.isfinite(readings)
    return bool(both.any() and np.median(np.abs(readings - recorded)[both]) <= MAX_COPY_DIFFERENCE)


def _repair_beats(fit: FitEditor, repair: Repair, seconds: np.ndarray) -> bool:
    """Repair the beats that a strap stored and sent later. Returns whether the workout has any."""
    field = profile_fields("hr")["filtered_bpm"]
    times, rates = strap_beats(fit.messages("hr"))
    beat_s = repair.whole_seconds(times[rates > 0] - np.nanmedian(fit.messages("record").time - seconds))
    if not np.isfinite(beat_s).any():
        return False
    stored = fit.messages("hr").values(field)
    if np.count_nonzero(stored > 0) != len(beat_s):
        raise HrlabError("some of the beats that its strap stored have no time")
    before, after = repair.at(beat_s)
    stored[stored > 0] = np.where(differs(before, after), after.round(), stored[stored > 0])
    fit.store(field, stored)
    return True


def repair_fit(data: bytes, repair: Repair) -> bytes:
    """The file with `repair` in the records' own field, apps' fields, a strap's beats and the summaries."""
    fit, channel, is_hr = FitEditor(data), repair.channel, repair.channel == "hr"
    messages, unix_s, summaries = fit.messages("record"), unix_times(fit), Summaries(fit)
    seconds = repair.record_seconds(unix_s, list(session_rows(fit, unix_s).values()))
    recorded, repaired = repair.at(seconds)
    native = profile_fields("record")[RECORD_FIELDS[channel]]

    def readings(field: Field) -> np.ndarray:
        values = messages.numbers(field)
        return np.where(np.isfinite(seconds) & ((values > 0) | (not is_hr)), values, np.nan)

    def write(field: Field, old: np.ndarray, new: np.ndarray) -> RecordChange:
        fit.store(field, np.where(differs(old, new), new, messages.numbers(field)))
        return RecordChange(channel, seconds, old, new)

    is_elsewhere = is_hr and _repair_beats(fit, repair, seconds)
    for field in fit.developer_fields("record"):
        is_named = field.native_number == native.key or re.search(DEVELOPER_NAMES[channel], field.name, re.I)
        if is_named and _holds(old := readings(field), recorded):
            summaries.revise_developers(field, write(field, old, repair.applied_to(seconds, old)))
            is_elsewhere = True

    old = readings(native)
    records = repair.raw.records
    is_from_beats = (
        is_hr and records and is_fuller(records.time_s[records.channel("hr") > 0], seconds[old > 0])
    )
    if _holds(old, recorded) and not is_from_beats:
        summaries.revise(write(native, old, repair.applied_to(seconds, old)))
    elif is_hr:
        # Heart rate came from single beats. RR intervals cannot be repaired, so the records then take all of it.
        write(native, old, repair.applied_to(seconds, old) if is_elsewhere else repaired.round())
        summaries.revise(RecordChange(channel, seconds, recorded, repaired))
    elif not is_elsewhere:
        raise HrlabError("no field of its records holds the power that was repaired")
    elif not (old > 0).any():
        summaries.revise(RecordChange(channel, seconds, recorded, repaired))
    return fit.sealed()


def _numbers(message: str, name: str) -> dict[str, int]:
    """The values of an enumerated field, by their words."""
    return {word: number for number, word in profile_fields(message)[name].words.items()}


def _stem(word: str) -> str:
    """The same for `ice_skate` and `ice_skating`."""
    return re.sub("e?(ing)?$", "", squash(word))


def _sport(workout: Workout) -> Values:
    """FIT's `sport` and `sub_sport`. Each is "generic" where FIT has no word for it."""
    synonyms = (word for word, others in sport_ids.FIT_SYNONYMS.items() if re.search(others, workout.sport))
    pairs = {_stem(word): ("generic", word) for word in _numbers("session", "sub_sport")}
    pairs |= {_stem(word): (word, "generic") for word in _numbers("session", "sport")}
    for sport, words in sport_ids.FIT_SUB_SPORTS.items():
        pairs |= {_stem(word): (sport, word) for word in words.split()}
    sport, sub_sport = pairs.get(_stem(next(synonyms, workout.sport)), ("generic", "generic"))
    sub_sport = workout.meta.get("sub_sport", sub_sport)
    if workout.meta.get("indoor") and not is_indoor(sub_sport):
        sub_sport = sport_ids.FIT_INDOORS.get(workout.sport, sub_sport)
    return {"sport": sport, "sub_sport": sub_sport}


def utc_offset_s(data: bytes) -> float:
    """How far the local time that a FIT file states is ahead of UTC. NaN if it states none."""
    activities = FitFile(data).messages("activity")
    offsets_s = activities.numbers("local_timestamp") - activities.time
    return next(iter(offsets_s[np.abs(offsets_s) <= MAX_ZONE_S]), np.nan)


def _activity(workout: Workout, first: int, ahead_s: float) -> Iterator[tuple[str, Values]]:
    """The messages of an activity of one lap, by name. `first` is the FIT time of its start."""
    last, running = first + len(workout) - 1, spans(~workout.paused)
    channels = {c: workout.channel(c).astype(float) / FIELDS[c][0] for c in filter(workout.has, FIELDS)}
    yield "file_id", {"type": "activity", "manufacturer": "development", "product": 0, "time_created": first}
    for start, end in running.tolist():
        yield "event", {"timestamp": first + start, "event": "timer", "event_type": "start"}
        for t in range(start, end):
            yield "record", {"timestamp": first + t} | {RECORD_FIELDS[c]: v[t] for c, v in channels.items()}
        yield "event", {"timestamp": first + end - 1, "event": "timer", "event_type": "stop_all"}
    timer_s = int((np.diff(running) - 1).sum())
    ending: dict[str, float | str] = {"timestamp": last, "event_type": "stop", "total_timer_time": timer_s}
    totals = ending | {"message_index": 0, "start_time": first, "total_elapsed_time": last - first}
    totals |= _sport(workout)
    if "distance" in channels:
        totals["total_distance"] = np.nanmax(channels["distance"])
    figures: dict[str, float | str] = {}
    seconds = np.where(workout.paused, np.nan, np.arange(len(workout)))
    for channel in filter(workout.has, ("hr", "power", "cadence")):
        if len(values := each_second(seconds, channels[channel])):
            name = RECORD_FIELDS[channel]
            figures |= {f"avg_{name}": values.mean(), f"max_{name}": values.max()}
    yield "lap", totals | {"event": "lap"} | figures
    totals |= {"event": "session", "first_lap_index": 0, "num_laps": 1}
    yield "session", totals | figures
    ending |= {"event": "activity", "local_timestamp": last + ahead_s}
    yield "activity", ending | {"num_sessions": 1, "type": "manual"}


def new_fit(workout: Workout, ahead_s: float = 0.0) -> bytes:
    """A FIT file with a record for each second of `workout`, whose local time is `ahead_s` later than its start.

    Raises `HrlabError` if the workout has no date, which FIT needs.
    """
    if workout.start is None or workout.start.timestamp() < FIT_UTC_REFERENCE:
        raise HrlabError("a FIT file needs a date, and these recordings have none")
    body, defined = bytearray(), ""
    for name, values in _activity(workout, int(workout.start.timestamp()) - FIT_UTC_REFERENCE, ahead_s):
        if name != defined:
            fields, defined = [MESSAGES[name].fields[profile_fields(name)[key].key] for key in values], name
            body += struct.pack("<BBBHB", DEFINITION, 0, 0, MESSAGES[name].mesg_num, len(fields))
            body += b"".join(bytes([f.def_num, f.base_type.size, f.base_type.identifier]) for f in fields)
        body.append(0)
        for field, value in zip(fields, values.values(), strict=True):
            if isinstance(value, str):
                value = _numbers(name, field.name).get(value, 0)
            number = (value + (field.offset or 0)) * (field.scale or 1)
            body += encoded(number, field.base_type.identifier, "<", field.base_type.size)
    return new_file(body)
