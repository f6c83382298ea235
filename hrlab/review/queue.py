"""What needs a look, most important first. It is made from tables alone, so that it opens at once."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

from hrlab.recovery.decisions import Decision
from hrlab.review.decisions import EXCLUDE, OwnDecisions
from hrlab.review.results import Results
from hrlab.review.spans import Reviewed, review_findings
from hrlab.workouts.workout import Identity

OPEN, DECIDED, CLEAR = "open", "decided", "clear"
RECOVERY, QUALITY, UNMATCHED = (
    "recovery",
    "quality control",
    "unmatched decision",
)  # kinds, beside the findings'
COLUMNS = [
    "workout_id",
    "file",
    "athlete",
    "sport",
    "start",
    "status",
    "n_open",
    "n_decisions",
    "kinds",
    "importance",
]
# Importance is in heart beats at stake, as `severity` is in cleaned.csv.
VERDICT_BEATS = 200.0  # a workout that waits for a verdict ranks with ten minutes that are 20 bpm off
RECOVERY_BEATS = 10.0  # a flagged recovery, with one minute that is 10 bpm off


def kind_of(item: Reviewed) -> str:
    finding = item.finding
    return finding.kind if finding.channel == "hr" else f"{finding.channel} {finding.kind}"


def _open_severity(items: Sequence[Reviewed], severity: float) -> float:
    """The share of a workout's severity that lies in undecided findings, by their length."""
    total_s = sum(item.finding.duration_s for item in items)
    open_s = sum(item.finding.duration_s for item in items if item.is_open)
    return severity * open_s / total_s if open_s and isfinite(severity) else 0.0


def queue_row(
    entry: Identity, results: Results, own: OwnDecisions, on_recoveries: Sequence[Decision], tolerance_s: int
) -> dict[str, Any]:
    name = entry.workout_id
    items = review_findings(results.findings.get(name, ()), own.spans)
    flagged = results.flagged.get(name, [])
    decided_s = [each.peak_time_s for each in on_recoveries if each.peak_time_s is not None]
    n_flagged = sum(all(abs(onset_s - time_s) > tolerance_s for time_s in decided_s) for onset_s in flagged)
    is_doubted = results.verdicts.get(name, {}).get("decision") == "REVIEW"
    waits = is_doubted and not own.verdicts

    n_open = sum(item.is_open for item in items) + n_flagged + waits
    importance = _open_severity(items, results.summaries.get(name, {}).get("severity", 0.0))
    importance += RECOVERY_BEATS * n_flagged + VERDICT_BEATS * waits
    if own.verdicts and own.verdicts[-1].action == EXCLUDE:
        n_open, importance = 0, 0.0
    kinds = [kind_of(item) for item in items if item.finding.is_fault or item.decision]
    others = {RECOVERY: flagged or on_recoveries, QUALITY: is_doubted or own.verdicts, UNMATCHED: own.stale}
    n_decisions = len(own.all()) + len(on_recoveries)
    return {key: getattr(entry, key) for key in ("workout_id", "file", "athlete", "sport", "start")} | {
        "status": OPEN if n_open else DECIDED if n_decisions else CLEAR,
        "n_open": n_open,
        "n_decisions": n_decisions,
        "kinds": list(dict.fromkeys([*kinds, *(kind for kind, present in others.items() if present)])),
        "importance": round(importance, 1),
    }
