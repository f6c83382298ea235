"""The rules for speed (SP), power (PW), altitude (AL), timestamps (TS) and the file's integrity (DI)."""

import numpy as np

from hrlab.qc.rules import scan
from hrlab.qc.rules.ruleset import Found, rule
from hrlab.qc.trace import KMH_PER_MPS, Trace
from hrlab.workouts.signals import spans


@rule("SP01", "SPEED_TOO_HIGH", "HIGH", "speed", "Speed too high")
def too_high(trace: Trace, *, max_kmh: float, max_s: float) -> list[Found]:
    """The speed is too high for the sport, and stays so."""
    return [
        Found(first, stop, float(trace.speed_kmh[first:stop].max()), max_kmh / KMH_PER_MPS)
        for first, stop, *_ in scan.lasting(trace, trace.speed_kmh > max_kmh, max_s)
    ]


@rule("SP02", "SPEED_NEGATIVE", "HIGH", "speed", "Negative speed")
def negative(trace: Trace) -> list[Found]:
    """A speed is below zero."""
    return scan.below(trace.speed_kmh, 0.0)


@rule("SP03", "SPEED_ZERO_MOVING", "MEDIUM", "speed", "No speed under effort")
def zero_while_moving(trace: Trace, *, effort_bpm: float, max_s: float) -> list[Found]:
    """The speed is zero while heart rate stays high."""
    return scan.lasting(trace, (trace.speed_kmh == 0) & (trace.hr > effort_bpm), max_s)


@rule("SP04", "SPEED_SPIKE", "MEDIUM", "speed", "Speed spike")
def speed_spike(trace: Trace, *, max_jump_kmh: float, step_s: float | None) -> list[Found]:
    """The speed jumps, as when the position is lost."""
    found = scan.jumps(trace, trace.speed_kmh, max_jump_kmh, step_s)
    return [jump._replace(limit=max_jump_kmh / KMH_PER_MPS) for jump in found]


@rule("SP05", "SPEED_HR_MISMATCH", "LOW", "speed", "Heart rate unrelated to effort")
def unrelated(trace: Trace, *, min_abs_correlation: float, against: scan.Against) -> list[Found]:
    """Heart rate does not follow the effort."""
    correlation = scan.hr_correlation(trace, against)
    return scan.whole(trace, abs(correlation) < min_abs_correlation, correlation)


@rule("PW01", "POWER_IMPOSSIBLE", "HIGH", "power", "Impossible power")
def impossible(trace: Trace, *, max_w: float, max_lasting_w: float, lasting_s: float) -> list[Found]:
    """Power is negative, or higher than anyone can produce."""
    if (power := trace.records.channels.get("power")) is None:
        return []
    held = [
        Found(first, stop, float(power[first:stop].mean()), max_lasting_w)
        for first, stop, *_ in scan.lasting(trace, power > max_lasting_w, lasting_s)
    ]
    return sorted(scan.below(power, 0.0) + scan.above(power, max_w) + held)


@rule("AL01", "ALT_SPIKE", "MEDIUM", "altitude", "Altitude spike")
def altitude_spike(trace: Trace, *, max_jump_m: float, step_s: float | None) -> list[Found]:
    """The altitude jumps within seconds."""
    return scan.jumps(trace, trace.records.channel("altitude"), max_jump_m, step_s)


@rule("AL02", "ALT_UNREALISTIC", "HIGH", "altitude", "Impossible altitude")
def unrealistic(trace: Trace, *, min_m: float, max_m: float) -> list[Found]:
    """The altitude is outside the range in which people train."""
    altitude = trace.records.channel("altitude")
    return sorted(scan.below(altitude, min_m) + scan.above(altitude, max_m))


@rule("AL03", "ALT_FLAT", "LOW", "altitude", "Flat altitude")
def flat(trace: Trace, *, min_sd_m: float, long_s: float) -> list[Found]:
    """The altitude hardly varies in a long workout."""
    sd = scan.spread(trace.records.channel("altitude"))
    return scan.whole(trace, sd < min_sd_m and trace.elapsed_s > long_s, sd)


