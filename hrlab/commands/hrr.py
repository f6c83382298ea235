"""`hrlab hrr`: find and measure heart-rate recoveries."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from omegaconf import OmegaConf

from hrlab.commands.base import WorkoutsConfig
from hrlab.commands.review import DEFAULT_DB
from hrlab.errors import HrlabError
from hrlab.outputs import write_text
from hrlab.recovery import PolarSessions, RecoverySettings, Store, explain_peaks, extract, files
from hrlab.recovery.explain import parse_minutes
from hrlab.recovery.extraction import Extraction, WorkoutSource
from hrlab.recovery.session import named
from hrlab.recovery.store.store import DEFAULT_FILE
from hrlab.reports.recovery import write_report
from hrlab.workouts.shards import Shard


@dataclass
class Config(WorkoutsConfig):
    db: str | None = DEFAULT_DB  # the review store; null for none
    source: str | None = None  # a database with polar_sessions and hr_samples, read in place of a PATH
    source_athlete: str = "polar"
    session: str | None = None  # only this file, or this id in the source
    debug_range_min: str | None = None  # such as 12-16,74-77
    recovery: RecoverySettings = field(default_factory=RecoverySettings)
    shard: Shard = field(default_factory=Shard)


def step(
    cohort: WorkoutSource,
    settings: RecoverySettings,
    out: Path,
    report_name: str = "report.html",
    store: Store | None = None,
) -> Extraction:
    """Write the recoveries of `cohort` and their report. With a `store`, apply and keep its decisions."""
    extraction = extract(cohort, settings, store, partial(files.write_trace, out))
    files.write_tables(out, extraction)
    write_report(out, report_name)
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
        return config.shard.of(cohort)
    if config.shard.count > 1:
        raise HrlabError("only files can be sharded; read a database's sessions in one job")
    sessions = PolarSessions(location, config.source_athlete, config.read.max_gap_s)
    if sessions.n_own_decisions:
        print(
            f"The source's own {sessions.n_own_decisions} decisions name no peak time, and are not applied."
        )
    return sessions


def _narrow(cohort: WorkoutSource, session: str) -> None:
    wanted = named(session, (entry.file for entry in cohort.entries))
    if not wanted:
        raise HrlabError(f"no session {session!r} in the input; give a file's name, or an id in the source")
    cohort.entries, cohort.failures = [entry for entry in cohort.entries if entry.file in wanted], []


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
        f"{len(extraction.sessions)} sessions, {len(intervals)} intervals: "
        f"{accepted} accepted, {valid} with a valid HRR60"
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
    if config.session is not None:
        _narrow(cohort, config.session)
    store = Store(config.db) if config.db else None
    extraction = step(cohort, config.recovery, out, store=store)
    if not extraction.sessions and config.shard.count == 1:
        raise HrlabError(f"no session has heart rate; see {out / files.SKIPPED}")
    if ranges_s:
        text = _debug_text(cohort, extraction, config.recovery, ranges_s)
        write_text(out / "recovery_debug.txt", text)
        print(text)
    _summarise(extraction, out)
    if store:
        print(f"Review store: {store.name} (see `hrlab review`)")
