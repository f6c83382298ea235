"""The rules for speed (SP), power (PW), altitude (AL), timestamps (TS) and the file's integrity (DI)."""

import numpy as np

from hrlab.qc.rules import scan
from hrlab.qc.rules.ruleset import Found, rule
from hrlab.qc.trace import KMH_PER_MPS, Trace
from hrlab.workouts.signals import spans


@rule("SP01", "SPEED_TOO_HIGH", "HIGH", "speed")
def too_high(trace: Trace, *, max_kmh: float, max_s: float) -> list[Found]:
    """Where speed stays over `max_kmh` for over `max_s` seconds."""
    return [
        Found(first, stop, float(trace.speed_kmh[first:stop].max()), max_kmh / KMH_PER_MPS)
        for first, stop, *_ in scan.lasting(trace, trace.speed_kmh > max_kmh, max_s)
    ]


@rule("SP02", "SPEED_NEGATIVE", "HIGH", "speed")
def negative(trace: Trace) -> list[Found]:
    """Where speed is under zero."""
    return scan.below(trace.speed_kmh, 0.0)


@rule("SP03", "SPEED_ZERO_MOVING", "MEDIUM", "speed")
def zero_while_moving(trace: Trace, *, effort_bpm: float, max_s: float) -> list[Found]:
    """Where speed is zero for over `max_s` seconds while heart rate is over `effort_bpm`."""
    return scan.lasting(trace, (trace.speed_kmh == 0) & (trace.hr > effort_bpm), max_s)


@rule("SP04", "SPEED_SPIKE", "MEDIUM", "speed")
def speed_spike(trace: Trace, *, max_jump_kmh: float, step_s: float | None) -> list[Found]:
    """Where speed jumps by over `max_jump_kmh`. `step_s` is as for `scan.jumps`."""
    found = scan.jumps(trace, trace.speed_kmh, max_jump_kmh, step_s)
    return [jump._replace(limit=max_jump_kmh / KMH_PER_MPS) for jump in found]


@rule("SP05", "SPEED_HR_MISMATCH", "LOW", "speed")
def unrelated(trace: Trace, *, min_abs_correlation: float, against: scan.Against) -> list[Found]:
    """A workout whose heart rate correlates with the signal `against` by under `min_abs_correlation`, either way."""
    correlation = scan.hr_correlation(trace, against)
    return scan.whole(trace, abs(correlation) < min_abs_correlation, correlation)


@rule("PW01", "POWER_IMPOSSIBLE", "HIGH", "power")
def impossible(trace: Trace, *, max_w: float, max_lasting_w: float, lasting_s: float) -> list[Found]:
    """Negative, beyond any sprint, or held for longer than anyone can."""
    if (power := trace.records.channels.get("power")) is None:
        return []
    held = [
        Found(first, stop, float(power[first:stop].mean()), max_lasting_w)
        for first, stop, *_ in scan.lasting(trace, power > max_lasting_w, lasting_s)
    ]
    return sorted(scan.below(power, 0.0) + scan.above(power, max_w) + held)


@rule("AL01", "ALT_SPIKE", "MEDIUM", "altitude")
def altitude_spike(trace: Trace, *, max_jump_m: float, step_s: float | None) -> list[Found]:
    """Where altitude jumps by over `max_jump_m` metres. `step_s` is as for `scan.jumps`."""
    return scan.jumps(trace, trace.records.channel("altitude"), max_jump_m, step_s)


@rule("AL02", "ALT_UNREALISTIC", "HIGH", "altitude")
def unrealistic(trace: Trace, *, min_m: float, max_m: float) -> list[Found]:
    """Where altitude is under `min_m` or over `max_m` metres."""
    altitude = trace.records.channel("altitude")
    return sorted(scan.below(altitude, min_m) + scan.above(altitude, max_m))


@rule("AL03", "ALT_FLAT", "LOW", "altitude")
def flat(trace: Trace, *, min_sd_m: float, long_s: float) -> list[Found]:
    """A workout of over `long_s` seconds whose altitude has a standard deviation under `min_sd_m` metres."""
    sd = scan.spread(trace.records.channel("altitude"))
    return scan.whole(trace, sd < min_sd_m and trace.elapsed_s > long_s, sd)


