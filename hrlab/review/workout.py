"""One workout under review: what its decisions make of it, and the decisions that can be made."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import binary_closing

from hrlab.anomalies import Cleaned, Finding
from hrlab.anomalies.findings import OTHER_SENSOR
from hrlab.anomalies.repair import bridge
from hrlab.devices.combination import OTHER as OTHER_HR
from hrlab.devices.sessions import counted_as
from hrlab.errors import HrlabError
from hrlab.outputs import plain
from hrlab.outputs.resume import digest
from hrlab.recovery import Interval, RecoverySettings, interval_table
from hrlab.recovery.series import HrSeries
from hrlab.recovery.session import RecoverySession
from hrlab.review import spans
from hrlab.review.decisions import EXCLUDE, KEEP, Decisions, OwnDecisions, WorkoutDecision
from hrlab.review.manual import INTERVAL_COLUMNS, Review, decision_table
from hrlab.review.recording import RecordingId, StoredDecision, readings_digest
from hrlab.review.store import Store
from hrlab.workouts import Workout
from hrlab.workouts.signals import spans as runs

CHANNELS = ("hr", "power")
FINDING_COLUMNS = ["finding", "channel", "kind", "start_s", "end_s", "state", "decision", "evidence"]
SENSOR_SD_BPM = 2.0  # how far two sound heart-rate sensors are apart
DISAGREEMENT_BPM, DISAGREEMENT_S = 10.0, 15  # a smaller or briefer difference is one sensor's lag
NO_REASON = "decided on review"  # a forced pass or reject must have one
ON_RECOVERIES: dict[str, Callable[..., str]] = {
    "shift": Review.shift,
    "pass": Review.force_pass,
    "reject": Review.force_reject,
    "clear": Review.clear_flags,
    "verify": Review.verify,
}
# The other actions are the methods of a `WorkoutReview` that have their names.
ACTIONS = ("accept", "reject", "repair", "report", "empty", "move", "other", "add", "keep", "exclude", "undo")


def check_keys(action: str, function: Callable[..., Any], keys: Mapping[str, Any]) -> None:
    """Refuse unless the `keys` that were given for `action` are the ones that its `function` takes."""
    taken = signature(function).parameters
    if missing := [name for name, each in taken.items() if each.default is each.empty and name not in keys]:
        raise HrlabError(f"{action} needs {' '.join(f'{key}=...' for key in missing)}")
    if unused := keys.keys() - taken.keys():
        raise HrlabError(f"{action} does not use {min(unused)}=; leave it out, or choose another action")


def call(action: str, function: Callable[..., Any], keys: Mapping[str, Any]) -> Any:
    """Call `function`, if these are its keys."""
    check_keys(action, function, keys)
    return function(**keys)


class ConflictError(HrlabError):
    """Someone else decided on the workout in the meantime."""


class WorkoutReview:
    """A snapshot. Findings and recoveries are numbered from 1, in time order.

    Each decision is stored before its method returns, with a line that says what it did. It is refused if
    the workout's decisions have changed since the snapshot, so take a new one for the next.

    `others` are the other recordings of the workout's session, and `counted` is the one that stands for it.
    """

    def __init__(
        self,
        undecided: Cleaned,
        store: Store,
        settings: RecoverySettings,
        faults_void_recoveries: bool = True,
        others: Sequence[Workout] = (),
    ) -> None:
        self.undecided, self.raw, self.recording = undecided, undecided.raw, RecordingId.of(undecided.raw)
        self._store, self._settings, self._faults_void = store, settings, faults_void_recoveries
        self._others, counted_id = others, counted_as(self.raw)
        self.counted = next((w for w in (self.raw, *others) if w.workout_id == counted_id), self.raw)
        self.decisions = self._read()  # on any recording of the session
        self.own = self.decisions.of(self.raw, others)
        self.findings = spans.review_findings(undecided.findings, self.own.spans)
        self.version = self._version(self.own)

    def _read(self) -> Decisions:
        return self._store.decisions(self.recording, *map(RecordingId.of, self._others))

    def _version(self, own: OwnDecisions) -> str:
        names = [each.name for each in own.all()]
        places = [(f.channel, f.kind, f.start_s, f.end_s, f.repaired) for f in self.undecided.findings]
        return digest(names, places)

    @cached_property
    def cleaned(self) -> Cleaned:
        """The workout before and after repair, with the decisions applied."""
        return self.own.apply(self.undecided)

    @cached_property
    def _session(self) -> RecoverySession | None:
        faults = spans.standing(self.findings) if self._faults_void else []
        return self.own.session(self.raw, faults, self._settings) if self.raw.has("hr") else None

    @property
    def recoveries(self) -> list[Interval]:
        """The workout's recoveries, with the decisions applied."""
        return self._session.intervals if self._session else []

    def recovery_of(self, decision: StoredDecision) -> int | None:
        """The number of the recovery that a decision applies to, if any."""
        return self._session.orders.get(decision.name) if self._session else None

    @property
    def history(self) -> list[StoredDecision]:
        """Every decision on this workout, oldest first."""
        return sorted(self.own.all(), key=lambda each: each.made_at)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The findings, the recoveries and the decisions, each with the number or name that an action takes."""
        numbered = enumerate(self.findings, 1)
        findings = [vars(item.finding) | {"finding": n, "state": item.state} for n, item in numbered]
        return {
            "findings": pd.DataFrame(findings, columns=FINDING_COLUMNS),
            "intervals": interval_table(self.recoveries)[INTERVAL_COLUMNS[1:]],
            "decisions": decision_table(self.history),
        }

    def require_version(self, version: str) -> None:
        """Refuse unless this snapshot is the one that had `version`."""
        if version != self.version:
            raise ConflictError(f"{self.raw.file} was changed elsewhere, so nothing was stored; look again")

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        with self._store.transaction():
            self.require_version(self._version(self._read().of(self.raw, self._others)))
            yield

    def decide(self, action: str, **keys: Any) -> str:
        """Make a decision by the action and the keys of `hrlab review`, such as `decide("pass", interval=2)`."""
        if action == "move" and "interval" in keys:
            return call(action, self._move_recovery, keys)
        if action in ON_RECOVERIES and ("interval" in keys or action not in ACTIONS):
            return self._on_recovery(action, **keys)
        if action not in ACTIONS:
            raise HrlabError(f"unknown action {action!r}; `hrlab review --help` lists them")
        return call(action, getattr(self, action), keys)

    def accept(self, finding: int, reason: str | None = None) -> str:
        """The finding is right as it stands, repaired or not."""
        return self._on_finding(finding, spans.action_of(self._finding(finding)), reason)

    def reject(self, finding: int, reason: str | None = None) -> str:
        """It is no fault: the recorded values stand."""
        return self._on_finding(finding, spans.REJECT, reason)

    def repair(self, finding: int, reason: str | None = None) -> str:
        """It is a fault, and its values are to be replaced."""
        return self._on_finding(finding, spans.REPAIR, reason)

    def report(self, finding: int, reason: str | None = None) -> str:
        """It is a fault, but the recorded values are to stay."""
        return self._on_finding(finding, spans.REPORT, reason)

    def empty(self, finding: int, reason: str | None = None) -> str:
        """It is a fault, and its heart rate is to be taken out."""
        if self._finding(finding).channel != "hr":
            raise HrlabError("only heart rate can be emptied; repair this finding, or report it")
        return self._on_finding(finding, spans.EMPTY, reason)

    def move(
        self, finding: int, start_s: int | None = None, end_s: int | None = None, reason: str | None = None
    ) -> str:
        """Give a finding other ends. `end_s` is exclusive. One that was open stays open."""
        found = self._finding(finding)
        if not self.can_move(finding):
            raise HrlabError(f"finding {finding} cannot move: it is rejected, a gap or a workout's scale")
        moved = replace(found, start_s=found.start_s if start_s is None else start_s)
        moved = replace(moved, end_s=found.end_s if end_s is None else end_s)
        if moved.span == found.span:
            raise HrlabError("move needs a new start_s=..., a new end_s=... or both")
        return self._on_span(moved, spans.action_of(found), reason, found)

    def can_move(self, finding: int) -> bool:
        """Whether a finding's ends can be moved."""
        found = self._finding(finding)
        is_fixed = found.kind == "scale" or (found.kind, found.channel) == ("dropout", "hr")
        return not (is_fixed or self.findings[finding - 1].rejected)

    def add(self, start_s: int, end_s: int, channel: str = "hr", reason: str | None = None) -> str:
        """Mark a fault that was missed, and repair it. `end_s` is exclusive."""
        if channel not in CHANNELS or not self.raw.has(channel):
            raise HrlabError(f"{self.raw.file} has no {channel} to repair; the channels are hr and power")
        return self._on_span(Finding(channel, spans.MARKED, start_s, end_s), spans.REPAIR, reason)

    def other(
        self,
        finding: int | None = None,
        start_s: int | None = None,
        end_s: int | None = None,
        reason: str | None = None,
    ) -> str:
        """In a combined workout, take the other sensor's heart rate for a finding, or from `start_s` to `end_s`."""
        found = None if finding is None else self._finding(finding)
        if found and (start_s, end_s) == (None, None):
            start_s, end_s = found.start_s, found.end_s
        elif found or start_s is None or end_s is None:
            raise HrlabError("other needs either finding=..., or start_s=... and end_s=...")
        if not self.has_other(start_s, end_s):
            raise HrlabError(f"no other sensor read from {start_s} to {end_s} s; that needs combine=true")
        read_s = np.flatnonzero(np.isfinite(self.raw.channel(OTHER_HR)))
        first_s, last_s = read_s[(read_s >= start_s) & (read_s < end_s)][[0, -1]].tolist()
        taken = Finding("hr", OTHER_SENSOR, first_s, last_s + 1)  # beyond its readings, nothing is decided
        return self._on_span(
            taken, spans.REPAIR, reason, found if found and found.span == taken.span else None
        )

    def disagreements(self) -> list[tuple[int, int]]:
        """The start and exclusive end of each stretch in which the other sensor is far from the heart rate."""
        is_far = np.abs(self.cleaned.workout.hr - self.raw.channel(OTHER_HR)) > DISAGREEMENT_BPM
        bridged = binary_closing(is_far, np.ones(DISAGREEMENT_S)) | is_far
        return [(start, end) for start, end in runs(bridged).tolist() if end - start >= DISAGREEMENT_S]

    def has_other(self, start_s: int, end_s: int) -> bool:
        """Whether another sensor read heart rate in these seconds."""
        return bool(np.isfinite(self.raw.channel(OTHER_HR)[max(start_s, 0) : max(end_s, 0)]).any())

    def _numbered(self, name: str, items: Sequence[Any], number: int) -> Any:
        if not 1 <= number <= len(items):
            raise HrlabError(f"{self.raw.file} has no {name} {number}; it has {len(items)}, counted from 1")
        return items[number - 1]

    def _finding(self, number: int) -> Finding:
        return self._numbered("finding", self.findings, number).finding

    def _on_finding(self, number: int, action: str, reason: str | None) -> str:
        return self._on_span(self._finding(number), action, reason, self._finding(number))

    def _on_span(self, span: Finding, action: str, reason: str | None, found: Finding | None = None) -> str:
        if not 0 <= span.start_s < span.end_s <= len(self.raw):
            raise HrlabError(f"a span must start before it ends, and lie between 0 and {len(self.raw)} s")
        decision = spans.SpanDecision(
            recording=self.recording,
            action=action,
            readings=readings_digest(self.raw, span.channel, span.start_s, span.end_s),
            found_start_s=found.start_s if found else None,
            found_end_s=found.end_s if found else None,
            reason=reason,
            **{key: getattr(span, key) for key in spans.COPIED},
        )
        if (action, span.channel) == (spans.REPAIR, "hr"):
            hr, sd = (tuple(plain(values.astype(float).round(2))) for values in self._repair(decision, found))
            decision = replace(decision, hr=hr, hr_sd=sd)
        return f"{self._record(decision)}, from {span.start_s} to {span.end_s} s"

    def _repair(self, decision: spans.SpanDecision, found: Finding | None) -> tuple[np.ndarray, np.ndarray]:
        """The heart rate that `decision` writes, and its standard deviation. They are stored, and never change."""
        span = slice(decision.start_s, decision.end_s)
        if decision.kind == OTHER_SENSOR:  # its own gaps are filled as any dropout is
            trusted = np.where(self.cleaned.faults() == "", self.cleaned.workout.hr, np.nan)
            trusted[span] = self.raw.channel(OTHER_HR)[span]
            hr, sd = np.where(self.raw.paused, np.nan, bridge(trusted, self.cleaned.expectation))
            return hr[span], sd[span].clip(SENSOR_SD_BPM)
        after = self.cleaned
        if not (found and found.repaired and found.span == span):  # else the values on show stand
            after = replace(self.own, spans=[*self.own.spans, decision]).apply(self.undecided)
        return after.workout.hr[span], after.hr_sd[span]

    def _record(self, decision: spans.SpanDecision | WorkoutDecision) -> str:
        with self._unchanged():
            return f"recorded {self._store.add(decision)} ({decision.action}) on {self.raw.file}"

    def keep(self, reason: str | None = None) -> str:
        """Quality control is to keep every recording of the session, whatever its rules say."""
        return self._on_session(KEEP, reason)

    def exclude(self, reason: str | None = None) -> str:
        """Leave every recording of the session out of quality control, recoveries, fitness and training."""
        return self._on_session(EXCLUDE, reason)

    def _on_session(self, action: str, reason: str | None) -> str:
        """It is stored under the recording that counts, since a transform meets that one without the others."""
        recording = RecordingId.of(self.counted)
        return self._record(WorkoutDecision(recording=recording, action=action, reason=reason))

    def _move_recovery(self, interval: int, start_s: int, reason: str | None = None) -> str:
        shift_s = start_s - self._numbered("interval", self.recoveries, interval).detected_s
        return self._on_recovery("shift", interval=interval, shift_s=shift_s, reason=reason)

    def _on_recovery(self, action: str, **keys: Any) -> str:
        """The store is first given the intervals of this snapshot, so that `interval` means the same to both."""
        if self.counted is not self.raw:
            raise HrlabError(f"decide on the recoveries of {self.counted.file}, which counts in its place")
        if not self._session:
            raise HrlabError(f"{self.raw.file} has no heart rate, and so no recoveries")
        if action == "shift" and {"interval", "shift_s"} <= keys.keys():
            moved = self._numbered("interval", self.recoveries, keys["interval"])
            start_s = moved.detected_s + keys["shift_s"]
            if not HrSeries(self.cleaned.raw, self._settings).has(start_s):
                raise HrlabError(f"there is no heart rate at {start_s} s, so no recovery can start there")
            if any(each.start_s == start_s and each is not moved for each in self.recoveries):
                raise HrlabError(f"another recovery starts at {start_s} s")
        if action in ("pass", "reject"):
            keys["reason"] = keys.get("reason") or NO_REASON
        with self._unchanged():
            self._store.save_sessions([self._session])
            return call(action, partial(ON_RECOVERIES[action], Review(self._store), self.recording.key), keys)

    def undo(self, decision: str | None = None) -> str:
        """Take back the latest decision on this workout, or the one of this name."""
        own = [each for each in self.history if decision in (None, each.name)]
        if not own:
            raise HrlabError(f"no such decision on {self.raw.file}")
        with self._unchanged():
            return Review(self._store).remove(own[-1].name, self.raw.file)
