"""DI01-DI06: whether there is a usable workout at all."""

import numpy as np

from hrlab.qc.rules import scan
from hrlab.qc.rules.catalogue import Found, rule
from hrlab.qc.trace import Trace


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
