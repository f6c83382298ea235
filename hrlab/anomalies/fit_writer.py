"""Put repairs into a FIT file: only the repaired values, their summaries and the checksum change."""

import re
from collections.abc import Iterable

import numpy as np

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.fit_editor import Field, FitEditor
from hrlab.anomalies.fit_summaries import Change, Summaries
from hrlab.anomalies.record_repairs import (
    at_seconds,
    changed_channels,
    differs,
    record_seconds,
    repaired_values,
)
from hrlab.errors import HrlabError
from hrlab.workouts import Workout
from hrlab.workouts.readers.fit import FIELDS, session_rows, strap_beats, unix_times
from hrlab.workouts.readers.fit_messages import SIGNATURE
from hrlab.workouts.readers.streams import is_fuller

DEVELOPER_NAMES = {"hr": r"heart|\bhr\b|pulse", "power": r"^(?!target).*(power|watts)"}
# An app's copy of a reading can be a second late. A field that typically differs by more is another sensor's.
MAX_COPY_DIFFERENCE = 2.0  # bpm or W


def repaired_fit(data: bytes, cleaned: Cleaned) -> bytes:
    """`data`, the bytes of the FIT file that `cleaned` was read from, with its repairs.

    Any other format comes back as it is. Raises `HrlabError` for a file that cannot take the repairs.
    """
    if data[8:12] != SIGNATURE:
        return data
    fit = FitEditor(data)
    seconds, summaries = _seconds(fit, cleaned.raw), Summaries(fit)
    for channel in changed_channels(cleaned):
        _repair_channel(fit, summaries, cleaned, channel, seconds)
    return fit.sealed()


def fit_with_channels(data: bytes, workout: Workout, channels: Iterable[str]) -> bytes:
    """A FIT file whose records hold these `channels` of `workout`, which shares its clock.

    The averages and maxima of its laps and sessions are set to match. Raises `HrlabError` for a damaged file.
    """
    fit = FitEditor(data)
    seconds, summaries = _seconds(fit, workout), Summaries(fit)
    for channel in channels:
        field = _record_field(channel)
        old = fit.stored(field)
        new = np.where(np.isfinite(seconds), at_seconds(workout, channel, seconds) / FIELDS[channel][0], old)
        fit.store(field, new)
        summaries.replace(Change(channel, seconds, old, new))
    return fit.sealed()


def _seconds(fit: FitEditor, workout: Workout) -> np.ndarray:
    unix_s = unix_times(fit)
    return record_seconds(workout, unix_s, list(session_rows(fit, unix_s).values()))


def _record_field(channel: str) -> Field:
    field = Field.named("record", FIELDS[channel][1].split()[0])
    assert field, "the reader's fields are the profile's"
    return field


def _readings(fit: FitEditor, field: Field, channel: str, seconds: np.ndarray) -> np.ndarray:
    """(N,) a field's values in the workout's own records. A heart rate of 0 is missing."""
    values = fit.stored(field)
    return np.where(np.isfinite(seconds) & ((values > 0) | (channel != "hr")), values, np.nan)


def _holds(readings: np.ndarray, recorded: np.ndarray) -> bool:
    """Whether a field's `readings` are what was `recorded`, and not those of another sensor."""
    both = (recorded > 0) & np.isfinite(readings)
    return bool(both.any() and np.median(np.abs(readings - recorded)[both]) <= MAX_COPY_DIFFERENCE)


def _was_read_from_beats(raw: Workout, field_s: np.ndarray) -> bool:
    """Whether heart rate was read for clearly more of the workout than the seconds at which the field has it."""
    return raw.records is not None and is_fuller(raw.records.time_s[raw.records.channel("hr") > 0], field_s)


def _repair_channel(
    fit: FitEditor, summaries: Summaries, cleaned: Cleaned, channel: str, seconds: np.ndarray
) -> None:
    """Repair every place that holds the channel: the records' own field, apps' fields, and a strap's beats."""
    native = _record_field(channel)
    recorded, repaired = (at_seconds(workout, channel, seconds) for workout in (cleaned.raw, cleaned.workout))

    def write(field: Field, old: np.ndarray, new: np.ndarray) -> Change:
        fit.store(field, np.where(differs(old, new), new, fit.stored(field)))
        return Change(channel, seconds, old, new)

    is_elsewhere = channel == "hr" and _repair_beats(fit, cleaned, seconds)
    for field in fit.developer_fields("record"):
        is_named = field.native_number == native.key or re.search(DEVELOPER_NAMES[channel], field.name, re.I)
        if is_named and _holds(old := _readings(fit, field, channel, seconds), recorded):
            assert isinstance(field.key, tuple)
            change = write(field, old, repaired_values(cleaned, channel, seconds, old))
            summaries.revise_developers(field.key[0], change)
            is_elsewhere = True

    old = _readings(fit, native, channel, seconds)
    if _holds(old, recorded) and not (
        channel == "hr" and _was_read_from_beats(cleaned.raw, seconds[old > 0])
    ):
        summaries.revise(write(native, old, repaired_values(cleaned, channel, seconds, old)))
    elif channel == "hr":
        # Heart rate came from single beats. RR intervals cannot be repaired, so the records then take all of it.
        write(
            native, old, repaired_values(cleaned, channel, seconds, old) if is_elsewhere else repaired.round()
        )
        summaries.revise(Change(channel, seconds, recorded, repaired))
    elif not is_elsewhere:
        raise HrlabError("no field of its records holds the power that was repaired")
    elif not (old > 0).any():
        summaries.revise(Change(channel, seconds, recorded, repaired))


def _repair_beats(fit: FitEditor, cleaned: Cleaned, seconds: np.ndarray) -> bool:
    """Repair the beats that a strap stored and sent later. Returns whether the workout has any."""
    field = Field.named("hr", "filtered_bpm")
    assert field, "it is in the profile"
    times, rates = strap_beats(fit.messages("hr"))
    origin = np.nanmedian(fit.messages("record").time - seconds)
    beat_s = np.floor(times[rates > 0] - origin + 0.5)
    beat_s[(beat_s < 0) | (beat_s >= len(cleaned.raw))] = np.nan
    if not np.isfinite(beat_s).any():
        return False
    stored = fit.stored(field, None)
    if np.count_nonzero(stored > 0) != len(beat_s):
        raise HrlabError("some of the beats that its strap stored have no time")
    before, after = (at_seconds(workout, "hr", beat_s) for workout in (cleaned.raw, cleaned.workout))
    stored[stored > 0] = np.where(differs(before, after), after.round(), stored[stored > 0])
    fit.store(field, stored)
    return True
