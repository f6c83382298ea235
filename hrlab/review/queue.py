"""What needs a look, most important first. It is made from tables, so that it opens at once."""

from collections.abc import Sequence
from functools import partial
from math import isfinite
from typing import Any

import pandas as pd

from hrlab.anomalies.revision import is_decided
from hrlab.devices.listing import counted_as, other_recordings
from hrlab.recovery import RecoverySettings
from hrlab.recovery.decisions import SHIFT
from hrlab.recovery.extraction import WorkoutSource
from hrlab.review.decisions import EXCLUDE, Decisions, OwnDecisions
from hrlab.review.recording import recording_key
from hrlab.review.results import Results, needs_a_look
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
    "other_recordings",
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
    findings = [item.finding for item in items]
    left = (f for f in findings if not (is_decided(f) or f.repaired or f.emptied or f.kind == "dropout"))
    return is_about_findings and any(map(is_decided, findings)) and not any(left)


class Queue:
    """The queue of one folder's results, with a row for each session.

    A workout is loaded only when its decisions have changed. With `recovery`, its recoveries are then measured
    again, unless the tables were written with those decisions.
    """

    def __init__(
        self,
        cohort: WorkoutSource,
        results: Results,
        tolerance_s: int,
        recovery: RecoverySettings | None = None,
    ) -> None:
        self._cohort, self._results = cohort, results
        self._tolerance_s, self._recovery = tolerance_s, recovery
        ids = results.workout_ids()
        self.entries = {entry.workout_id: entry for entry in cohort.entries if entry.workout_id in ids}
        self.others = other_recordings(cohort.entries)
        self._keys: dict[int, str] = {}  # by `id`, since a combined entry has the names of its main file
        self._rows: dict[tuple[str, ...], dict[str, Any]] = {}  # by workout id and its decisions' names

    def listed(self, entry: Identity) -> Identity:
        """The entry whose row stands for the session of `entry`."""
        return self.entries.get(counted_as(entry), entry)

    def rows(self, decisions: Decisions) -> list[dict[str, Any]]:
        """A row for each session, most important first."""
        rows = [self.row(entry, decisions) for entry in self.entries.values() if self.listed(entry) is entry]
        return sorted(rows, key=lambda row: (-row["importance"], -row["n_open"]))

    def table(self, decisions: Decisions) -> pd.DataFrame:
        """`rows` as a table."""
        lists = ("kinds", "other_recordings")
        rows = [row | {name: ", ".join(row[name]) for name in lists} for row in self.rows(decisions)]
        return pd.DataFrame(rows, columns=COLUMNS)

    def row(self, entry: Identity, decisions: Decisions) -> dict[str, Any]:
        """The row of one workout."""
        session = [entry, *self.others[entry.workout_id]]
        names = [d.name for each in session for d in decisions.about(each, partial(self._key, each))]
        if (about := (entry.workout_id, *names)) not in self._rows:
            workouts = map(self._cohort.workout, session)
            own = decisions.of(next(workouts), workouts) if names else OwnDecisions()
            self._rows[about] = self._row(entry, own)
        return self._rows[about]

    def other_files(self, entry: Identity) -> dict[str, str]:
        """By workout id, the files of the session's other recordings that can be opened."""
        names = (e.workout_id for e in self.others[entry.workout_id] if e.workout_id != entry.workout_id)
        return {name: self.entries[name].file for name in names if name in self.entries}

    def _key(self, entry: Identity) -> str:
        if id(entry) not in self._keys:
            self._keys[id(entry)] = recording_key(self._cohort.workout(entry))
        return self._keys[id(entry)]

    def _flagged(self, entry: Identity, own: OwnDecisions) -> list[int]:
        """The detected onset of each recovery that is flagged for a look."""
        written = self._results.sessions.get(entry.workout_id)
        if not (written and self._recovery) or written.get("decisions", "").split() == own.names:
            return self._results.flagged.get(entry.workout_id, [])
        intervals = own.session(self._cohort.workout(entry), (), self._recovery).intervals
        return [i.detected_s for i in intervals if needs_a_look(i.quality_status, set(i.quality_flags))]

    def _row(self, entry: Identity, own: OwnDecisions) -> dict[str, Any]:
        """This is the one definition of what needs a look."""
        name, results = entry.workout_id, self._results
        items, flagged = review_findings(results.findings.get(name, ()), own.spans), self._flagged(entry, own)
        on_them = [each.decision for each in own.recoveries]
        decided_s = [d.peak_time_s for d in on_them if d.action != SHIFT and d.peak_time_s is not None]
        n_flagged = sum(all(abs(onset_s - s) > self._tolerance_s for s in decided_s) for onset_s in flagged)
        decision, reason = results.verdict(name, own.names) or ("", "")
        is_doubted = decision == "REVIEW"
        waits = is_doubted and not own.verdicts and not _is_settled(reason, items)

        n_open = sum(item.is_open for item in items) + n_flagged + waits
        importance = _open_severity(items, results.summaries.get(name, {}).get("severity", 0.0))
        importance += RECOVERY_BEATS * n_flagged + VERDICT_BEATS * waits
        if own.verdicts and own.verdicts[-1].action == EXCLUDE:
            n_open, importance = 0, 0.0
        kinds = [kind_of(item) for item in items if item.finding.is_fault or item.decision]
        others = {RECOVERY: flagged or on_them, QUALITY: is_doubted or own.verdicts, UNMATCHED: own.stale}
        n_decisions = len(own.all())
        return {key: getattr(entry, key) for key in ("workout_id", "file", "athlete", "sport", "start")} | {
            "status": OPEN if n_open else DECIDED if n_decisions else CLEAR,
            "n_open": n_open,
            "n_decisions": n_decisions,
            "kinds": list(dict.fromkeys([*kinds, *(kind for kind, present in others.items() if present)])),
            "importance": round(importance, 1),
            "other_recordings": list(self.other_files(entry).values()),
        }
