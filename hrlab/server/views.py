"""What the page is sent: the queue, and one workout with its series, its figures and its decisions."""

from math import nan
from typing import Any

import numpy as np
import orjson
from scipy.ndimage import binary_erosion

from hrlab.anomalies import Cleaned
from hrlab.anomalies.revision import is_decided
from hrlab.anomalies.signals import average
from hrlab.devices.combination import OTHER as OTHER_HR
from hrlab.pipeline.reviewing.run import Run
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.pipeline.writing import UPLOAD_ADVICE
from hrlab.recovery import Interval
from hrlab.recovery.decisions import SHIFT
from hrlab.reports.qc_wording import DECISIONS, spelled_out
from hrlab.review.decisions import AnyDecision, RecoveryDecision
from hrlab.review.results import needs_a_look
from hrlab.review.spans import Reviewed, SpanDecision, action_of
from hrlab.review.workout import WorkoutReview
from hrlab.server import wording
from hrlab.workouts.workout import SECOND_SENSORS

KMH_PER_MPS = 3.6
MAX_SENT_PAUSE_S = 3600
ON_FOOT = ("running", "walking", "hiking")


def encode(content: Any) -> bytes:
    """JSON, with null for NaN."""
    return orjson.dumps(content, default=str, option=orjson.OPT_SERIALIZE_NUMPY)


def queue(source: Run | Uploads) -> dict[str, Any]:
    """The list of workouts, and what the page says about itself."""
    run = source.run if isinstance(source, Uploads) else source
    return {
        "title": "Dropped files" if isinstance(source, Uploads) else source.out.name,
        "store": source.store.name,
        "max_upload_mb": source.max_file_mb if isinstance(source, Uploads) else None,
        "simulated": bool(run and run.simulated),
        "rows": run.queue_rows() if run else [],
    }


def _series(cleaned: Cleaned) -> dict[str, np.ndarray]:
    """Those that hold anything, at 1 Hz. A repaired one is given where it differs from the recording."""
    raw, series = cleaned.raw, {"hr": cleaned.raw.hr}
    if cleaned.expectation.channels:
        series["expected"] = np.where(raw.paused, nan, cleaned.expectation.hr)
    series["reference"] = next(
        (raw.channel(name) for name in (OTHER_HR, *SECOND_SENSORS[::2]) if raw.has(name)), raw.hr * nan
    )
    for name in ("hr", "power"):
        before, after = raw.channel(name), cleaned.workout.channel(name)
        changed = (
            np.convolve(np.isfinite(after) & (before != after), [1, 1, 1])[1:-1] > 0
        )  # to meet the recording
        series[f"{name}_repaired"] = np.where(changed, after, nan)
    series |= {name: raw.channel(name) for name in ("power", "altitude") if raw.has(name)}
    if raw.has("speed"):
        series["speed"] = KMH_PER_MPS * raw.channel("speed")
    if raw.has("cadence"):
        series["steps" if raw.sport in ON_FOOT else "cadence"] = raw.channel("cadence") * (
            1 + (raw.sport in ON_FOOT)
        )
    return {
        name: values.astype(np.float32).round(1)
        for name, values in series.items()
        if np.isfinite(values).any()
    }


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
    expected_bpm = (
        average(np.where(review.raw.paused, nan, expectation.hr)[finding.span]) if has_line else nan
    )
    return {
        "type": "finding",
        "number": number,
        "title": wording.finding_title(finding.channel, finding.kind),
        "state": "reject" if item.rejected else action_of(finding),
        "open": item.is_open,
        "minor": not (item.decision or finding.is_fault),
        "movable": review.can_move(number),
        "decision": item.decision.name if item.decision and is_decided(finding) else None,
        "expected_bpm": float(expected_bpm),
        "evidence": finding.evidence,
        "has_other": finding.channel == "hr" and review.has_other(finding.start_s, finding.end_s),
        **{name: getattr(finding, name) for name in ("channel", "kind", "start_s", "end_s", "confidence")},
    }


def _disagreement(review: WorkoutReview, number: int, start_s: int, end_s: int) -> dict[str, Any]:
    taken, other = (
        average(hr[start_s:end_s]) for hr in (review.cleaned.workout.hr, review.raw.channel(OTHER_HR))
    )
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
    on_it = (each for each in review.own.recoveries if review.recovery_of(each) == interval.interval_order)
    own = sorted(on_it, key=lambda each: each.made_at)
    is_settled = any(each.action != SHIFT for each in own)
    measures = {
        "HRR60": (interval.hrr60, interval.hrr60_valid),
        "HRR120": (interval.hrr120, interval.hrr120_valid),
    }
    return {
        "type": "interval",
        "number": interval.interval_order,
        "title": "Recovery",
        "state": interval.quality_status,
        "open": is_queued
        and not is_settled
        and needs_a_look(interval.quality_status, set(interval.quality_flags)),
        "minor": not (interval.accepted or interval.hrr60_valid or own),
        "movable": True,
        "decision": own[-1].name if is_settled else None,
        "evidence": wording.recovery_evidence(interval),
        "channel": "hr",
        "start_s": interval.start_s,
        "end_s": interval.start_s + interval.duration_s,
        "measures": [
            {"name": name, "value": float(value), "valid": bool(valid)}
            for name, (value, valid) in measures.items()
            if np.isfinite(value)
        ],
    }


def _decision(review: WorkoutReview, stored: AnyDecision) -> dict[str, Any]:
    about = {"name": stored.name, "title": wording.decision_title(stored)}
    if isinstance(stored, RecoveryDecision):
        own = stored.decision
        unmatched = None if review.recovery_of(stored) else "no recovery starts there now"
        start_s = None if own.peak_time_s is None else own.peak_time_s + own.shift_s
        return about | {"start_s": start_s, "reason": own.reason, "unmatched": unmatched}
    span = {"start_s": stored.start_s, "end_s": stored.end_s} if isinstance(stored, SpanDecision) else {}
    return about | span | {"reason": stored.reason, "unmatched": review.own.stale.get(stored)}


def workout(run: Run, workout_id: str) -> dict[str, Any]:
    """One workout as it stands, with all that the page draws."""
    review = run.workout(workout_id)
    raw, check = review.raw, run.results.verdict(review.raw.workout_id, review.own.names)
    recoveries = review.recoveries if review.counted is raw else []
    items = [_finding(review, number, item) for number, item in enumerate(review.findings, 1)]
    items += [_recovery(review, each, raw.workout_id in run.results.sessions) for each in recoveries]
    items += [_disagreement(review, number, *ends) for number, ends in enumerate(review.disagreements(), 1)]
    return {
        "row": run.queue_row(review),
        "recording": {
            name: getattr(raw, name) for name in ("workout_id", "file", "athlete", "sport", "start")
        },
        "others": run.other_files(raw.workout_id),
        "version": review.version,
        "duration_s": len(raw),
        "notes": review.undecided.notes,
        "check": check
        and {"decision": check[0], "words": DECISIONS[check[0]], "reason": spelled_out(check[1])},
        "verdict": review.own.verdicts[-1].action if review.own.verdicts else None,
        "figures": _figures(review),
        "series": _without_long_pauses(_series(review.cleaned), raw.paused),
        "items": sorted(items, key=lambda item: item["start_s"]),
        "history": [_decision(review, stored) for stored in review.history],
        "formats": run.formats(workout_id),
        "upload_advice": UPLOAD_ADVICE,
    }
