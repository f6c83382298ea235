"""What needs a look, most important first. It is made from tables, so that it opens at once."""

from collections.abc import Sequence
from functools import partial
from math import isfinite
from typing import Any

import pandas as pd

from hrlab.anomalies.revision import is_decided
from hrlab.devices.combination import other_recordings
from hrlab.devices.sessions import counted_as
from hrlab.errors import HrlabError
from hrlab.recovery import RecoverySettings
from hrlab.recovery.session import WorkoutSource, named
from hrlab.review.decisions import EXCLUDE, Decisions, OwnDecisions
from hrlab.review.recording import recording_key
from hrlab.review.recoveries import SHIFT, needs_a_look
from hrlab.review.saved import SavedResults
from hrlab.review.spans import Reviewed, review_findings
from hrlab.workouts.workout import Identity

OPEN, DECIDED, CLEAR = "open", "decided", "clear"
RECOVERY, QUALITY, UNMATCHED = "recovery", "quality control", "unmatched decision"  # beside findings' kinds
NAMES = ("workout_id", "file", "athlete", "sport", "start")
COLUMNS = [*NAMES, "status", "n_open", "n_decisions", "kinds", "importance", "other_recordings"]
ABOUT_FINDINGS = ("in doubt:", "corrected:", "repaired:")  # how those parts of a verdict's reason begin
# Importance is in heart beats at stake, as `severity` is in cleaned.csv.
VERDICT_BEATS = 200.0  # a workout that waits for a verdict ranks with ten minutes that are 20 bpm off
RECOVERY_BEATS = 10.0  # a flagged recovery, with one minute that is 10 bpm off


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

    A workout is loaded only when its decisions have changed. Its recoveries are then measured again, unless the
    tables were written with those decisions.
    """

    def __init__(self, cohort: WorkoutSource, results: SavedResults, recovery: RecoverySettings) -> None:
        self._cohort, self.results, self._recovery = cohort, results, recovery
        ids = {*results.severities, *results.verdicts, *results.sessions}
        self.entries = {entry.workout_id: entry for entry in cohort.entries if entry.workout_id in ids}
        self.others = other_recordings(cohort.entries)
        self._keys: dict[int, str] = {}  # by `id`, since a combined entry has the names of its main file
        self._rows: dict[tuple[str, ...], dict[str, Any]] = {}  # by workout id and its decisions' names

    def listed(self, entry: Identity) -> Identity:
        """The entry whose row stands for the session of `entry`."""
        return self.entries.get(counted_as(entry), entry)

    def entry(self, name: str) -> Any:
        """The one workout that has this id, file name or session key."""
        if name in self.entries:
            return self.entries[name]
        files = named(name, (entry.file for entry in self.entries.values()))
        keyed = {workout_id for workout_id, row in self.results.sessions.items() if row["session"] == name}
        found = [e for e in self.entries.values() if e.file in files or e.workout_id in keyed]
        if not found:
            raise HrlabError(f"no workout {name!r} is in this run; `hrlab review pending OUT_DIR` lists them")
        if len({counted_as(entry) for entry in found}) > 1:  # copies share a key, and often a name
            raise HrlabError(f"{name!r} names {len(found)} workouts; give an id, as in {found[0].workout_id}")
        return self.listed(found[0]) if len(found) > 1 else found[0]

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
        if not (written := self.results.sessions.get(entry.workout_id)):
            return []
        if written.get("decisions", "").split() == own.names:
            return self.results.flagged.get(entry.workout_id, [])
        intervals = own.session(self._cohort.workout(entry), (), self._recovery).intervals
        return [i.detected_s for i in intervals if needs_a_look(i.quality_status, i.quality_flags)]

    def _row(self, entry: Identity, own: OwnDecisions) -> dict[str, Any]:
        """This is the one definition of what needs a look."""
        findings, severity = self.results.detected(entry.workout_id)
        items, flagged = review_findings(findings, own.spans), self._flagged(entry, own)
        decided_s = [d.peak_time_s for d in own.recoveries if d.action != SHIFT and d.peak_time_s is not None]
        tolerance_s = self._recovery.match_tolerance_s
        n_flagged = sum(all(abs(onset_s - s) > tolerance_s for s in decided_s) for onset_s in flagged)
        decision, reason = self.results.verdict(entry.workout_id, own.names) or ("", "")
        is_doubted = decision == "REVIEW"
        waits = is_doubted and not own.verdicts and not _is_settled(reason, items)

        n_open = sum(item.is_open for item in items) + n_flagged + waits
        importance = _open_severity(items, severity) + RECOVERY_BEATS * n_flagged + VERDICT_BEATS * waits
        if own.verdicts and own.verdicts[-1].action == EXCLUDE:
            n_open, importance = 0, 0.0
        shown = (item.finding for item in items if item.finding.is_fault or item.decision)
        kinds = [f"{finding.channel} {finding.kind}".removeprefix("hr ") for finding in shown]
        others = {
            RECOVERY: flagged or own.recoveries,
            QUALITY: is_doubted or own.verdicts,
            UNMATCHED: own.stale,
        }
        n_decisions = len(own.all())
        return {key: getattr(entry, key) for key in NAMES} | {
            "status": OPEN if n_open else DECIDED if n_decisions else CLEAR,
            "n_open": n_open,
            "n_decisions": n_decisions,
            "kinds": list(dict.fromkeys([*kinds, *(kind for kind, present in others.items() if present)])),
            "importance": round(importance, 1),
            "other_recordings": list(self.other_files(entry).values()),
        }
