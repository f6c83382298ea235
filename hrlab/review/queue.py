"""What needs a look, most important first. It is made from tables alone, so that it opens at once."""

from collections.abc import Sequence
from functools import cache, partial
from math import isfinite
from typing import Any

import pandas as pd

from hrlab.recovery.extraction import WorkoutSource
from hrlab.review.decisions import EXCLUDE, Decisions, OwnDecisions
from hrlab.review.recording import recording_key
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
ABOUT_FINDINGS = ("in doubt:", "corrected:", "repaired:")  # how those parts of a verdict's reason begin
# Importance is in heart beats at stake, as `severity` is in cleaned.csv.
VERDICT_BEATS = 200.0  # a workout that waits for a verdict ranks with ten minutes that are 20 bpm off
RECOVERY_BEATS = 10.0  # a flagged recovery, with one minute that is 10 bpm off


def kind_of(item: Reviewed) -> str:
    """A finding's kind, as the queue's filter names it."""
    finding = item.finding
    return finding.kind if finding.channel == "hr" else f"{finding.channel} {finding.kind}"


def _open_severity(items: Sequence[Reviewed], severity: float) -> float:
    """The share of a workout's severity that lies in undecided findings, by their length."""
    total_s = sum(item.finding.duration_s for item in items)
    open_s = sum(item.finding.duration_s for item in items if item.is_open)
    return severity * open_s / total_s if open_s and isfinite(severity) else 0.0


def _is_settled(reason: str, items: Sequence[Reviewed]) -> bool:
    """Whether quality control's doubt was only about findings, and a person has since decided on them all."""
    is_about_findings = all(part.startswith(ABOUT_FINDINGS) for part in reason.split("; "))
    left = (item for item in items if not (item.decision or item.finding.repaired or item.finding.emptied))
    return (
        is_about_findings
        and any(item.decision for item in items)
        and all(i.finding.kind == "dropout" for i in left)
    )


def queue_row(entry: Identity, results: Results, own: OwnDecisions, tolerance_s: int) -> dict[str, Any]:
    """A workout's row of the queue. This is the one definition of what needs a look."""
    name, on_recoveries = entry.workout_id, [each.decision for each in own.recoveries]
    items = review_findings(results.findings.get(name, ()), own.spans)
    flagged = results.flagged.get(name, [])
    decided_s = [each.peak_time_s for each in on_recoveries if each.peak_time_s is not None]
    n_flagged = sum(all(abs(onset_s - time_s) > tolerance_s for time_s in decided_s) for onset_s in flagged)
    is_doubted = results.verdicts.get(name, {}).get("decision") == "REVIEW"
    waits = is_doubted and not own.verdicts and not _is_settled(results.verdicts[name]["reason"], items)

    n_open = sum(item.is_open for item in items) + n_flagged + waits
    importance = _open_severity(items, results.summaries.get(name, {}).get("severity", 0.0))
    importance += RECOVERY_BEATS * n_flagged + VERDICT_BEATS * waits
    if own.verdicts and own.verdicts[-1].action == EXCLUDE:
        n_open, importance = 0, 0.0
    kinds = [kind_of(item) for item in items if item.finding.is_fault or item.decision]
    others = {RECOVERY: flagged or on_recoveries, QUALITY: is_doubted or own.verdicts, UNMATCHED: own.stale}
    n_decisions = len(own.all())
    return {key: getattr(entry, key) for key in ("workout_id", "file", "athlete", "sport", "start")} | {
        "status": OPEN if n_open else DECIDED if n_decisions else CLEAR,
        "n_open": n_open,
        "n_decisions": n_decisions,
        "kinds": list(dict.fromkeys([*kinds, *(kind for kind, present in others.items() if present)])),
        "importance": round(importance, 1),
    }


class Queue:
    """The queue of one folder's results. A workout is loaded only when its decisions have changed."""

    def __init__(self, cohort: WorkoutSource, results: Results, tolerance_s: int) -> None:
        self._cohort, self._results, self._tolerance_s = cohort, results, tolerance_s
        ids = results.workout_ids()
        self.entries = {entry.workout_id: entry for entry in cohort.entries if entry.workout_id in ids}
        self._keys: dict[str, str] = {}  # by workout id
        self._matched: dict[tuple[str, ...], OwnDecisions] = {}  # by workout id and its decisions' names

    def row(self, entry: Identity, own: OwnDecisions) -> dict[str, Any]:
        """The row of one workout that has these decisions."""
        return queue_row(entry, self._results, own, self._tolerance_s)

    def rows(self, decisions: Decisions) -> list[dict[str, Any]]:
        """A row for each workout, most important first."""
        rows = [self.row(entry, self._own(entry, decisions)) for entry in self.entries.values()]
        return sorted(rows, key=lambda row: (-row["importance"], -row["n_open"]))

    def table(self, decisions: Decisions) -> pd.DataFrame:
        """`rows` as a table."""
        rows = [row | {"kinds": ", ".join(row["kinds"])} for row in self.rows(decisions)]
        return pd.DataFrame(rows, columns=COLUMNS)

    def _own(self, entry: Identity, decisions: Decisions) -> OwnDecisions:
        name, workout = entry.workout_id, cache(partial(self._cohort.workout, entry))

        def key() -> str:
            return self._keys.get(name) or self._keys.setdefault(name, recording_key(workout()))

        about = name, *(each.name for each in decisions.about(entry, key))
        if about not in self._matched:
            self._matched[about] = decisions.of(workout()) if about[1:] else OwnDecisions()
        return self._matched[about]
