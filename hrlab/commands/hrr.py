"""`hrlab hrr`: find and measure heart-rate recoveries."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hrlab.anomalies import Finding
from hrlab.batch import Resume, for_each_athlete, stamp
from hrlab.commands import clean
from hrlab.errors import HrlabError
from hrlab.outputs import write_text
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.progress import track
from hrlab.qc.faults import FaultSource
from hrlab.recovery import PolarSessions, RecoverySettings, explain_peaks, files
from hrlab.recovery.explain import parse_minutes
from hrlab.recovery.extraction import Extraction, WorkoutSource, apply_and_save, find_sessions
from hrlab.recovery.session import Session, named
from hrlab.review import Store, load_decisions
from hrlab.review.store.location import DEFAULT_DB, DEFAULT_FILE
from hrlab.workouts import Cohort, Entry, Failure, Workout
from hrlab.workouts.shards import Shard


@dataclass
class Config(clean.EngineSettings, WorkoutsConfig):
    db: str | None = DEFAULT_DB  # the review store; null for none
    source: str | None = None  # a database with polar_sessions and hr_samples, read in place of a PATH
    source_athlete: str = "polar"  # the name of the source's athlete
    session: str | None = None  # only this file, or this id in the source
    debug_range_min: str | None = None  # explain each peak in these minutes, such as 12-16,74-77
    find_faults: bool = True  # void the recoveries that a sensor fault spoils; false is faster
    workers: int = 0  # processes that work on athletes; 0: as many as pay off
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries
    shard: Shard = field(default_factory=Shard)  # the part of the cohort that this job takes


def _spans(findings: Iterable[Finding]) -> list[tuple[int, int]]:
    return [(finding.start_s, finding.end_s) for finding in findings if finding.channel == "hr"]


def _faults_alone(faults: FaultSource, workout: Workout) -> list[tuple[int, int]]:
    """For a database's sessions, which have no effort channel and so gain nothing from a history."""
    return _spans(faults.findings([workout], [workout.workout_id]).get(workout.workout_id, ()))


@dataclass
class _Job:
    settings: RecoverySettings
    out: Path
    faults: FaultSource | None
    only: (
        Collection[str] | None
    )  # workout ids; the athlete's other workouts serve the fault engine as history

    def wanted(self, own: Cohort) -> dict[str, Entry]:
        return {e.workout_id: e for e in own.entries if self.only is None or e.workout_id in self.only}

    def athlete_stamp(self, own: Cohort) -> Any:
        return list(self.wanted(own)), self.faults and self.faults.athlete_stamp(own)

    def __call__(self, own: Cohort) -> dict[str, Any]:
        wanted = self.wanted(own)
        found = self.faults.findings(own, wanted) if self.faults and wanted else {}
        draw = partial(files.write_trace, self.out)
        part = find_sessions(
            own, wanted.values(), self.settings, draw, lambda w: _spans(found.get(w.workout_id, ()))
        )
        return {
            "sessions": [session.as_json() for session in part.sessions],
            "failures": [vars(failure) for failure in part.failures],
            "files": [files.trace_path(Path(), session.workout_id).as_posix() for session in part.sessions],
        }

    def extract(self, cohort: Cohort, workers: int) -> Extraction:
        settings = stamp(self.settings, self.faults and self.faults.stamp)
        resume, extraction = Resume(self.out, "hrr", settings, self.athlete_stamp), Extraction()
        for athlete in for_each_athlete(cohort, self, "Finding recoveries", workers, resume):
            extraction.sessions += map(Session.from_json, athlete["sessions"])
            extraction.failures += [Failure(**failure) for failure in athlete["failures"]]
        extraction.failures += cohort.failures
        return extraction


def step(
    cohort: WorkoutSource,
    settings: RecoverySettings,
    out: Path,
    report_name: str = "report.html",
    store: Store | None = None,
    *,
    faults: FaultSource | None = None,
    only: Collection[str] | None = None,
    workers: int = 0,
) -> Extraction:
    """Write the recoveries of `cohort`, or of its workout ids in `only`, and their report.

    With a `store`, apply and keep its decisions. Athletes that an earlier run finished in `out` are not redone.
    """
    from hrlab.reports.recovery import write_report  # imports matplotlib

    if isinstance(cohort, Cohort):
        extraction = _Job(settings, out, faults, only).extract(cohort, workers)
    else:
        entries = [entry for entry in cohort.entries if only is None or entry.workout_id in only]
        draw, faults_of = partial(files.write_trace, out), partial(_faults_alone, faults) if faults else None
        extraction = find_sessions(cohort, track(entries, "Finding recoveries"), settings, draw, faults_of)
    if store:
        apply_and_save(store, cohort, extraction.sessions, settings)
    files.write_tables(out, extraction)
    write_report(out, report_name, workers)
    return extraction


