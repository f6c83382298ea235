"""FIT activity files: one workout for each session."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from fitdecode import FIT_DATETIME_MIN, FIT_UTC_REFERENCE, profile

from hrlab.errors import HrlabError
from hrlab.workouts.channels import SEMICIRCLE_DEG, squash
from hrlab.workouts.clocks import between_events
from hrlab.workouts.readers.assemble import UNTIMED, assemble, athlete_facts, dated_id
from hrlab.workouts.readers.fit_messages import FitFile, Messages
from hrlab.workouts.readers.streams import beats, is_fuller, prefers_beats, sample_beats
from hrlab.workouts.sources import BadPart, Document, NotAWorkout, Part
from hrlab.workouts.sports import FAMILIES, is_indoor, known_sport, sport_of_device, with_sub_sport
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
THRESHOLD_MPS = (1, 7.5)  # any other value there is not a runner's threshold
POWER_NAMES = ("power", "rp_power", "running power", "power2")
# A developer's field holds a channel if it stands for this native field, or has one of these names.
DEVELOPER_FIELDS = {"power": (7, POWER_NAMES), "hr": (3, ("heart rate", "heartrate", "heart_rate"))}
MAX_COPY_DIFFERENCE = 0.01  # between the mean powers of two fields that one sensor feeds
TICKS_A_SECOND = 1024


class FitSession(NamedTuple):
    """One sport's part of a file. Its start is on FIT's clock."""

    start: float = 0.0
    sport: str = ""
    sub_sport: str = ""
    elapsed_s: float = np.nan


def read(document: Document) -> Iterator[Part]:
    """A workout for each session, and a row for a session without records."""
    fit = FitFile(document.data())
    kind = next(iter(fit.messages("file_id").labels("type")), "")
    records = fit.messages("record")
    if kind == "course" or (kind not in ("activity", "") and not len(records)):
        raise NotAWorkout(f"this is a FIT {kind} file, not a recorded activity")
    unix_s = unix_times(fit, document.settings.max_duration_h)
    if not np.isfinite(unix_s).any():
        raise HrlabError("; ".join(["the FIT file holds no records with a time", *fit.faults]))
    channels = _channels(fit, records, np.where(np.isfinite(unix_s), records.time, np.nan), document)
    powers = dict(_developers(fit, records, "power"))
    facts, device, pauses = _athlete_facts(fit), _device(fit), _pauses(fit)
    warnings = list(fit.faults)
    if untimed := np.count_nonzero(np.isnan(unix_s)):
        warnings.append(UNTIMED.format(untimed, len(unix_s)))
    rows_of, power_source = session_rows(fit, unix_s), document.settings.power_source
    for number, session in enumerate(_sessions(fit)):
        sport = _sport(fit, session, device)
        if (rows := rows_of.get(number)) is None:
            if len(fit.messages("session")):  # a `sport` message alone is no workout
                own_id = dated_id(session.start + FIT_UTC_REFERENCE, sport)
                yield BadPart(f"session {number + 1} has no records, only a summary", own_id)
            continue
        own = {name: values[rows] for name, values in channels.items()}
        pauses_s = pauses + unix_s[rows[0]] - records.time[rows[0]]
        meta = facts | _setting(session.sub_sport, is_indoor(device), own)
        stated = {"device": device, "zoned": True, "elapsed_s": session.elapsed_s}
        workout = assemble(unix_s[rows], own, sport, pauses_s, warnings=list(warnings), meta=meta, **stated)
        _choose_power(workout, {name: values[rows] for name, values in powers.items()}, power_source)
        yield workout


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
    starts = [session.start for session in _sessions(fit)]
    session = np.searchsorted(starts[1:], fit.messages("record").time[timed], "right")
    return {int(number): timed[session == number] for number in np.unique(session)}


def _first_known(*choices: np.ndarray) -> np.ndarray:
    return reduce(lambda values, other: np.where(np.isnan(values), other, values), choices)


def _channels(fit: FitFile, records: Messages, time: np.ndarray, document: Document) -> dict[str, np.ndarray]:
    channels = {
        name: scale * _first_known(*map(records.numbers, fields.split()))
        for name, (scale, fields) in FIELDS.items()
    }
    for name, number in SENSOR_FIELDS.items():
        if ((values := records.raw(number, width=1)[:, 0]) > 0).any():
            channels[name] = values
    for name, values in _packed_motion(records).items():
        channels[name] = _first_known(channels[name], values)
    beat_s, rates = strap_beats(fit.messages("hr"))
    is_blank = sample_beats(time, beat_s, np.isnan(rates) * 1.0) > 0.5  # the nearest beat has no rate
    hr = _first_known(np.where(is_blank, np.nan, sample_beats(time, beat_s, rates)), channels["hr"])
    others = [values for _, values in _developers(fit, records, "hr")]
    for other in (*others, *(channels[name] for name in ("hr_external", "hr_wrist") if name in channels)):
        hr = hr if (hr > 0).any() else other
    rr_s = fit.messages("hrv").values("time").ravel()
    beat_s, beat_hr = beats(rr_s[np.isfinite(rr_s)])
    from_beats = sample_beats(time, np.nanmin(time) + beat_s, beat_hr)
    if prefers_beats(time[from_beats > 0], time[hr > 0], document.warnings):
        hr = _first_known(from_beats, hr)
    return channels | {"hr": hr}


def _twelve_bits(octets: np.ndarray) -> np.ndarray:
    """(N, 2K) numbers of 12 bits from (N, 3K) bytes."""
    low, middle, high = (octets[:, i : octets.shape[1] // 3 * 3 : 3] for i in range(3))
    pairs = np.stack([low + middle % 16 * 256, middle // 16 + high * 16], axis=2)
    return pairs.reshape(len(octets), 2 * low.shape[1])


def _packed_motion(records: Messages) -> dict[str, np.ndarray]:
    """Speed and distance from `compressed_speed_distance`, whose distance wraps every 256 m."""
    packed = _twelve_bits(records.octets("compressed_speed_distance"))
    if packed.shape[1] != 2:
        return {}
    known = (packed < 4095).any(axis=1)
    distance = np.full(len(packed), np.nan)
    distance[known] = np.cumsum(np.diff(packed[known, 1], prepend=0) % 4096) / 16
    return {"speed": np.where(known, packed[:, 0] / 100, np.nan), "distance": distance}


def _developers(fit: FitFile, records: Messages, channel: str) -> list[tuple[str, np.ndarray]]:
    """The name and values of each developer's field that holds `channel`, which is `power` or `hr`."""
    native, names = DEVELOPER_FIELDS[channel]
    own = (f for f in fit.developer_fields("record") if f.name.lower() in names or f.native_number == native)
    return [(field.name, records.numbers(field)) for field in own]


