"""SP01-SP05: speed."""

from hrlab.qc.rules import scan
from hrlab.qc.rules.catalogue import Found, rule
from hrlab.qc.trace import KMH_PER_MPS, Trace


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
def spike(trace: Trace, *, max_jump_kmh: float, step_s: float | None) -> list[Found]:
    """Where speed jumps by over `max_jump_kmh`. `step_s` is as for `scan.jumps`."""
    found = scan.jumps(trace, trace.speed_kmh, max_jump_kmh, step_s)
    return [jump._replace(limit=max_jump_kmh / KMH_PER_MPS) for jump in found]


@rule("SP05", "SPEED_HR_MISMATCH", "LOW", "speed")
def unrelated(trace: Trace, *, min_abs_correlation: float, against: scan.Against) -> list[Found]:
    """A workout whose heart rate correlates with the signal `against` by under `min_abs_correlation`, either way."""
    correlation = scan.hr_correlation(trace, against)
    return scan.whole(trace, abs(correlation) < min_abs_correlation, correlation)
