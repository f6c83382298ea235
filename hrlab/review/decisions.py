"""A store's decisions, held in memory, and what they make of a workout."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned, Finding, revise
from hrlab.anomalies.findings import OTHER_SENSOR, heart_rate_faults, is_other_sensor
from hrlab.anomalies.revision import is_decided, with_heart_rate
from hrlab.devices.combination import OTHER as OTHER_HR
from hrlab.devices.combination import other_recordings, with_other_sensor
from hrlab.outputs.resume import digest
from hrlab.recovery import RecoverySettings
from hrlab.recovery.session import RecoverySession, WorkoutSource
from hrlab.review.recording import StoredDecision, readings_digest, recording_key, start_s, starts_s
from hrlab.review.recoveries import RecoveryDecision, find_session
from hrlab.review.spans import MARKED, SpanDecision, review_findings, standing
from hrlab.workouts import Workout
from hrlab.workouts.workout import Identity

KEEP, EXCLUDE = "keep", "exclude"
UNMATCHED = "decisions_unmatched.csv"
UNMATCHED_COLUMNS = [
    "file", "workout_id", "decision", "action", "channel", "start_s", "end_s", "reason", "why",
]  # fmt: skip
LABEL_COLUMNS = ["file", "workout_id", "athlete", "start", "channel", "start_s", "end_s", "faulty", "kind"]
OTHER_READINGS = "the readings in this span have changed"
OTHER_RECORDING = "another recording has this file's name"
NOT_FOUND = "the finding that it rejected is no longer made"


class WorkoutDecision(StoredDecision):
    """A person's verdict on a whole workout."""


@dataclass
class OwnDecisions:
    """The decisions on one workout, oldest first. Every command, function and page applies them through this."""

    spans: list[SpanDecision] = field(default_factory=list)
    verdicts: list[WorkoutDecision] = field(default_factory=list)
    recoveries: list[RecoveryDecision] = field(default_factory=list)
    stale: dict[StoredDecision, str] = field(default_factory=dict)  # the ones that cannot be applied, and why

    def all(self) -> list[StoredDecision]:
        return [*self.spans, *self.verdicts, *self.recoveries, *self.stale]

    @property
    def verdict(self) -> tuple[str, str] | None:
        """KEEP or EXCLUDE and the reason, if a person gave a verdict."""
        if not self.verdicts:
            return None
        last = self.verdicts[-1]
        reason = "kept on review" if last.action == KEEP else "excluded on review"
        return last.action.upper(), f"{reason}: {last.reason}" if last.reason else reason

    @property
    def names(self) -> list[str]:
        """Those of the decisions that can have an effect, such as span-3."""
        return [each.name for each in self.all() if each not in self.stale]

    def recorded(self, workout: Workout) -> Workout:
        """`workout` with the other sensor where a person took it, and `meta["excluded"]` if they excluded it."""
        for taken in filter(is_other_sensor, standing(review_findings([], self.spans))):
            workout = with_other_sensor(workout, taken.start_s, taken.end_s)
        if self.verdict and self.verdict[0] == "EXCLUDE":
            return replace(workout, meta=workout.meta | {"excluded": self.verdict[1]})
        return workout

    def apply(self, cleaned: Cleaned) -> Cleaned:
        """The detector's result `cleaned`, as these decisions leave it."""
        if self.spans and not cleaned.error:
            items = review_findings(cleaned.findings, self.spans)
            cleaned = revise(cleaned, standing(items))
            for decision in (each for each in self.spans if each.hr is not None):
                accepted = np.array([decision.hr, decision.hr_sd], float)
                for span in (item.finding.span for item in items if item.decision is decision):
                    own = accepted[:, span.start - decision.start_s : span.stop - decision.start_s]
                    cleaned = with_heart_rate(cleaned, span, *own)
        if (raw := self.recorded(cleaned.raw)) is cleaned.raw:
            return cleaned
        workout = replace(cleaned.workout, meta=raw.meta)
        if raw.has(OTHER_HR):  # the readings that were taken are stored to 0.01 bpm, and that is no change
            workout = workout.with_channels(hr=np.where(abs(workout.hr - raw.hr) < 0.01, raw.hr, workout.hr))
        return replace(cleaned, raw=raw, workout=workout)

    def session(
        self, raw: Workout, findings: Iterable[Finding], settings: RecoverySettings
    ) -> RecoverySession:
        """The recoveries of a workout as it was read, after these decisions. A finding voids those that it spoils."""
        faults = [(finding.start_s, finding.end_s) for finding in heart_rate_faults(findings)]
        session = find_session(self.recorded(raw), settings, faults, self.recoveries)
        return replace(session, decisions=" ".join(self.names))

    def unmatched(self, detected: Iterable[Finding]) -> dict[StoredDecision, str]:
        """The decisions on spans and on the workout that have no effect, given the `detected` findings, and why."""
        return self.stale | {
            item.decision: NOT_FOUND
            for item in (review_findings(detected, self.spans) if self.spans else ())
            if item.decision and item.rejected and not item.detected and item.decision.kind != MARKED
        }