@rule("TS01", "TS_GAP_LARGE", "HIGH", "time")
def large_gap(trace: Trace, *, max_gap_s: float) -> list[Found]:
    """Each step between records of over `max_gap_s` seconds."""
    return scan.steps(trace.steps_s > max_gap_s, trace.steps_s)


@rule("TS02", "TS_GAP_MEDIUM", "LOW", "time")
def medium_gap(trace: Trace, *, max_gap_s: float, up_to_s: float) -> list[Found]:
    """Each step between records of over `max_gap_s` seconds, and at most `up_to_s`."""
    return scan.steps((trace.steps_s > max_gap_s) & (trace.steps_s <= up_to_s), trace.steps_s)


@rule("TS03", "TS_NEGATIVE", "HIGH", "time")
def backwards(trace: Trace) -> list[Found]:
    """Each record that is earlier than the one before it."""
    return scan.steps(trace.steps_s < 0, trace.steps_s)


@rule("TS04", "TS_DUPLICATE", "MEDIUM", "time")
def duplicate(trace: Trace) -> list[Found]:
    """Each run of records that have the same time."""
    return [Found(first, last + 1, last - first) for first, last in spans(trace.steps_s == 0).tolist()]


@rule("TS05", "TS_IRREGULAR", "LOW", "time")
def irregular(trace: Trace, *, max_sd_s: float, ignore_over_s: float | None) -> list[Found]:
    """A workout whose steps have a standard deviation over `max_sd_s` seconds, without those over `ignore_over_s`."""
    sd = scan.spread(trace.steps_s[trace.steps_s <= (np.inf if ignore_over_s is None else ignore_over_s)])
    return scan.whole(trace, sd > max_sd_s, sd)


@rule("DI01", "LENGTH_MISMATCH", "HIGH", "time")
def length_mismatch(trace: Trace) -> list[Found]:
    """The records that some channel is too short to reach."""
    shortest, longest = min(trace.lengths, default=0), max(trace.lengths, default=0)
    return [Found(shortest, len(trace), longest - shortest)] if longest > shortest else []


@rule("DI02", "TOO_SHORT", "HIGH", "time")
def too_short(trace: Trace, *, min_s: float, min_records: int) -> list[Found]:
    """A workout of under `min_s` seconds, or with fewer than `min_records` records."""
    if trace.elapsed_s < min_s:
        return scan.whole(trace, True, trace.elapsed_s)
    return scan.whole(trace, len(trace) < min_records, len(trace))


@rule("DI03", "TOO_MUCH_PADDING", "MEDIUM", "time")
def padding(trace: Trace, *, max_share: float, sequence_records: int | None) -> list[Found]:
    """Padding is the records without heart rate at either end, and the unfilled part of a fixed sequence."""
    known = (trace.hr > 0).nonzero()[0]
    if not len(known):
        return []
    first, stop = int(known[0]), int(known[-1]) + 1
    share = 1 - (stop - first) / max(len(trace), sequence_records or 0)
    ends = [Found(a, b, share) for a, b in ((0, first), (stop, len(trace))) if a < b]
    return (ends or [Found(stop, stop, share)]) if share > max_share else []


@rule("DI04", "MISSING_HR", "HIGH", "hr")
def missing_hr(trace: Trace) -> list[Found]:
    """A workout with no reading of heart rate."""
    return scan.whole(trace, not len(trace.readings), 0)


@rule("DI05", "MISSING_SPEED", "MEDIUM", "speed")
def missing_speed(trace: Trace) -> list[Found]:
    """A workout whose speed is missing or zero throughout."""
    return scan.whole(trace, not (np.abs(trace.speed_kmh) > 0).any(), 0)


@rule("DI06", "PARSE_ERROR", "HIGH", "time")
def parse_error(trace: Trace) -> list[Found]:
    """What could not be read reaches the rules as a workout with no records."""
    return scan.whole(trace, not len(trace), 0)