@rule("TS01", "TS_GAP_LARGE", "HIGH", "time", "Long gap")
def large_gap(trace: Trace, *, max_gap_s: float) -> list[Found]:
    """Nothing was recorded for a long time."""
    return scan.steps(trace.steps_s > max_gap_s, trace.steps_s)


@rule("TS02", "TS_GAP_MEDIUM", "LOW", "time", "Short gap")
def medium_gap(trace: Trace, *, max_gap_s: float, up_to_s: float) -> list[Found]:
    """Nothing was recorded for a short time."""
    return scan.steps((trace.steps_s > max_gap_s) & (trace.steps_s <= up_to_s), trace.steps_s)


@rule("TS03", "TS_NEGATIVE", "HIGH", "time", "Time goes back")
def backwards(trace: Trace) -> list[Found]:
    """A record is earlier than the one before it."""
    return scan.steps(trace.steps_s < 0, trace.steps_s)


@rule("TS04", "TS_DUPLICATE", "MEDIUM", "time", "Repeated time")
def duplicate(trace: Trace) -> list[Found]:
    """Several records have the same time."""
    return [Found(first, last + 1, last - first) for first, last in spans(trace.steps_s == 0).tolist()]


@rule("TS05", "TS_IRREGULAR", "LOW", "time", "Irregular sampling")
def irregular(trace: Trace, *, max_sd_s: float, ignore_over_s: float | None) -> list[Found]:
    """The time between records varies widely."""
    sd = scan.spread(trace.steps_s[trace.steps_s <= (np.inf if ignore_over_s is None else ignore_over_s)])
    return scan.whole(trace, sd > max_sd_s, sd)


@rule("DI01", "LENGTH_MISMATCH", "HIGH", "time", "Unequal lists")
def length_mismatch(trace: Trace) -> list[Found]:
    """The file's channels have different numbers of values."""
    shortest, longest = min(trace.lengths, default=0), max(trace.lengths, default=0)
    return [Found(shortest, len(trace), longest - shortest)] if longest > shortest else []


@rule("DI02", "TOO_SHORT", "HIGH", "time", "Too short")
def too_short(trace: Trace, *, min_s: float, min_records: int) -> list[Found]:
    """The workout is too short to be of use."""
    if trace.elapsed_s < min_s:
        return scan.whole(trace, True, trace.elapsed_s)
    return scan.whole(trace, len(trace) < min_records, len(trace))


@rule("DI03", "TOO_MUCH_PADDING", "MEDIUM", "time", "Mostly padding")
def padding(trace: Trace, *, max_share: float, sequence_records: int | None) -> list[Found]:
    """Much of the workout has no heart rate, at its start or its end."""
    known = (trace.hr > 0).nonzero()[0]
    if not len(known):
        return []
    first, stop = int(known[0]), int(known[-1]) + 1
    share = 1 - (stop - first) / max(len(trace), sequence_records or 0)
    ends = [Found(a, b, share) for a, b in ((0, first), (stop, len(trace))) if a < b]
    return (ends or [Found(stop, stop, share)]) if share > max_share else []


@rule("DI04", "MISSING_HR", "HIGH", "hr", "No heart rate")
def missing_hr(trace: Trace) -> list[Found]:
    """The workout has no heart rate at all."""
    return scan.whole(trace, not len(trace.readings), 0)


@rule("DI05", "MISSING_SPEED", "MEDIUM", "speed", "No speed")
def missing_speed(trace: Trace) -> list[Found]:
    """The workout has no speed, as is usual indoors."""
    return scan.whole(trace, not (np.abs(trace.speed_kmh) > 0).any(), 0)


@rule("DI06", "PARSE_ERROR", "HIGH", "time", "Unreadable")
def parse_error(trace: Trace) -> list[Found]:
    """The file or the line could not be read."""
    return scan.whole(trace, not len(trace), 0)
