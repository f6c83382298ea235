"""Findings, recoveries and decisions in plain words."""

from hrlab.anomalies.findings import OTHER_SENSOR
from hrlab.recovery import Interval
from hrlab.recovery.wording import FLAGS, gate_sentence
from hrlab.review.decisions import AnyDecision
from hrlab.review.spans import SpanDecision

FINDINGS = {
    "half": "Half the true rate",
    "double": "Double the true rate",
    "offset": "Shifted level",
    "cadence_lock": "Locked to cadence",
    "stuck": "Stuck reading",
    "lag": "Late reading",
    "low": "Reads low",
    "high": "Reads high",
    "plateau": "Abrupt high plateau",
    "suspect": "Doubtful reading",
    "marked": "Marked fault",
    "other_sensor": "The other sensor's reading",
}
EFFORTS = {"stopped": "Effort stops.", "eased": "Effort eases.", "continued": "Effort goes on."}
DECISIONS = {
    "repair": "Repaired",
    "report": "A fault, left as recorded",
    "empty": "Reading removed",
    "reject": "Not a fault",
    "keep": "Workout kept",
    "exclude": "Workout excluded",
    "shift": "Recovery moved",
    "force_pass": "Recovery passed",
    "force_reject": "Recovery rejected",
    "flags_cleared": "Recovery's flags cleared",
}


def finding_title(channel: str, kind: str) -> str:
    """A finding's kind in words."""
    if channel != "hr":
        return f"{channel.capitalize()}: {kind}"
    return FINDINGS.get(kind, kind.replace("_", " ").capitalize())


def recovery_evidence(interval: Interval) -> str:
    """A few sentences on why a recovery has its status."""
    gates = map(gate_sentence, interval.failed_gates)
    flags = [FLAGS[flag] for flag in interval.quality_flags if flag in FLAGS]
    fall = f"From {interval.hr_peak:.0f} bpm it falls by {interval.total_drop:.0f}."
    counts = (
        "Its first minute is sound, so HRR60 counts."
        if interval.hrr60_valid and not interval.accepted
        else ""
    )
    return " ".join(filter(None, [fall, EFFORTS.get(interval.effort), *gates, *flags, counts]))


def decision_title(decision: AnyDecision) -> str:
    """What a decision did, in a few words."""
    if isinstance(decision, SpanDecision):
        if (decision.kind, decision.action) == (OTHER_SENSOR, "repair"):
            return "Other sensor taken"
        if not decision.found:
            return "Fault marked"
        if decision.is_move:
            return "Ends moved"
    return DECISIONS.get(decision.action, "Recovery verified")