def _choose_power(workout: Records, developers: dict[str, np.ndarray], power_source: str) -> None:
    """Take the power that `read.power_source` asks for, and warn if the file has another that differs."""
    sources = {"native": workout.channels["power"]} | developers
    means = {name: float(np.nanmean(values)) for name, values in sources.items() if (values > 0).any()}
    if not means:
        return
    wanted = squash(power_source)
    matching = [name for name in means if squash(name) == wanted]
    matching += [name for name in means if name != "native" and wanted in ("developer", "stryd")]
    chosen = next(iter(matching or means))
    for name in means if wanted == "native" else ():  # a few stray readings do not make a source
        if is_fuller(workout.time_s[sources[name] > 0], workout.time_s[sources[chosen] > 0]):
            chosen = name
    if chosen != "native":
        workout.channels["power"], workout.meta["power_from"] = sources[chosen], chosen
    if not matching and wanted != "native":
        workout.warnings.append(f"it has no power from {power_source!r}, so {chosen!r} was read")
    for name, mean in means.items():
        if abs(mean / means[chosen] - 1) > MAX_COPY_DIFFERENCE:
            option = "developer" if name != "native" and len(developers) == 1 else squash(name)
            workout.warnings.append(
                f"it has two sources of power: {_power_source(chosen)} (mean {means[chosen]:.0f} W) was read, and not "
                f"{_power_source(name)} ({mean:.0f} W); to read that one, set read.power_source={option}"
            )


def _power_source(name: str) -> str:
    developers = f"the developer field {name!r}, as of a Stryd or another app"
    return "the device's own" if name == "native" else developers


