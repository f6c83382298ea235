"""A store's decisions on spans and workouts, held in memory, and how the commands apply them."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from hrlab.anomalies import Cleaned, revise
from hrlab.outputs import write_csv
from hrlab.review import undecided
from hrlab.review.recording import Recording, readings_digest, recording_key, start_s
from hrlab.review.spans import MARKED, SpanDecision, review_findings, standing
from hrlab.review.store.location import is_absent
from hrlab.workouts import Workout
from hrlab.workouts.workout import Identity

KEEP, EXCLUDE = "keep", "exclude"
UNMATCHED = "decisions_unmatched.csv"
UNMATCHED_COLUMNS = [
    "file",
    "workout_id",
    "decision",
    "action",
    "channel",
    "start_s",
    "end_s",
    "reason",
    "why",
]
LABEL_COLUMNS = ["file", "workout_id", "athlete", "start", "channel", "start_s", "end_s", "faulty", "kind"]
OTHER_READINGS = "the readings in this span have changed"
OTHER_RECORDING = "another recording has this file's name"
NOT_FOUND = "the finding that it rejected is no longer made"


class Workouts(Protocol):
    """A `Cohort`, or `PolarSessions`."""

    entries: list[Any]

    def workout(self, entry: Any) -> Workout: ...


@dataclass(frozen=True, kw_only=True)
class WorkoutDecision:
    name: str = ""  # in the store, such as workout-2
    recording: Recording
    action: str
    reason: str | None = None
    made_at: datetime = field(default_factory=lambda: datetime.now(UTC))


Stored = SpanDecision | WorkoutDecision


@dataclass
class OwnDecisions:
    """Those of one workout, oldest first."""

    spans: list[SpanDecision] = field(default_factory=list)
    verdicts: list[WorkoutDecision] = field(default_factory=list)
    stale: dict[Stored, str] = field(default_factory=dict)  # the ones that cannot be applied, and why

    def all(self) -> list[Stored]:
        return [*self.spans, *self.verdicts, *self.stale]

    def apply(self, cleaned: Cleaned) -> Cleaned:
        return (
            revise(cleaned, standing(review_findings(cleaned.findings, self.spans)))
            if self.spans
            else cleaned
        )


class Decisions:
    """Every decision on a span or a workout. It holds no connection, so it can be sent to another process."""

    def __init__(self, decisions: Iterable[Stored] = ()) -> None:
        self._by_start: dict[int | None, list[Stored]] = defaultdict(list)
        for decision in decisions:
            self._by_start[start_s(decision.recording)].append(decision)

    def about(self, workout: Identity, key: Callable[[], str]) -> list[Stored]:
        """Those that were made on this recording, or under its names. Its `key` is asked for only if needed."""
        candidates = self._by_start.get(start_s(workout), [])
        own_key = key() if candidates else ""
        return [
            each
            for each in candidates
            if each.recording.key == own_key or each.recording.has_names_of(workout)
        ]

    def of(self, workout: Workout) -> OwnDecisions:
        """An edited file keeps its decisions if it has a start time, but not those on readings that changed."""
        own, key = OwnDecisions(), cache(partial(recording_key, workout))
        for decision in self.about(workout, key):
            if not (workout.start or decision.recording.key == key()):
                own.stale[decision] = OTHER_RECORDING
            elif isinstance(decision, WorkoutDecision):
                own.verdicts.append(decision)
            elif _has_same_readings(workout, decision):
                own.spans.append(decision)
            else:
                own.stale[decision] = OTHER_READINGS
        return own

    def in_cohort(self, cohort: Workouts) -> Iterator[tuple[Workout, OwnDecisions]]:
        """The workouts that have any decision. Those with another start time are not even loaded."""
        for entry in cohort.entries:
            if start_s(entry) in self._by_start and (own := self.of(workout := cohort.workout(entry))).all():
                yield workout, own

    def amend(self, cleaned: Cleaned) -> Cleaned:
        """`cleaned` with the decisions on its spans applied."""
        return self.of(cleaned.raw).apply(cleaned)

    def amend_in(self, out: Path) -> Callable[[Cleaned], Cleaned]:
        """`amend`, which also keeps in the output folder `out` what the decisions replaced."""
        return partial(self._amend_in, out)

    def _amend_in(self, out: Path, cleaned: Cleaned) -> Cleaned:
        amended = self.amend(cleaned)
        if amended is cleaned:
            undecided.path_of(out, cleaned.raw.workout_id).unlink(missing_ok=True)
        else:
            undecided.write(out, cleaned)
        return amended

    def verdict(self, workout: Workout) -> tuple[str, str] | None:
        """KEEP or EXCLUDE and the reason, if a person gave a verdict."""
        if not (verdicts := self.of(workout).verdicts):
            return None
        last = verdicts[-1]
        reason = "kept on review" if last.action == KEEP else "excluded on review"
        return last.action.upper(), f"{reason}: {last.reason}" if last.reason else reason

    def stamp(self, cohort: Workouts) -> str:
        """Changes when the decisions on these workouts do. Empty when they have none."""
        found = [(workout.workout_id, own.spans, own.verdicts) for workout, own in self.in_cohort(cohort)]
        return hashlib.sha256(ascii(found).encode()).hexdigest()[:24] if found else ""

    def unmatched(self, cohort: Workouts, out: Path) -> pd.DataFrame:
        """The decisions on `cohort` that had no effect when `amend_in(out)` was applied, and why."""
        rows = []
        for workout, own in self.in_cohort(cohort):
            causes = dict(own.stale)
            if (findings := undecided.findings(out, workout.workout_id)) is not None:
                items = review_findings(findings, own.spans)
                causes |= {
                    item.decision: NOT_FOUND
                    for item in items
                    if item.decision and item.rejected and not item.detected and item.decision.kind != MARKED
                }
            rows += [
                vars(each) | vars(workout) | {"decision": each.name, "why": why}
                for each, why in causes.items()
            ]
        return pd.DataFrame(rows, columns=UNMATCHED_COLUMNS).astype({"start_s": "Int64", "end_s": "Int64"})

    def write_unmatched(self, cohort: Workouts, out: Path) -> int:
        """List the `unmatched` decisions in `out`, if there are any, and say so. Returns their number."""
        table, path = self.unmatched(cohort, out), out / UNMATCHED
        if table.empty:
            path.unlink(missing_ok=True)
        else:
            write_csv(path, table)
            print(f"{len(table)} decisions on findings or workouts no longer match, and are kept: {path}")
        return len(table)

    def labels(self, cohort: Workouts) -> pd.DataFrame:
        """A row for each decided span: whether its readings are faulty. Undecided findings are no labels."""
        rows = [
            vars(workout)
            | vars(item.finding)
            | {"start": workout.start and workout.start.isoformat(), "faulty": str(not item.rejected).lower()}
            for workout, own in self.in_cohort(cohort)
            for item in review_findings([], own.spans)
        ]
        return pd.DataFrame(rows, columns=LABEL_COLUMNS)


def _has_same_readings(workout: Workout, decision: SpanDecision) -> bool:
    digest = readings_digest(workout, decision.channel, decision.start_s, decision.end_s)
    return decision.end_s <= len(workout) and digest == decision.readings


def load_decisions(db: str | Path | None) -> Decisions:
    """The decisions in the store at `db`. Where there is no store there are none, and none is created."""
    if not db or is_absent(db):
        return Decisions()
    from hrlab.review.store.recordings import read_all  # these import SQLAlchemy
    from hrlab.review.store.store import NoStoreError, Store

    try:
        return Decisions(read_all(Store(db, create=False)))
    except NoStoreError:
        return Decisions()
