"""What holds for the records of every format: limits, junk channels, speed, sport and cadence."""

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts.derive import speed_from_positions
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sports import infer_sport, typical
from hrlab.workouts.workout import Records

MAX_VALUE = 1e12  # no sensor gives more; it is a marker for "missing", or damage
MAX_TEMPERATURE_C = 125  # likewise, as with 127 and -255
MAX_LEG_CADENCE_RPM = {"running": 130, "walking": 90, "hiking": 90}  # any higher counts both feet
MIN_COPIED_RECORDS = 10


def complete(records: Records, settings: ReadSettings) -> Records:
    """Check `records` and fill in what its file left out, in place."""
    _require_sane_times(records.time_s, settings.max_duration_h)
    _drop_empty_channels(records)
    _drop_copied_power(records)
    _add_speed(records)
    if not records.channels:
        raise HrlabError("the records hold times, but no heart rate, power, speed or other measurement")
    if records.sport == "unknown":
        records.sport = infer_sport(records)
        records.meta["sport_from"] = "data"
    limit = MAX_LEG_CADENCE_RPM.get(records.sport)
    if limit and "cadence" in records.channels and typical(records.channels["cadence"]) > limit:
        records.channels["cadence"] = records.channels["cadence"] / 2
        records.warnings.append("cadence counts the steps of both feet, and was halved")
    return records


def _require_sane_times(time_s: np.ndarray, max_duration_h: float) -> None:
    if not len(time_s):
        raise HrlabError("no record has a time")
    hours = (time_s.max() - time_s.min()) / 3600
    if not hours <= max_duration_h:
        steps = np.abs(np.diff(time_s, prepend=time_s[0]))
        raise HrlabError(
            f"the timestamps span {hours / 24:.1f} days, with a jump of {steps.max() / 3600:.1f} h at record "
            f"{steps.argmax() + 1}; correct that time, "
            f"or raise the limit read.max_duration_h={max_duration_h:g}"
        )


def _drop_empty_channels(records: Records) -> None:
    for name, values in list(records.channels.items()):
        known = np.abs(values) < (MAX_TEMPERATURE_C if name == "temperature" else MAX_VALUE)
        count = np.count_nonzero(known)
        if not count:
            del records.channels[name]
        elif count < len(values):
            records.channels[name] = np.where(known, values, np.nan)


def _drop_copied_power(records: Records) -> None:
    """A converter that misses a field can repeat another, so that power is a copy of that channel."""
    if "power" not in records.channels:
        return
    power = records.channels["power"]
    known = power > 0
    for name in ("temperature", "cadence", "hr"):
        other = records.channel(name)
        if known.sum() < MIN_COPIED_RECORDS or len(other) != len(power):
            continue
        if (power[known] == other[known]).all() and (name == "temperature" or np.ptp(power[known]) > 0):
            del records.channels["power"]
            records.warnings.append(f"power is a copy of {name}, and was left out")
            return


def _add_speed(records: Records) -> None:
    """Derive speed from positions, where the file has neither a speed nor a distance that moves."""
    channels = records.channels
    if any(name in channels and (channels[name] > 0).any() for name in ("speed", "distance")):
        return
    if all(len(channels.get(name, ())) == len(records) for name in ("latitude", "longitude")):
        speed = speed_from_positions(records.time_s, channels["latitude"], channels["longitude"])
        if (speed > 0).any():
            channels["speed"] = speed
            records.meta["speed_from"] = "positions"
