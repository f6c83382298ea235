"""What the page is sent: the queue, and one workout with its series, its figures and its decisions."""

from math import nan
from typing import Any

import numpy as np
from scipy.ndimage import binary_dilation, binary_erosion

from hrlab.anomalies import Cleaned
from hrlab.anomalies.findings import OTHER_SENSOR
from hrlab.anomalies.revision import is_decided
from hrlab.anomalies.signals import average
from hrlab.devices.combination import OTHER as OTHER_HR
from hrlab.pipeline.reviewing.folder import OpenRun
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.pipeline.writing import UPLOAD_ADVICE
from hrlab.qc.trace import KMH_PER_MPS
from hrlab.recovery import Interval
from hrlab.recovery.wording import remarks
from hrlab.reports.qc_wording import DECISIONS, spelled_out
from hrlab.review.queue import NAMES
from hrlab.review.recording import StoredDecision
from hrlab.review.recoveries import SHIFT, RecoveryDecision, needs_a_look
from hrlab.review.spans import Reviewed, SpanDecision
from hrlab.review.workout import WorkoutReview
from hrlab.workouts.channels import SECOND_SENSORS
from hrlab.workouts.sports import ON_FOOT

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
MAX_SENT_PAUSE_S = 3600
ACTIONS = {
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
    said = remarks(interval.failed_gates, interval.quality_flags)
    fall = f"From {interval.hr_peak:.0f} bpm it falls by {interval.total_drop:.0f}."
    counts = interval.hrr60_valid and not interval.accepted and "Its first minute is sound, so HRR60 counts."
    return " ".join(map(str, filter(None, [fall, EFFORTS.get(interval.effort), *said, counts])))


def decision_title(decision: StoredDecision) -> str:
    """What a decision did, in a few words."""
    if isinstance(decision, SpanDecision):
        if (decision.kind, decision.action) == (OTHER_SENSOR, "repair"):
            return "Other sensor taken"
        if not decision.found:
            return "Fault marked"
        if decision.is_move:
            return "Ends moved"
    return ACTIONS.get(decision.action, "Recovery verified")


def queue(source: OpenRun | Uploads) -> dict[str, Any]:
    """The list of workouts, and what the page says about itself."""
    run = source.run if isinstance(source, Uploads) else source
    return {
        "title": "Dropped files" if isinstance(source, Uploads) else source.out.name,
        "store": source.store.name,
        "max_upload_mb": source.max_file_mb if isinstance(source, Uploads) else None,
        "simulated": bool(run and run.simulated),
        "rows": run.listing.rows(run.store.decisions()) if run else [],
    }


def _series(cleaned: Cleaned) -> dict[str, np.ndarray]:
    """Those that hold anything, at 1 Hz. A repaired one is given where it differs from the recording."""
    raw, series = cleaned.raw, {"hr": cleaned.raw.hr}
    if cleaned.expectation.channels:
        series["expected"] = np.where(raw.paused, nan, cleaned.expectation.hr)
    if other := next(filter(raw.has, (OTHER_HR, *SECOND_SENSORS[::2])), None):
        series["reference"] = raw.channel(other)
    for name in ("hr", "power"):
        before, after = raw.channel(name), cleaned.workout.channel(name)
        changed = binary_dilation(np.isfinite(after) & (before != after))  # so that it meets the recording
        series[f"{name}_repaired"] = np.where(changed, after, nan)
    series |= {name: raw.channel(name) for name in ("power", "altitude", "cadence")}
    series["speed"] = KMH_PER_MPS * raw.channel("speed")
    if raw.sport in ON_FOOT:
        series["steps"] = 2 * series.pop("cadence")
    return {name: own.astype(np.float32).round(1) for name, own in series.items() if np.isfinite(own).any()}


def _without_long_pauses(series: dict[str, np.ndarray], paused: np.ndarray) -> dict[str, np.ndarray]:
    """A recording can lie paused for days. Then only the ends of its pauses are sent, and `secs` gives the times."""
    if paused.sum() <= MAX_SENT_PAUSE_S:
        return series
    secs = np.flatnonzero(~binary_erosion(paused))
    return {"secs": secs} | {name: values[secs] for name, values in series.items()}


def _figures(review: WorkoutReview) -> list[dict[str, Any]]:
    before, after = review.raw, review.cleaned.workout
    differs = ~np.isclose(before.hr, after.hr, rtol=0, atol=0, equal_nan=True)
    hrr60 = [each.hrr60 for each in review.recoveries if each.hrr60_valid]
    figures = [
        ("Mean heart rate", "bpm", average(after.hr), average(before.hr)),
        ("Maximum", "bpm", np.fmax.reduce(after.hr), np.fmax.reduce(before.hr)),
        ("Changed", "s", differs.sum(), nan),
        ("Median HRR60", "bpm", np.median(hrr60) if hrr60 else nan, nan),
    ]
    if before.has("power"):
        now, recorded = (average(workout.channel("power")[~before.paused]) for workout in (after, before))
        figures.append(("Mean power", "W", now, recorded))
    return [
        {"name": name, "unit": unit, "value": float(value), "recorded": float(recorded)}
        for name, unit, value, recorded in figures
        if np.isfinite(value)
    ]


def _finding(review: WorkoutReview, number: int, item: Reviewed) -> dict[str, Any]:
    finding, expectation = item.finding, review.cleaned.expectation
    has_line = finding.channel == "hr" and expectation.channels  # as the chart draws it
    expected = np.where(review.raw.paused, nan, expectation.hr)[finding.span]
    return {
        "type": "finding",
        "number": number,
        "title": finding_title(finding.channel, finding.kind),
        "state": item.state,
        "open": item.is_open,
        "minor": not (item.decision or finding.is_fault),
        "movable": review.can_move(number),
        "decision": item.decision.name if item.decision and is_decided(finding) else None,
        "expected_bpm": average(expected) if has_line else nan,
        "evidence": finding.evidence,
        "has_other": finding.channel == "hr" and review.has_other(finding.start_s, finding.end_s),
        **{name: getattr(finding, name) for name in ("channel", "kind", "start_s", "end_s", "confidence")},
    }


def _disagreement(review: WorkoutReview, number: int, start_s: int, end_s: int) -> dict[str, Any]:
    taken = average(review.cleaned.workout.hr[start_s:end_s])
    other = average(review.raw.channel(OTHER_HR)[start_s:end_s])
    return {
        "type": "span",
        "number": number,
        "title": "The sensors disagree",
        "state": "differ",
        "has_other": True,
        "evidence": f"Heart rate averages {taken:.0f} bpm here, and the other sensor reads {other:.0f}.",
        "channel": "hr",
        "start_s": start_s,
        "end_s": end_s,
    }


def _recovery(review: WorkoutReview, interval: Interval, is_queued: bool) -> dict[str, Any]:
    own = [each for each in review.history if review.recovery_of(each) == interval.interval_order]
    is_settled = any(each.action != SHIFT for each in own)
    is_flagged = is_queued and needs_a_look(interval.quality_status, interval.quality_flags)
    measures = {
        "HRR60": (interval.hrr60, interval.hrr60_valid),
        "HRR120": (interval.hrr120, interval.hrr120_valid),
    }
    return {
        "type": "interval",
        "number": interval.interval_order,
        "title": "Recovery",
        "state": interval.quality_status,
        "open": is_flagged and not is_settled,
        "minor": not (interval.accepted or interval.hrr60_valid or own),
        "movable": True,
        "decision": own[-1].name if is_settled else None,
        "evidence": recovery_evidence(interval),
        "channel": "hr",
        "start_s": interval.start_s,
        "end_s": interval.start_s + interval.duration_s,
        "measures": [
            {"name": name, "value": float(value), "valid": bool(valid)}
            for name, (value, valid) in measures.items()
            if np.isfinite(value)
        ],
    }


def _decision(review: WorkoutReview, stored: StoredDecision) -> dict[str, Any]:
    about: dict[str, Any] = {"name": stored.name, "title": decision_title(stored), "reason": stored.reason}
    if isinstance(stored, RecoveryDecision):
        start_s = None if stored.peak_time_s is None else stored.peak_time_s + stored.shift_s
        unmatched = None if review.recovery_of(stored) else "no recovery starts there now"
        return about | {"start_s": start_s, "unmatched": unmatched}
    span = {"start_s": stored.start_s, "end_s": stored.end_s} if isinstance(stored, SpanDecision) else {}
    return about | span | {"unmatched": review.own.stale.get(stored)}


def workout(run: OpenRun, workout_id: str) -> dict[str, Any]:
    """One workout as it stands, with all that the page draws."""
    review, listing = run.workout(workout_id), run.listing
    raw, entry = review.raw, listing.entry(workout_id)
    decision, reason = listing.results.verdict(raw.workout_id, review.own.names) or (None, "")
    check = decision and {"decision": decision, "words": DECISIONS[decision], "reason": spelled_out(reason)}
    recoveries = review.recoveries if review.counted is raw else []
    items = [_finding(review, number, item) for number, item in enumerate(review.findings, 1)]
    items += [_recovery(review, each, raw.workout_id in listing.results.sessions) for each in recoveries]
    items += [_disagreement(review, number, *ends) for number, ends in enumerate(review.disagreements(), 1)]
    return {
        "row": listing.row(listing.listed(entry), review.decisions),
        "recording": {name: getattr(raw, name) for name in NAMES},
        "others": listing.other_files(entry),
        "version": review.version,
        "duration_s": len(raw),
        "notes": review.undecided.notes,
        "check": check,
        "verdict": review.own.verdicts[-1].action if review.own.verdicts else None,
        "figures": _figures(review),
        "series": _without_long_pauses(_series(review.cleaned), raw.paused),
        "items": sorted(items, key=lambda item: item["start_s"]),
        "history": [_decision(review, stored) for stored in review.history],
        "formats": run.formats(workout_id),
        "upload_advice": UPLOAD_ADVICE,
    }