def strap_beats(hr: Messages) -> tuple[np.ndarray, np.ndarray]:
    """The time and rate of each beat in `hr` messages, which a strap stores under water and sends later.

    They count ticks of the strap's clock, mostly as the low 12 bits. One with a timestamp ties the clocks.
    """
    moments = hr.time + np.nan_to_num(hr.numbers("fractional_timestamp"))
    whole_ticks = hr.values("event_timestamp") * TICKS_A_SECOND
    low_bits, filtered = _twelve_bits(hr.octets("event_timestamp_12")), hr.values("filtered_bpm")
    times, rates, origin, last = [np.empty(0)], [np.empty(0)], np.nan, np.nan
    for moment, whole, low, bpm in zip(moments, whole_ticks, low_bits, filtered, strict=True):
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


def _sessions(fit: FitFile) -> list[FitSession]:
    """The sessions in order of time. A file that is cut short has only `sport` messages."""
    messages = fit.messages("session")
    starts, elapsed_s = messages.numbers("start_time"), messages.numbers("total_elapsed_time")
    if not len(messages):
        messages = fit.messages("sport")
        starts, elapsed_s = messages.latest_time, np.full(len(messages), np.nan)
    columns = np.nan_to_num(starts), messages.labels("sport"), messages.labels("sub_sport"), elapsed_s
    by_start = {row[0]: FitSession(*row) for row in zip(*columns, strict=True)}
    return [by_start[start] for start in sorted(by_start)] or [FitSession()]


def _pauses(fit: FitFile) -> np.ndarray:
    """(K, 2) the spans in which the timer stood still, on FIT's clock."""
    events = fit.messages("event")
    kinds = np.array(events.labels("event_type"), str)
    stops = np.char.startswith(kinds, "stop")
    timer = (np.array(events.labels("event"), str) == "timer") & (stops | (kinds == "start"))
    return np.array(between_events(events.time[timer], stops[timer])).reshape(-1, 2)


def _device(fit: FitFile) -> str:
    """The maker and the model of the device that wrote the file."""
    file_id = fit.messages("file_id")
    makers, models = file_id.labels("manufacturer")[:1], file_id.texts("product_name")[:1]
    if makers == ["garmin"]:
        models.append(profile.FIELD_TYPES["garmin_product"].enum.get(file_id.numbers("product")[0], ""))
    return " ".join([*makers, *models]).strip()


def _sport(fit: FitFile, session: FitSession, device: str) -> str:
    """Where sport and sub-sport are both vague, the name of the device's profile may say more, or the device."""
    sport = with_sub_sport(session.sport, session.sub_sport)
    if sport not in ("", "generic", *FAMILIES):
        return sport
    profiles = fit.messages("sport").texts("name")
    if len(profiles) == 1 and known_sport(profiles[0]):
        return profiles[0]
    return sport_of_device(device) or sport if sport == "fitness_equipment" else sport


def _setting(sub_sport: str, virtual: bool, channels: dict[str, np.ndarray]) -> dict[str, Any]:
    meta: dict[str, Any] = {"sub_sport": sub_sport} if sub_sport not in ("", "generic") else {}
    if virtual or is_indoor(sub_sport):
        return meta | {"indoor": True}
    return meta | ({"indoor": False} if np.isfinite(channels["latitude"]).any() else {})


def _athlete_facts(fit: FitFile) -> dict[str, float]:
    def first(name: str, *messages: str) -> float | None:
        values = (value for message in messages for value in fit.messages(message).numbers(name).tolist())
        return next((value for value in values if value > 0), None)

    zones = "zones_target", "time_in_zone"
    speeds = fit.messages("user_profile").raw(THRESHOLD_SPEED_FIELD)[:, 0] / 36
    return athlete_facts(
        resting_hr=first("resting_heart_rate", "user_profile", "time_in_zone"),
        max_hr=first("max_heart_rate", *zones) or first("default_max_heart_rate", "user_profile"),
        threshold_hr=first("threshold_heart_rate", *zones),
        threshold_power_w=first("threshold_power", "session") or first("functional_threshold_power", *zones),
        threshold_speed_mps=next((v for v in speeds if THRESHOLD_MPS[0] <= v <= THRESHOLD_MPS[1]), None),
    )