def _source(config: Config) -> WorkoutSource:
    if any("://" in path for path in config.paths):
        raise HrlabError(
            "a database is not a PATH; give it as source=URL to read it, or db=URL to store in it"
        )
    if config.paths and config.source:
        raise HrlabError("give a PATH or source=, not both")
    location = config.source or config.db
    if config.paths or location is None or location == DEFAULT_FILE:
        cohort = config.cohort()
        cohort.require_workouts()
        return cohort
    if config.shard.count > 1:
        raise HrlabError("only files can be sharded; read a database's sessions in one job")
    sessions = PolarSessions(location, config.source_athlete, config.read.max_gap_s)
    if sessions.n_own_decisions:
        print(
            f"The source's own {sessions.n_own_decisions} decisions name no peak time, and are not applied."
        )
    return sessions


def _chosen(cohort: WorkoutSource, config: Config) -> set[str]:
    """The workout ids of this shard and session. `cohort` is left with the failures that are theirs."""
    own = config.shard.of(cohort) if isinstance(cohort, Cohort) else cohort
    wanted = {entry.file for entry in own.entries}
    if config.session is not None and not (wanted := named(config.session, wanted)):
        raise HrlabError(
            f"no session {config.session!r} in the input; give a file's name, or an id in the source"
        )
    cohort.failures = own.failures if config.session is None else []
    return {entry.workout_id for entry in own.entries if entry.file in wanted}


def _debug_text(
    cohort: WorkoutSource,
    extraction: Extraction,
    settings: RecoverySettings,
    ranges_s: list[tuple[float, float]],
) -> str:
    entries = {entry.workout_id: entry for entry in cohort.entries}
    parts = ["Config in force:", OmegaConf.to_yaml({"recovery": settings})]
    for session in extraction.sessions:
        workout = cohort.workout(entries[session.workout_id])
        parts.append(explain_peaks(workout, ranges_s, settings, session.intervals))
    return "\n".join(parts) + "\n"


def summary(extraction: Extraction) -> str:
    intervals = [interval for session in extraction.sessions for interval in session.intervals]
    accepted, valid = sum(each.accepted for each in intervals), sum(each.hrr60_valid for each in intervals)
    return (
        f"{len(extraction.sessions)} sessions, {len(intervals)} intervals: {valid} with a valid HRR60, "
        f"{accepted} accepted by every gate, "
        f"{sum(not math.isnan(each.fault_s) for each in intervals)} on a sensor fault"
    )


def _summarise(extraction: Extraction, out: Path) -> None:
    print(summary(extraction))
    if extraction.failures:
        print(f"{len(extraction.failures)} skipped: {out / files.SKIPPED}")
    if unmatched := sum(len(session.unmatched) for session in extraction.sessions):
        print(f"{unmatched} manual decisions match no recovery, and are kept: {out / files.UNMATCHED}")
    print(f"Report: {out / 'report.html'}")


def main(config: Config, out: Path) -> None:
    ranges_s = parse_minutes(config.debug_range_min) if config.debug_range_min else []
    cohort = _source(config)
    only = _chosen(cohort, config)
    store = Store(config.db) if config.db else None
    engine = clean.engine(config) if config.find_faults else None
    decisions = load_decisions(config.db)
    faults = FaultSource(engine, engine.stamp, decisions, out) if engine else None
    extraction = step(
        cohort, config.recovery, out, store=store, faults=faults, only=only, workers=config.workers
    )
    if not extraction.sessions and config.shard.count == 1:
        raise HrlabError(f"no session has heart rate; see {out / files.SKIPPED}")
    if ranges_s:
        text = _debug_text(cohort, extraction, config.recovery, ranges_s)
        write_text(out / "recovery_debug.txt", text)
        print(text)
    if faults and isinstance(cohort, Cohort):
        decisions.write_unmatched(cohort.select(e for e in cohort.entries if e.workout_id in only), out)
    _summarise(extraction, out)
    if store:
        print(f"Review store: {store.name} (see `hrlab review`)")
