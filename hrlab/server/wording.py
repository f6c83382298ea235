"""Findings, recoveries and decisions in plain words."""

from hrlab.recovery import Interval
from hrlab.recovery.interval import Flag
from hrlab.review.decisions import Stored
from hrlab.review.spans import SpanDecision
from hrlab.review.store.ledger import StoredDecision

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
}
# By the start of a gate's reason, which may end in a number.
GATES = {
    "insufficient_duration": "It lasts under a minute.",
    "activity_resumed": "Heart rate climbs again in the second minute.",
    "no_valid_r2_windows": "No part of it could be fitted.",
    "poor_fit_quality": "The fall is not shaped like a recovery.",
    "r2_30_60": "The fall is disturbed between 30 and 60 s.",
    "double_peak": "The first 30 s hold a second peak or a plateau.",
    "tau_clipped": "The fall is too slow to give a time constant.",
    "insufficient_drop": "Heart rate hardly falls.",
    "unclear_drop": "The fall is no larger than heart rate's wander at a steady effort.",
}
FLAGS = {
    Flag.LATE_RISE: "Heart rate rises a little in the second minute.",
    Flag.ONSET_DISAGREEMENT: "Two ways of finding its start disagree.",
    Flag.LOW_SIGNAL: "The peak is not far above resting heart rate.",
    Flag.SENSOR_FAULT: "It overlaps a sensor fault.",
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
    if channel != "hr":
        return f"{channel.capitalize()}: {kind}"
    return FINDINGS.get(kind, kind.replace("_", " ").capitalize())


def recovery_evidence(interval: Interval) -> str:
    gates = [
        next((text for start, text in GATES.items() if reason.startswith(start)), f"{reason}.")
        for reason in interval.failed_gates
    ]
    flags = [FLAGS[flag] for flag in interval.quality_flags if flag in FLAGS]
    fall = f"From {interval.hr_peak:.0f} bpm it falls by {interval.total_drop:.0f}."
    counts = (
        "Its first minute is sound, so HRR60 counts."
        if interval.hrr60_valid and not interval.accepted
        else ""
    )
    return " ".join(filter(None, [fall, EFFORTS.get(interval.effort), *gates, *flags, counts]))


def decision_title(decision: Stored | StoredDecision) -> str:
    if isinstance(decision, SpanDecision):
        if decision.found_start_s is None:
            return "Fault marked"
        if len(set(decision.reach())) > 1:
            return "Ends moved"
    return DECISIONS.get(decision.action, "Recovery verified")
