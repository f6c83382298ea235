"""What holds for the records of every format: the clock, junk channels, speed, sport and cadence."""

from math import remainder

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts.channels import KMH_MPS, MPH_MPS, POSITION, channel_named
from hrlab.workouts.clocks import credible_pauses, in_pauses, join_pieces, mend_clock, stop_effort
from hrlab.workouts.effort import speed_from_positions
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sports import infer_sport, is_indoor, normalise_sport, sport_of_device, typical
from hrlab.workouts.workout import Records

MAX_LEG_CADENCE_RPM = {"running": 130, "walking": 90, "hiking": 90}  # any higher counts both feet
MIN_COPIED_RECORDS = 10
MIN_RECORDS, MIN_LENGTH_S = 30, 1.0  # so many records in less time have lost their clock
SPEED_ROUNDING_MPS = 0.001  # files give speed and distance to three decimals
SETTING_STEPS_MPS = (0.01, 0.1 * KMH_MPS, 0.1 * MPH_MPS)  # 0.01 m/s, 0.1 km/h and 0.1 mph


def complete(records: Records, settings: ReadSettings, keep_clock: bool = False) -> Records:
    """Check `records` and fill in what its file left out, in place.

    With `keep_clock`, odd times are left for quality control, unless the workout would be refused for them.
    """
    if not len(records):
        raise HrlabError("no record has a time")
    _drop_empty_channels(records)
    _drop_copied_power(records)
    _report_absurd_values(records)
    _drop_lone_motion(records)
    if not records.channels:
        raise HrlabError("the records hold times, but no heart rate, power, speed or other measurement")
    if len(records.pauses_s):
        records.pauses_s = credible_pauses(records)
    stopped = in_pauses(records.time_s, records.pauses_s)
    if not keep_clock or _hours(records) > settings.max_duration_h:
        mend_clock(records)
    _check_length(records, settings.max_duration_h)
    _add_speed(records)
    _mark_average_speed(records)
    if stopped.any():
        stop_effort(records, stopped)
    if records.sport == "unknown":
        _find_sport(records)
    if records.sport == "rowing" and not keep_clock:
        join_pieces(records)
    if not keep_clock and (backward := np.count_nonzero(np.diff(records.time_s) < 0)):
        records.warnings.append(
            f"time goes backward at {backward} of {len(records)} records, so they are not in order "
            "until the 1 Hz grid sorts them"
        )
    limit = MAX_LEG_CADENCE_RPM.get(records.sport)
    if limit and "cadence" in records.channels and typical(records.channels["cadence"]) > limit:
        records.channels["cadence"] = records.channels["cadence"] / 2
        records.warnings.append("cadence counts the steps of both feet, and was halved")
    return records


def _find_sport(records: Records) -> None:
    """For a file that names no sport, take that of its device, or else guess it from the data.

    Nothing is guessed for an id that hrlab does not know. `Other` says that it is not a plain run or ride,
    so only a power meter can show that it is one.
    """
    label = records.stated.sport.strip().lower()
    records.meta["sport_from"] = "data"
    if label.isdecimal() and int(label):
        records.meta["unknown_sport"] = f"the file's sport id {label} is not known"
    elif by_device := sport_of_device(records.stated.device):
        records.sport, records.meta["sport_from"] = normalise_sport(by_device), "device"
        records.meta |= {"indoor": True} if is_indoor(by_device) else {}
    else:
        guess, has_power = infer_sport(records), (records.channel("power") > 0).any()
        if label.startswith("other") and guess in ("running", "cycling") and not has_power:
            records.meta["unknown_sport"] = f"the file's sport is {records.stated.sport!r}"
        else:
            records.sport = guess


def _drop_lone_motion(records: Records) -> None:
    """One reading of distance or speed is the total or the mean of the workout, and says nothing of any moment."""
    for name in ("distance", "speed"):
        values = records.channels.get(name, np.empty(0))
        if len(values) >= MIN_RECORDS and np.isfinite(values).sum() <= 2 and (values > 0).sum() == 1:
            del records.channels[name]
            records.warnings.append(f"{name} has only one reading, and was left out")


def _is_a_setting(speed_mps: float) -> bool:
    """Whether a speed is a round number, as a treadmill's is and an average seldom is."""
    return any(abs(remainder(speed_mps, step)) <= SPEED_ROUNDING_MPS / 2 for step in SETTING_STEPS_MPS)


def _mark_average_speed(records: Records) -> None:
    """Some exporters know only the total distance, and spread it evenly. That speed says nothing of any moment."""
    if "latitude" in records.channels:
        return
    speed = records.channel("speed")
    if not (speed > 0).any() and len(distance := records.channel("distance")) == len(records):
        known = np.isfinite(distance)
        step_s = np.diff(records.time_s[known])
        speed = np.diff(distance[known])[step_s > 0] / step_s[step_s > 0]
    speed = speed[np.isfinite(speed)]
    if len(speed) < MIN_RECORDS or np.ptp(speed) > 3 * SPEED_ROUNDING_MPS:
        return
    if not _is_a_setting(float(speed.mean())):
        records.meta["speed_from"] = "average"
        records.warnings.append("speed only repeats the workout's average, so it does not count as effort")


def _hours(records: Records) -> float:
    return float(records.time_s.max() - records.time_s.min()) / 3600


def _check_length(records: Records, max_duration_h: float) -> None:
    hours = _hours(records)
    if not hours <= max_duration_h:
        steps = np.abs(np.diff(records.time_s, prepend=records.time_s[0]))
        raise HrlabError(
            f"the timestamps span {hours / 24:.1f} days, with a jump of {steps.max() / 3600:.1f} h at record "
            f"{steps.argmax() + 1}; correct that time, or set read.max_duration_h={hours + 1:.0f}"
        )
    if len(records) >= MIN_RECORDS and hours * 3600 < MIN_LENGTH_S:
        records.warnings.append(
            f"its {len(records)} records span only {hours * 3600:.2g} s, which cannot be right; "
            "for a table, set +read.columns.time or +read.units.time"
        )


def _report_absurd_values(records: Records) -> None:
    """A channel that is impossible throughout has the wrong unit, or is something else. Spikes are not this."""
    for name, values in list(records.channels.items()):
        known = channel_named(name)
        if known.max_typical < np.inf and (level := typical(values)) > known.max_typical:
            records.warnings.append(
                f"{name} is typically {level:,.0f} {known.unit}, which is impossible"
                + (", and was left out" if name == "power" else "")
                + f"; for a table, set +read.columns.{name} or +read.units.{name}"
            )
            if name == "power":  # every model would take it for effort
                del records.channels[name]


def _drop_empty_channels(records: Records) -> None:
    for name, values in list(records.channels.items()):
        known = np.abs(values) < channel_named(name).max_reading
        if not known.any():
            del records.channels[name]
        elif not known.all():
            records.channels[name] = np.where(known, values, np.nan)


def _drop_copied_power(records: Records) -> None:
    """A converter that misses a field can repeat another, so that power is a copy of that channel."""
    power = records.channel("power")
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
    if all(len(channels.get(name, ())) == len(records) for name in POSITION):
        speed = speed_from_positions(records.time_s, channels["latitude"], channels["longitude"])
        if (speed > 0).any():
            channels["speed"] = speed
            records.meta["speed_from"] = "positions"
