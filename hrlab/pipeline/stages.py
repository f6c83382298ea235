"""The stages that a workout goes through, in order: find faults, apply decisions, verdict, recoveries, fitness."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hrlab.anomalies import Cleaned, Engine
from hrlab.anomalies.engine import OnlineEngine
from hrlab.anomalies.revision import without_confirmed_faults
from hrlab.devices.sessions import counted_as
from hrlab.fitness import FitnessSettings, with_recoveries
from hrlab.fitness.tracking import WorkoutFitness, athlete_table, measure
from hrlab.outputs.resume import stamp
from hrlab.qc import Result
from hrlab.qc.judge import Judge
from hrlab.recovery import RecoverySettings
from hrlab.recovery.session import INTERVALS, Extraction, RecoverySession
from hrlab.review import Decisions
from hrlab.review.decisions import OwnDecisions
from hrlab.review.recording import StoredDecision
from hrlab.review.saved import SavedResults
from hrlab.workouts import Cohort, Failure, Records, Workout

# A reviewer is given many workouts at a time, so that it can work on several at once. These bound the memory.
PART_WORKOUTS = 200
PART_ELAPSED_S = 500_000  # at 1 Hz, about 150 MB of records and of the engine's results


@dataclass
class LoadedWorkouts:
    """Workouts that are loaded already, in place of a `Cohort` of one athlete."""

    entries: list[Workout]
    failures: list[Failure] = field(default_factory=list)

    def __iter__(self) -> Iterator[Workout]:
        return iter(self.entries)

    def workout(self, entry: Workout) -> Workout:
        return entry

    def records(self, entry: Workout) -> Records:
        """The records as read, or if they are gone or the workout has been cut, its unpaused seconds."""
        if entry.records is not None and abs(np.ptp(entry.records.time_s) + 1 - len(entry)) < 1:
            return replace(entry.records, **entry.identity())
        seconds = np.flatnonzero(~entry.paused)
        channels = {name: values[seconds].astype(float) for name, values in entry.channels.items()}
        return Records(**entry.identity(), time_s=seconds.astype(float), channels=channels)


@dataclass
class Outcome:
    """What the stages made of one workout. A stage that was not asked for leaves None."""

    entry: Any  # in its cohort
    decisions: OwnDecisions
    detected: Cleaned | None = None  # the detector's own result
    cleaned: Cleaned | None = None  # the same, with the decisions applied
    verdict: Result | None = None
    session: RecoverySession | None = None  # its recoveries; None also without heart rate
    fitness: WorkoutFitness | None = None

    @property
    def error(self) -> str:
        """Why the workout could not be examined for faults. It then has no recoveries, and is not kept unseen."""
        return self.detected.error or "" if self.detected else ""

    @property
    def unmatched(self) -> dict[StoredDecision, str]:
        """The decisions on spans and on the workout that had no effect, and why."""
        return self.decisions.unmatched(self.detected.findings) if self.detected else self.decisions.stale

    @property
    def n_applied(self) -> int:
        """How many decisions had an effect in the stages that ran."""
        own, unmatched = self.decisions, self.unmatched
        n_spans = sum(each not in unmatched for each in own.spans) if self.cleaned else 0
        if counted_as(self.entry) != self.entry.workout_id:  # the rest is counted for its session
            return n_spans if self.entry.meta.get("second_device") else 0
        orders = self.session.orders.values() if self.session else ()
        return n_spans + bool(own.verdicts) + sum(order is not None for order in orders)


@dataclass(frozen=True)
class Pipeline:
    """The stages that a job asks for. It can be sent to another process."""

    faults: Engine | OnlineEngine | SavedResults | None  # with an empty `stamp`, its results are never reused
    decisions: Decisions = field(default_factory=Decisions)
    judge: Judge | None = None
    recovery: RecoverySettings | None = None
    fitness: FitnessSettings | None = None
    screen: bool = False  # look for faults only where one of the judge's rules hints at one

    @property
    def is_stateless(self) -> bool:
        """Whether copies in several processes would act as one does. A reviewer with a budget would not."""
        return self.judge is None or self.judge.reviewer.stateless

    @property
    def stamp(self) -> str:
        """Changes when anything but the recordings and the decisions would change a result. Empty if unknown."""
        if not self.is_stateless or (self.faults and not self.faults.stamp):
            return ""
        parts = self.faults and self.faults.stamp, self.judge and self.judge.stamp
        return stamp(*parts, self.recovery, self.fitness, self.screen)

    def parts(
        self, own: Cohort | LoadedWorkouts, only: Collection[str] | None = None
    ) -> Iterator[list[Outcome]]:
        """The outcomes of one athlete's workouts in order, a few at a time.

        With `only`, a set of workout ids, the other workouts serve as history alone.
        """
        entries: list[Any] = [e for e in own.entries if only is None or e.workout_id in only]
        decided = {workout.workout_id: on_it for workout, on_it in self.decisions.in_cohort(own)}
        examined = {e.workout_id for e in entries if e.workout_id in decided or self._examines(own, e)}
        found = self.faults.clean(own, examined) if self.faults and examined else iter(())
        for part in _in_parts(entries) if self.judge else ([entry] for entry in entries):
            outcomes = [Outcome(entry, decided.get(entry.workout_id, OwnDecisions())) for entry in part]
            for outcome in outcomes:
                if self.faults and outcome.entry.workout_id in examined:
                    outcome.detected = next(found)
                    outcome.cleaned = outcome.decisions.apply(outcome.detected)
            if self.judge:
                _give_verdicts(self.judge, own, outcomes)
            for outcome in outcomes:
                self._measure(own, outcome)
            yield outcomes

    def one(self, workout: Workout) -> Outcome:
        """The outcome of a workout that is given alone."""
        return next(self.parts(LoadedWorkouts([workout])))[0]

    def _examines(self, own: Cohort | LoadedWorkouts, entry: Any) -> bool:
        return not (self.screen and self.judge) or self.judge.is_suspect(own.records(entry))

    def _measure(self, own: Cohort | LoadedWorkouts, outcome: Outcome) -> None:
        cleaned, detected = outcome.cleaned, outcome.detected
        workout = detected.raw if detected else own.workout(outcome.entry) if self.recovery else None
        if self.recovery and workout and workout.has("hr") and not outcome.error:
            findings = cleaned.findings if cleaned else ()
            outcome.session = outcome.decisions.session(workout, findings, self.recovery)
        if self.fitness and cleaned:
            outcome.fitness = measure(cleaned, self.fitness)


def _in_parts(entries: list[Any]) -> Iterator[list[Any]]:
    part: list[Any] = []
    elapsed_s = 0.0
    for entry in entries:
        if len(part) == PART_WORKOUTS or elapsed_s > PART_ELAPSED_S:
            yield part
            part, elapsed_s = [], 0.0
        part.append(entry)
        elapsed_s += len(entry) if isinstance(entry, Workout) else entry.elapsed_s
    if part:
        yield part


def _faults_to_judge(cleaned: Cleaned | None, detected: Cleaned | None) -> Cleaned | None:
    """Quality control passes on only sound readings, so it takes out a confirmed fault that `clean` leaves.

    It works on the records as they were read, and to those another sensor's reading is a repair.
    """
    if not (cleaned and detected) or cleaned.error:
        return None
    return without_confirmed_faults(replace(cleaned, raw=detected.raw))


def _give_verdicts(judge: Judge, own: Cohort | LoadedWorkouts, outcomes: list[Outcome]) -> None:
    """Each verdict also says what it would be without people's decisions, which they may undo."""
    workouts = [(own.records(e.entry), _faults_to_judge(e.cleaned, e.detected)) for e in outcomes]
    decided = {each.entry.workout_id: each.decisions.verdict for each in outcomes}
    verdicts = judge.judge(workouts, decided)
    for outcome, verdict, (records, _) in zip(outcomes, verdicts, workouts, strict=True):
        outcome.verdict, verdict.decisions = verdict, " ".join(outcome.decisions.names)
        if outcome.error and verdict.decision != "EXCLUDE" and not outcome.decisions.verdict:
            verdict.decision, verdict.reason = "REVIEW", outcome.error
            verdict.segments = verdict.segments if judge.settings.keep_review else []
        if verdict.decisions and judge.reviewer.stateless:  # a reviewer that costs something is asked once
            (alone,) = judge.judge([(records, _faults_to_judge(outcome.detected, outcome.detected))])
            verdict.undecided = alone.decision, alone.reason


def fitness_rows(
    measured: list[WorkoutFitness], sessions: list[RecoverySession], settings: FitnessSettings
) -> list[list[Any]]:
    """One athlete's rows of fitness.csv, from the `fitness` and the `session` of their outcomes."""
    intervals = Extraction(sessions).table(INTERVALS)
    return with_recoveries(athlete_table(measured, settings), intervals).to_numpy(object).tolist()
