"""The recoveries of a whole cohort, with a store's decisions applied and the results stored."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.recovery.decisions import Decision, detect_with_decisions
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

    def save_sessions(self, sessions: Sequence[Session], measure_again: Callable[..., Any]) -> None: ...


@dataclass
class Extraction:
    """The recoveries of many workouts."""

    sessions: list[Session] = field(default_factory=list)  # in cohort order
    failures: list[Failure] = field(default_factory=list)  # unreadable, or without heart rate


NO_HEART_RATE = "no heart rate"


def find_session(
    workout: Workout,
    settings: RecoverySettings,
    faults: Iterable[Sequence[int]] = (),
    decisions: Sequence[Decision] = (),
) -> Session:
    """The recoveries of one workout that has heart rate, with people's `decisions` on them, oldest first.

    `faults` gives the start and exclusive end of each fault of the heart-rate sensor, in seconds. No recovery
    is valid in a workout that a person excluded, or that is another recording of a workout that counts.
    """
    faults, duplicate_of = list(faults), workout.meta.get("duplicate_of")
    intervals, orders = detect_with_decisions(with_faults(workout, faults), settings, decisions)
    if duplicate_of or workout.meta.get("excluded"):
        intervals = [replace(each, hrr60_valid=False, hrr120_valid=False) for each in intervals]
    return Session(
        **workout.identity(),
        key=session_key(workout),
        elapsed_s=len(workout) - 1,
        resting_hr=resting_bpm(workout, settings),
        intervals=intervals,
        faults=faults,
        orders=orders,
        unmatched=[decision for decision, order in orders.items() if order is None],
        duplicate_of=duplicate_of,
    )


def save(store: Store, cohort: WorkoutSource, sessions: list[Session], settings: RecoverySettings) -> None:
    """Replace the intervals in `store`. A session is measured again if it lacks any of the store's decisions.

    Copies and second recordings are not stored, since their recoveries do not count.
    """
    entries = {entry.workout_id: entry for entry in cohort.entries}

    def measure_again(session: Session, decisions: Sequence[Decision]) -> Session:
        workout = replace(cohort.workout(entries[session.workout_id]), meta=session.meta)
        return find_session(workout, settings, session.faults, decisions)

    store.save_sessions([session for session in sessions if not session.duplicate_of], measure_again)


def loaded(source: WorkoutSource, entries: list[Any], failures: list[Failure]) -> Iterator[Workout]:
    """The workout of each of `entries`. One that cannot be loaded is added to `failures`."""
    for entry in track(entries, "Finding recoveries"):
        try:
            yield source.workout(entry)
        except HrlabError as error:
            failures.append(Failure(entry.file, entry.athlete, str(error)))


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
    settings, extraction = settings or RecoverySettings(), Extraction()
    for workout in loaded(cohort, cohort.entries, extraction.failures):
        if not workout.has("hr"):
            extraction.failures.append(Failure(workout.file, workout.athlete, NO_HEART_RATE))
            continue
        extraction.sessions.append(find_session(workout, settings, faults(workout) if faults else ()))
        if on_workout:
            on_workout(workout)
    extraction.failures += cohort.failures
    if store:
        save(store, cohort, extraction.sessions, settings)
    return extraction
