"""The recoveries of a whole cohort, with a store's decisions applied and the results stored."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.recovery.decisions import Decision, detect_with_decisions
from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.series import resting_bpm, with_faults
from hrlab.recovery.session import Session, session_key
from hrlab.recovery.settings import RecoverySettings
from hrlab.workouts import Failure, Workout

FaultsOf = Callable[[Workout], Iterable[Sequence[int]]]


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


def _session(
    entry: Any, workout: Workout, settings: RecoverySettings, faults: list[Sequence[int]]
) -> Session:
    return Session(
        **workout.identity(),
        key=session_key(workout),
        elapsed_s=len(workout) - 1,
        resting_hr=resting_bpm(workout, settings),
        intervals=detect_recoveries(with_faults(workout, faults), settings),
        faults=faults,
        duplicate_of=getattr(entry, "duplicate_of", None),
    )


def find_sessions(
    cohort: WorkoutSource,
    entries: Iterable[Any],
    settings: RecoverySettings,
    on_workout: Callable[[Workout], None] | None,
    faults: FaultsOf | None,
) -> Extraction:
    """The recoveries of some of `cohort`'s entries, before any decision."""
    extraction = Extraction()
    for entry in entries:
        try:
            workout = cohort.workout(entry)
            if not workout.has("hr"):
                raise HrlabError("no heart rate")
        except HrlabError as error:
            extraction.failures.append(Failure(entry.file, entry.athlete, str(error)))
            continue
        extraction.sessions.append(
            _session(entry, workout, settings, list(faults(workout)) if faults else [])
        )
        if on_workout:
            on_workout(workout)
    return extraction


def apply_and_save(
    store: Store, cohort: WorkoutSource, sessions: list[Session], settings: RecoverySettings
) -> None:
    """Apply `store`'s decisions to `sessions`, and replace its intervals in one transaction."""
    entries = {entry.workout_id: entry for entry in cohort.entries}

    def apply(session: Session, decisions: Sequence[Decision]) -> dict[Decision, int | None]:
        workout = with_faults(cohort.workout(entries[session.workout_id]), session.faults)
        session.intervals, orders = detect_with_decisions(workout, settings, decisions)
        return orders

    store.save_sessions(sessions, apply)


def extract(
    cohort: WorkoutSource,
    settings: RecoverySettings | None = None,
    store: Store | None = None,
    on_workout: Callable[[Workout], None] | None = None,
    faults: FaultsOf | None = None,
) -> Extraction:
    """Detect in every workout, then apply `store`'s decisions and store the results.

    `on_workout` sees each workout that has heart rate, as it is read. None is kept in memory.
    `faults` gives the start and exclusive end of each fault of a workout's heart-rate sensor.
    """
    settings = settings or RecoverySettings()
    extraction = find_sessions(
        cohort, track(cohort.entries, "Finding recoveries"), settings, on_workout, faults
    )
    extraction.failures += cohort.failures
    if store:
        apply_and_save(store, cohort, extraction.sessions, settings)
    return extraction
