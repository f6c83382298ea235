"""TS01-TS05: timestamps."""

from hrlab.qc.rules import scan
from hrlab.qc.rules.catalogue import Found, rule
from hrlab.qc.trace import Trace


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
    return [Found(first, last + 1, last - first) for first, last in scan.runs(trace.steps_s == 0)]


@rule("TS05", "TS_IRREGULAR", "LOW", "time")
def irregular(trace: Trace, *, max_sd_s: float, ignore_over_s: float | None) -> list[Found]:
    """A workout whose steps have a standard deviation over `max_sd_s` seconds, without those over `ignore_over_s`."""
    sd = scan.spread(
        trace.steps_s if ignore_over_s is None else trace.steps_s[trace.steps_s <= ignore_over_s]
    )
    return scan.whole(trace, sd > max_sd_s, sd)
