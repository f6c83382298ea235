"""One workout under review: what its decisions make of it, and the decisions that can be made."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import binary_closing

from hrlab.anomalies import Cleaned, Finding
from hrlab.anomalies.findings import OTHER_SENSOR
from hrlab.anomalies.repair import bridge
from hrlab.devices.combination import OTHER as OTHER_HR
from hrlab.devices.listing import counted_as
from hrlab.errors import HrlabError
from hrlab.outputs import plain
from hrlab.recovery import Interval, RecoverySettings, interval_table
from hrlab.recovery.series import Series
from hrlab.recovery.session import Session
from hrlab.review.decisions import (
    EXCLUDE,
    KEEP,
    AnyDecision,
    Decisions,
    OwnDecisions,
    RecoveryDecision,
    Stored,
    WorkoutDecision,
)
from hrlab.review.recording import Recording, readings_digest
from hrlab.review.spans import (
    EMPTY,
    MARKED,
    REJECT,
    REPAIR,
    REPORT,
    SpanDecision,
    action_of,
    review_findings,
    standing,
)
from hrlab.review.store import recordings
from hrlab.review.store.listing import INTERVAL_COLUMNS, decision_table
from hrlab.review.store.loading import decisions_in
from hrlab.review.store.review import Review
from hrlab.review.store.store import Store
from hrlab.workouts import Workout
from hrlab.workouts.spans import spans

CHANNELS = ("hr", "power")
FINDING_COLUMNS = ["finding", "channel", "kind", "start_s", "end_s", "state", "decision", "evidence"]
SENSOR_SD_BPM = 2.0  # how far two sound heart-rate sensors are apart
DISAGREEMENT_BPM, DISAGREEMENT_S = 10.0, 15  # a smaller or briefer difference is one sensor's lag
NO_REASON = "decided on review"  # a forced pass or reject must have one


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
        self.undecided, self.raw, self.recording = undecided, undecided.raw, Recording.of(undecided.raw)
        self._store, self._settings, self._faults_void = store, settings, faults_void_recoveries
        self._others, counted_id = others, counted_as(self.raw)
        self.counted = next((w for w in (self.raw, *others) if w.workout_id == counted_id), self.raw)
        self.decisions = self._read()  # on any recording of the session
        self.own = self.decisions.of(self.raw, others)
        self.findings = review_findings(undecided.findings, self.own.spans)
        self.version = self._version(self.own)

    def _read(self) -> Decisions:
        return decisions_in(self._store, self.recording, *map(Recording.of, self._others))

    def _version(self, own: OwnDecisions) -> str:
        names = [each.name for each in own.all()]
        places = [(f.channel, f.kind, f.start_s, f.end_s, f.repaired) for f in self.undecided.findings]
        return hashlib.sha256(ascii((names, places)).encode()).hexdigest()[:16]

    @cached_property
    def cleaned(self) -> Cleaned:
        """The workout before and after repair, with the decisions applied."""
        return self.own.apply(self.undecided)

    @cached_property
    def _session(self) -> Session | None:
        faults = standing(self.findings) if self._faults_void else []
        return self.own.session(self.raw, faults, self._settings) if self.raw.has("hr") else None

    @property
    def recoveries(self) -> list[Interval]:
        """The workout's recoveries, with the decisions applied."""
        return self._session.intervals if self._session else []

    def recovery_of(self, stored: RecoveryDecision) -> int | None:
        """The number of the recovery that a decision applies to, if any."""
        return self._session.orders.get(stored.decision) if self._session else None

    @property
    def history(self) -> list[AnyDecision]:
        """Every decision on this workout, oldest first."""
        return sorted(self.own.all(), key=lambda each: each.made_at)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The findings, the recoveries and the decisions, each with the number or name that an action takes."""
        findings = [
            vars(item.finding)
            | {"finding": number}
            | {"state": REJECT if item.rejected else action_of(item.finding)}
            for number, item in enumerate(self.findings, 1)
        ]
        decisions = [
            vars(each.decision) | {"start_s": each.decision.peak_time_s}
            if isinstance(each, RecoveryDecision)
            else vars(each) | {"decision": each.name}
            for each in self.history
        ]
        return {
            "findings": pd.DataFrame(findings, columns=FINDING_COLUMNS),
            "intervals": interval_table(self.recoveries)[INTERVAL_COLUMNS[1:]],
            "decisions": decision_table(decisions),
        }

    def require_version(self, version: str) -> None:
        """Refuse unless this snapshot is the one that had `version`."""
        if version != self.version:
            raise ConflictError(
                f"{self.raw.file} was changed elsewhere, so nothing was stored; look at it again"
            )

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        with self._store.transaction():
            self.require_version(self._version(self._read().of(self.raw, self._others)))
            yield

    def accept(self, finding: int, reason: str | None = None) -> str:
        """The finding is right as it stands, repaired or not."""
        return self._on_finding(finding, action_of(self._finding(finding)), reason)

    def reject(self, finding: int, reason: str | None = None) -> str:
        """It is no fault: the recorded values stand."""
        return self._on_finding(finding, REJECT, reason)

    def repair(self, finding: int, reason: str | None = None) -> str:
        """It is a fault, and its values are to be replaced."""
        return self._on_finding(finding, REPAIR, reason)

    def report(self, finding: int, reason: str | None = None) -> str:
        """It is a fault, but the recorded values are to stay."""
        return self._on_finding(finding, REPORT, reason)

    def empty(self, finding: int, reason: str | None = None) -> str:
        """It is a fault, and its heart rate is to be taken out."""
        if self._finding(finding).channel != "hr":
            raise HrlabError("only heart rate can be emptied; repair this finding, or report it")
        return self._on_finding(finding, EMPTY, reason)

    def move(
        self, finding: int, start_s: int | None = None, end_s: int | None = None, reason: str | None = None
    ) -> str:
        """Give a finding other ends. `end_s` is exclusive. One that was open stays open."""
        found = self._finding(finding)
        if not self.can_move(finding):
            raise HrlabError(
                f"finding {finding} is rejected, a gap or a whole workout's scale; its ends cannot move"
            )
        moved = replace(found, start_s=found.start_s if start_s is None else start_s)
        moved = replace(moved, end_s=found.end_s if end_s is None else end_s)
        if moved.span == found.span:
            raise HrlabError("move needs a new start_s=..., a new end_s=... or both")
        return self._on_span(moved, action_of(found), reason, found)

    def can_move(self, finding: int) -> bool:
        """Whether a finding's ends can be moved."""
        found = self._finding(finding)
        is_fixed = found.kind == "scale" or (found.kind, found.channel) == ("dropout", "hr")
        return not (is_fixed or self.findings[finding - 1].rejected)

    def add(self, start_s: int, end_s: int, channel: str = "hr", reason: str | None = None) -> str:
        """Mark a fault that was missed, and repair it. `end_s` is exclusive."""
        if channel not in CHANNELS or not self.raw.has(channel):
            raise HrlabError(f"{self.raw.file} has no {channel} to repair; the channels are hr and power")
        return self._on_span(Finding(channel, MARKED, start_s, end_s), REPAIR, reason)

    def take_other(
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
            raise HrlabError(
                f"no other sensor read heart rate from {start_s} to {end_s} s; that needs combine=true"
            )
        read_s = np.flatnonzero(np.isfinite(self.raw.channel(OTHER_HR)))
        first_s, last_s = read_s[(read_s >= start_s) & (read_s < end_s)][[0, -1]].tolist()
        taken = Finding("hr", OTHER_SENSOR, first_s, last_s + 1)  # beyond its readings, nothing is decided
        return self._on_span(taken, REPAIR, reason, found if found and found.span == taken.span else None)

    def disagreements(self) -> list[tuple[int, int]]:
        """The start and exclusive end of each stretch in which the other sensor is far from the heart rate."""
        is_far = np.abs(self.cleaned.workout.hr - self.raw.channel(OTHER_HR)) > DISAGREEMENT_BPM
        bridged = binary_closing(is_far, np.ones(DISAGREEMENT_S)) | is_far
        return [(start, end) for start, end in spans(bridged).tolist() if end - start >= DISAGREEMENT_S]

    def has_other(self, start_s: int, end_s: int) -> bool:
        """Whether another sensor read heart rate in these seconds."""
        return bool(np.isfinite(self.raw.channel(OTHER_HR)[max(start_s, 0) : max(end_s, 0)]).any())

    def _finding(self, number: int) -> Finding:
        if not 1 <= number <= len(self.findings):
            raise HrlabError(
                f"{self.raw.file} has no finding {number}; it has {len(self.findings)}, counted from 1"
            )
        return self.findings[number - 1].finding

    def _on_finding(self, number: int, action: str, reason: str | None) -> str:
        return self._on_span(self._finding(number), action, reason, self._finding(number))

    def _on_span(self, span: Finding, action: str, reason: str | None, found: Finding | None = None) -> str:
        if not 0 <= span.start_s < span.end_s <= len(self.raw):
            raise HrlabError(f"a span must start before it ends, and lie between 0 and {len(self.raw)} s")
        decision = SpanDecision(
            recording=self.recording,
            action=action,
            readings=readings_digest(self.raw, span.channel, span.start_s, span.end_s),
            found_start_s=found.start_s if found else None,
            found_end_s=found.end_s if found else None,
            reason=reason,
            **{
                key: getattr(span, key)
                for key in ("channel", "kind", "start_s", "end_s", "factor", "offset_bpm")
            },
        )
        if (action, span.channel) == (REPAIR, "hr"):
            hr, sd = (tuple(plain(values.astype(float).round(2))) for values in self._repair(decision, found))
            decision = replace(decision, hr=hr, hr_sd=sd)
        return f"{self._record(decision)}, from {span.start_s} to {span.end_s} s"

    def _repair(self, decision: SpanDecision, found: Finding | None) -> tuple[np.ndarray, np.ndarray]:
        """The heart rate that `decision` writes, and its standard deviation. They are stored, and never change."""
        span = slice(decision.start_s, decision.end_s)
        if decision.kind == OTHER_SENSOR:  # its own gaps are filled as any dropout is
            trusted = np.where(self.cleaned.faults() == "", self.cleaned.workout.hr, np.nan)
            trusted[span] = self.raw.channel(OTHER_HR)[span]
            hr, sd = np.where(self.raw.paused, np.nan, bridge(trusted, self.cleaned.expectation))
            return hr[span], sd[span].clip(SENSOR_SD_BPM)
        is_shown = found is not None and found.repaired and found.span == span
        after = (
            self.cleaned
            if is_shown
            else replace(self.own, spans=[*self.own.spans, decision]).apply(self.undecided)
        )
        return after.workout.hr[span], after.hr_sd[span]

    def _record(self, decision: Stored) -> str:
        with self._unchanged():
            return f"recorded {recordings.add(self._store, decision).name} ({decision.action}) on {self.raw.file}"

    def keep(self, reason: str | None = None) -> str:
        """Quality control is to keep every recording of the session, whatever its rules say."""
        return self._on_session(KEEP, reason)

    def exclude(self, reason: str | None = None) -> str:
        """Leave every recording of the session out of quality control, recoveries, fitness and training."""
        return self._on_session(EXCLUDE, reason)

    def _on_session(self, action: str, reason: str | None) -> str:
        """It is stored under the recording that counts, since a transform meets that one without the others."""
        return self._record(
            WorkoutDecision(recording=Recording.of(self.counted), action=action, reason=reason)
        )

    def pass_recovery(self, interval: int, reason: str | None = None) -> str:
        """A recovery is sound, whatever its gates say."""
        return self._on_recovery(Review.force_pass, interval, reason or NO_REASON)

    def reject_recovery(self, interval: int, reason: str | None = None) -> str:
        """A recovery is not one, whatever its gates say."""
        return self._on_recovery(Review.force_reject, interval, reason or NO_REASON)

    def move_recovery(self, interval: int, start_s: int, reason: str | None = None) -> str:
        """Start a recovery at another second of the workout."""
        if not Series(self.cleaned.raw, self._settings).has(start_s):
            raise HrlabError(f"there is no heart rate at {start_s} s, so no recovery can start there")
        if any(each.start_s == start_s and each.interval_order != interval for each in self.recoveries):
            raise HrlabError(f"another recovery starts at {start_s} s")
        return self._on_recovery(
            Review.shift, interval, start_s - self._recovery(interval).detected_s, reason
        )

    def shift_recovery(self, interval: int, shift_s: int, reason: str | None = None) -> str:
        """Start a recovery `shift_s` after its detected onset."""
        return self.move_recovery(interval, self._recovery(interval).detected_s + shift_s, reason)

    def clear_recovery(self, interval: int, reason: str | None = None) -> str:
        """Clear the flags that a recovery has now."""
        return self._on_recovery(Review.clear_flags, interval, reason)

    def verify_recovery(self, interval: int, reason: str | None = None) -> str:
        """Record that a recovery is right as it stands."""
        return self._on_recovery(Review.verify, interval, reason)

    def _recovery(self, number: int) -> Interval:
        if not 1 <= number <= len(self.recoveries):
            raise HrlabError(
                f"{self.raw.file} has no interval {number}; it has {len(self.recoveries)}, counted from 1"
            )
        return self.recoveries[number - 1]

    def _on_recovery(self, decide: Callable[..., str], interval: int, *arguments: object) -> str:
        """The store is first given the intervals of this snapshot, so that `interval` means the same to both."""
        self._recovery(interval)
        if self.counted is not self.raw:
            raise HrlabError(f"decide on the recoveries of {self.counted.file}, which counts in its place")
        with self._unchanged():
            self._store.save_sessions([self._session] if self._session else [])
            return decide(Review(self._store), self.recording.key, interval, *arguments)

    def undo(self, decision: str | None = None) -> str:
        """Take back the latest decision on this workout, or the one of this name."""
        own = [each for each in self.history if decision in (None, each.name)]
        if not own:
            raise HrlabError(f"no such decision on {self.raw.file}")
        with self._unchanged():
            return Review(self._store).remove(own[-1].name, self.raw.file)
