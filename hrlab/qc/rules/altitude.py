"""AL01-AL03: altitude."""

from hrlab.qc.rules import scan
from hrlab.qc.rules.catalogue import Found, rule
from hrlab.qc.trace import Trace


@rule("AL01", "ALT_SPIKE", "MEDIUM", "altitude")
def spike(trace: Trace, *, max_jump_m: float, step_s: float | None) -> list[Found]:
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
