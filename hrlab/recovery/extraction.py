"""The recoveries of a whole cohort, with a store's decisions applied and the results stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.recovery.decisions import Decision, detect_with_decisions
from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.series import resting_bpm
from hrlab.recovery.session import Session, session_key
from hrlab.recovery.settings import RecoverySettings
from hrlab.workouts import Failure, Workout


class WorkoutSource(Protocol):
    """A `Cohort`, or `PolarSessions`."""

    entries: list[Any]
    failures: list[Failure]

    def workout(self, entry: Any) -> Workout: ...


class Store(Protocol):
    """A `hrlab.review.Store`."""

    def save_sessions(self, sessions: Sequence[Session], apply: Callable[..., Any]) -> None: ...


@dataclass
class Extraction:
    sessions: list[Session] = field(default_factory=list)  # in cohort order
    failures: list[Failure] = field(default_factory=list)  # unreadable, or without heart rate


def _load(cohort: WorkoutSource, entry: Any) -> Workout:
    workout = cohort.workout(entry)
    if not workout.has("hr"):
        raise HrlabError("no heart rate")
    return workout


def _session(entry: Any, workout: Workout, settings: RecoverySettings) -> Session:
    return Session(
        **workout.identity(),
        key=session_key(workout),
        elapsed_s=len(workout) - 1,
        resting_hr=resting_bpm(workout, settings),
        intervals=detect_recoveries(workout, settings),
        duplicate_of=getattr(entry, "duplicate_of", None),
    )


def extract(
    cohort: WorkoutSource,
    settings: RecoverySettings | None = None,
    store: Store | None = None,
    on_workout: Callable[[Workout], None] | None = None,
) -> Extraction:
    """Detect in every workout, then apply `store`'s decisions and replace its intervals in one transaction.

    `on_workout` sees each workout that has heart rate, as it is read. None is kept in memory.
    """
    settings = settings or RecoverySettings()
    extraction, entries = Extraction(), {}
    for entry in track(cohort.entries, "Finding recoveries"):
        try:
            workout = _load(cohort, entry)
        except HrlabError as error:
            extraction.failures.append(Failure(entry.file, entry.athlete, str(error)))
            continue
        entries[workout.workout_id] = entry
        extraction.sessions.append(_session(entry, workout, settings))
        if on_workout:
            on_workout(workout)
    extraction.failures += cohort.failures

    def apply(session: Session, decisions: Sequence[Decision]) -> dict[Decision, int | None]:
        workout = cohort.workout(entries[session.workout_id])
        session.intervals, orders = detect_with_decisions(workout, settings, decisions)
        return orders

    if store:
        store.save_sessions(extraction.sessions, apply)
    return extraction
