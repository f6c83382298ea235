"""FIT activity files: one workout for each session."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from fitdecode import FIT_DATETIME_MIN, FIT_UTC_REFERENCE

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import UNTIMED, assemble, athlete_facts
from hrlab.workouts.readers.beats import beat_times, heart_rate_at_beats, sample_beats
from hrlab.workouts.readers.document import Document, NotAWorkout
from hrlab.workouts.readers.fit_messages import FitFile, Messages
from hrlab.workouts.sports import is_indoor, known_sport
from hrlab.workouts.units import SEMICIRCLE_DEG
from hrlab.workouts.workout import Records

# Each channel's factor, and its fields in order of preference.
FIELDS = {
    "hr": (1.0, "heart_rate"),
    "power": (1.0, "power"),
    "cadence": (1.0, "cadence"),
    "speed": (1.0, "enhanced_speed speed"),
    "distance": (1.0, "distance"),
    "altitude": (1.0, "enhanced_altitude altitude"),
    "temperature": (1.0, "temperature"),
    "latitude": (SEMICIRCLE_DEG, "position_lat"),
    "longitude": (SEMICIRCLE_DEG, "position_long"),
}
# Garmin's watches write each sensor's own reading in these fields, which the public profile does not name.
SENSOR_FIELDS = {"hr_wrist": 136, "hr_external": 144}
THRESHOLD_SPEED_FIELD = 37  # likewise, in the user's profile: the lactate threshold, in tenths of km/h
POWER_FIELD = 7
POWER_NAMES = ("power", "rp_power", "running power", "power2")
TICKS_A_SECOND = 1024


def read(document: Document) -> Iterator[Records]:
    fit = FitFile(document.data())
    kind = next(iter(fit.messages("file_id").labels("type")), "")
    records = fit.messages("record")
    if kind == "course" or (kind not in ("activity", "") and not len(records)):
        raise NotAWorkout(f"this is a FIT {kind} file, not a recorded activity")
    unix_s = unix_times(fit, document.settings.max_duration_h)
    if not np.isfinite(unix_s).any():
        raise HrlabError("; ".join(["the FIT file holds no records with a time", *fit.faults]))
    channels = _channels(fit, records, np.where(np.isfinite(unix_s), records.time, np.nan))
    sports, facts = _sessions(fit)[1], _athlete_facts(fit)
    virtual = any(map(is_indoor, fit.messages("file_id").labels("manufacturer")))
    warnings = list(fit.faults)
    if untimed := np.count_nonzero(np.isnan(unix_s)):
        warnings.append(UNTIMED.format(untimed, len(unix_s)))
    for number, rows in session_rows(fit, unix_s).items():
        own = {name: values[rows] for name, values in channels.items()}
        sport, sub_sport = sports[number]
        meta = facts | _setting(sub_sport, virtual, own)
        yield assemble(unix_s[rows], own, _sport(sport, sub_sport), warnings=list(warnings), meta=meta)


def unix_times(fit: FitFile, max_duration_h: float = np.inf) -> np.ndarray:
    """(N,) the records' times, without those from before the clock was set, or made up by damage.

    A device that never knew the date counts from its first record.
    """
    time = fit.messages("record").time
    if not np.isfinite(time).any():
        return time
    if (time >= FIT_DATETIME_MIN).sum() > len(time) / 2:
        time = np.where(time >= FIT_DATETIME_MIN, time, np.nan)
    if fit.faults:
        time = np.where(np.abs(time - np.nanmedian(time)) <= max_duration_h * 3600 / 2, time, np.nan)
    return np.where(time >= FIT_DATETIME_MIN, time + FIT_UTC_REFERENCE, time - np.nanmin(time))


def session_rows(fit: FitFile, unix_s: np.ndarray) -> dict[int, np.ndarray]:
    """The timed records of each session that has any, by its number."""
    timed = np.flatnonzero(np.isfinite(unix_s))
    session = np.searchsorted(_sessions(fit)[0][1:], fit.messages("record").time[timed], "right")
    return {int(number): timed[session == number] for number in np.unique(session)}


def _first_known(*choices: np.ndarray) -> np.ndarray:
    values = choices[0]
    for other in choices[1:]:
        values = np.where(np.isnan(values), other, values)
    return values


def _channels(fit: FitFile, records: Messages, time: np.ndarray) -> dict[str, np.ndarray]:
    channels = {
        name: scale * _first_known(*map(records.numbers, fields.split()))
        for name, (scale, fields) in FIELDS.items()
    }
    for name, number in SENSOR_FIELDS.items():
        if ((values := records.raw(number, width=1)[:, 0]) > 0).any():
            channels[name] = values
    for name, values in _packed_motion(records).items():
        channels[name] = _first_known(channels[name], values)
    if not (channels["power"] > 0).any():
        channels["power"] = _first_known(*_developer_power(fit, records), channels["power"])
    channels["hr"] = _first_known(sample_beats(time, *_strap_beats(fit.messages("hr"))), channels["hr"])
    if not (channels["hr"] > 0).any():
        rr_s = fit.messages("hrv").arrays("time").ravel()
        rr_s = rr_s[np.isfinite(rr_s)]
        from_beats = sample_beats(time, np.nanmin(time) + beat_times(rr_s), heart_rate_at_beats(rr_s))
        channels["hr"] = _first_known(from_beats, channels["hr"])
    return channels


def _twelve_bits(octets: np.ndarray) -> np.ndarray:
    """(N, 2K) numbers of 12 bits from (N, 3K) bytes."""
    low, middle, high = (octets[:, i : octets.shape[1] // 3 * 3 : 3] for i in range(3))
    return np.stack([low + middle % 16 * 256, middle // 16 + high * 16], axis=2).reshape(
        len(octets), 2 * low.shape[1]
    )


def _packed_motion(records: Messages) -> dict[str, np.ndarray]:
    """Speed and distance from `compressed_speed_distance`, whose distance wraps every 256 m."""
    packed = _twelve_bits(records.octets("compressed_speed_distance"))
    if packed.shape[1] != 2:
        return {}
    known = (packed < 4095).any(axis=1)
    distance = np.full(len(packed), np.nan)
    distance[known] = np.cumsum(np.diff(packed[known, 1], prepend=0) % 4096) / 16
    return {"speed": np.where(known, packed[:, 0] / 100, np.nan), "distance": distance}


def _developer_power(fit: FitFile, records: Messages) -> Iterator[np.ndarray]:
    described = fit.messages("field_description")
    keys = (
        "developer_data_index",
        "field_definition_number",
        "fit_base_type_id",
        "native_field_num",
        "scale",
    )
    for name, *numbers in zip(described.texts("field_name"), *map(described.numbers, keys), strict=True):
        developer, number, base_type, native, scale = numbers
        if (name.lower() in POWER_NAMES or native == POWER_FIELD) and np.isfinite(numbers[:3]).all():
            yield records.raw((int(developer), int(number)), int(base_type), 1)[:, 0] / (
                scale if scale > 0 else 1
            )


def _strap_beats(hr: Messages) -> tuple[np.ndarray, np.ndarray]:
    """The time and rate of each beat in `hr` messages, which a strap stores under water and sends later.

    They count ticks of the strap's clock, mostly as the low 12 bits. One with a timestamp ties the clocks.
    """
    moments = hr.time + np.nan_to_num(hr.numbers("fractional_timestamp"))
    whole_ticks = hr.arrays("event_timestamp") * TICKS_A_SECOND
    low_bits = _twelve_bits(hr.octets("event_timestamp_12"))
    times, rates, origin, last = [np.empty(0)], [np.empty(0)], np.nan, np.nan
    for moment, whole, low, bpm in zip(
        moments, whole_ticks, low_bits, hr.arrays("filtered_bpm"), strict=True
    ):
        ticks = whole[np.isfinite(whole)]
        if not len(ticks):
            ticks = last + np.cumsum(np.diff(low[np.isfinite(low)], prepend=last) % 4096)
        elif np.isfinite(moment):
            origin = moment - ticks[0] / TICKS_A_SECOND
        if count := min(len(ticks), len(bpm)):
            last = ticks[count - 1]
            times.append(origin + ticks[:count] / TICKS_A_SECOND)
            rates.append(np.where(bpm[:count] > 0, bpm[:count], np.nan))
    return np.concatenate(times), np.concatenate(rates)


def _sessions(fit: FitFile) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """When each session starts, with its sport and sub-sport. A file cut short has only `sport` messages."""
    messages = fit.messages("session")
    starts = messages.numbers("start_time")
    if not len(messages):
        messages = fit.messages("sport")
        starts = messages.latest_time
    sports = zip(messages.labels("sport"), messages.labels("sub_sport"), strict=True)
    sessions = sorted(dict(zip(np.nan_to_num(starts), sports, strict=True)).items()) or [(0.0, ("", ""))]
    return np.array([start for start, _ in sessions]), [sport for _, sport in sessions]


def _sport(sport: str, sub_sport: str) -> str:
    """A treadmill or an indoor bike may be filed under `fitness_equipment`."""
    vague = sport in ("", "generic", "fitness_equipment", "training")
    return sub_sport if vague and known_sport(sub_sport) in ("cycling", "running") else sport


def _setting(sub_sport: str, virtual: bool, channels: dict[str, np.ndarray]) -> dict[str, Any]:
    meta: dict[str, Any] = {"sub_sport": sub_sport} if sub_sport not in ("", "generic") else {}
    if virtual or is_indoor(sub_sport):
        return meta | {"indoor": True}
    return meta | ({"indoor": False} if np.isfinite(channels["latitude"]).any() else {})


def _athlete_facts(fit: FitFile) -> dict[str, float]:
    def first(*places: tuple[str, str]) -> float | None:
        values = (value for message, name in places for value in fit.messages(message).numbers(name).tolist())
        return next((value for value in values if value > 0), None)

    def zones(name: str) -> float | None:
        return first(("zones_target", name), ("time_in_zone", name))

    return athlete_facts(
        resting_hr=first(("user_profile", "resting_heart_rate"), ("time_in_zone", "resting_heart_rate")),
        max_hr=zones("max_heart_rate") or first(("user_profile", "default_max_heart_rate")),
        threshold_hr=zones("threshold_heart_rate"),
        threshold_power_w=first(("session", "threshold_power")) or zones("functional_threshold_power"),
        threshold_speed_mps=next(
            (float(v) / 36 for v in fit.messages("user_profile").raw(THRESHOLD_SPEED_FIELD)[:, 0] if v > 0),
            None,
        ),
    )
