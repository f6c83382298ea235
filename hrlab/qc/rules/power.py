"""PW01: power."""

from hrlab.qc.rules import scan
from hrlab.qc.rules.catalogue import Found, rule
from hrlab.qc.trace import Trace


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