class Decisions:
    """Every decision in a store. It holds no connection, so it can be sent to another process."""

    def __init__(self, decisions: Iterable[StoredDecision] = (), store_name: str = "") -> None:
        self.store_name = store_name
        self._by_start: dict[int | None, list[StoredDecision]] = defaultdict(list)
        for decision in decisions:
            self._by_start[start_s(decision.recording)].append(decision)

    def about(self, workout: Identity, key: Callable[[], str]) -> list[StoredDecision]:
        """Those that were made on this recording, or under its names. Its `key` is asked for only if needed."""
        candidates = [each for start in starts_s(workout) for each in self._by_start.get(start, [])]
        own_key = key() if candidates else ""
        return [d for d in candidates if d.recording.key == own_key or d.recording.has_names_of(workout)]

    def _on_recording(self, workout: Workout) -> OwnDecisions:
        own, key = OwnDecisions(), cache(partial(recording_key, workout))
        for decision in self.about(workout, key):
            is_same = workout.start or decision.recording.key == key()
            if isinstance(decision, RecoveryDecision):  # the store itself lists those that no longer match
                own.recoveries += [decision] if is_same else []
            elif not is_same:
                own.stale[decision] = OTHER_RECORDING
            elif isinstance(decision, WorkoutDecision):
                own.verdicts.append(decision)
            elif isinstance(decision, SpanDecision) and _has_same_readings(workout, decision):
                own.spans.append(decision)
            else:
                own.stale[decision] = OTHER_READINGS
        return own

    def of(self, workout: Workout, others: Iterable[Workout] = ()) -> OwnDecisions:
        """An edited file keeps its decisions if it has a start time, but not those on readings that changed.

        `others` are the other recordings of its session. A verdict on any of them holds for all, and a
        decision on a span holds for those that have the same readings there.
        """
        own = self._on_recording(workout)
        for theirs in map(self._on_recording, others):
            own.verdicts += theirs.verdicts
            own.spans += [
                d for d in theirs.spans if workout.has(d.channel) and _has_same_readings(workout, d)
            ]
        if not workout.has(OTHER_HR):  # without `combine`, the values that were taken are a plain repair
            own.spans = [replace(d, kind=MARKED) if d.kind == OTHER_SENSOR else d for d in own.spans]
        return replace(own, spans=_oldest_first(own.spans), verdicts=_oldest_first(own.verdicts))

    def in_cohort(self, cohort: WorkoutSource) -> Iterator[tuple[Workout, OwnDecisions]]:
        """The workouts that have any decision. Sessions with other start times are not even loaded."""
        others = other_recordings(cohort.entries)
        for entry in cohort.entries:
            session = [entry, *others[entry.workout_id]]
            if any(self._by_start.keys() & starts_s(each) for each in session):
                workout, *recordings = map(cohort.workout, session)
                if (own := self.of(workout, recordings)).all():
                    yield workout, own

    def amend(self, cleaned: Cleaned) -> Cleaned:
        """`cleaned`, which is a detector's result, with the decisions on its workout applied."""
        return self.of(cleaned.raw).apply(cleaned)

    def verdict(self, workout: Workout) -> tuple[str, str] | None:
        """KEEP or EXCLUDE and the reason, if a person gave `workout` a verdict."""
        return self.of(workout).verdict

    def stamp(self, cohort: WorkoutSource) -> str:
        """Changes when the decisions on these workouts do. Empty when they have none."""
        found = [(workout.workout_id, own.all()) for workout, own in self.in_cohort(cohort)]
        return digest(found) if found else ""

    def labels(self, cohort: WorkoutSource) -> pd.DataFrame:
        """A row for each decided span: whether its readings are faulty. Undecided findings are no labels."""
        rows = [
            vars(workout)
            | vars(item.finding)
            | {"start": workout.start and workout.start.isoformat(), "faulty": str(not item.rejected).lower()}
            for workout, own in self.in_cohort(cohort)
            for item in review_findings([], own.spans)
            if is_decided(item.finding)
        ]
        return pd.DataFrame(rows, columns=LABEL_COLUMNS)


def _oldest_first(decisions: list[Any]) -> list[Any]:
    """Decisions of one kind, each once. Their names end in a rising number."""
    by_name = {each.name: each for each in decisions}
    return [by_name[name] for name in sorted(by_name, key=lambda name: (len(name), name))]


def _has_same_readings(workout: Workout, decision: SpanDecision) -> bool:
    readings = readings_digest(workout, decision.channel, decision.start_s, decision.end_s)
    return decision.end_s <= len(workout) and readings == decision.readings
