"""The work of `clean`, `qc`, `hrr` and `fitness`. They differ only in their stages and in what they write."""

import shutil
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hrlab import review
from hrlab.batch import PROGRESS
from hrlab.errors import HrlabError
from hrlab.outputs import write_json, write_text
from hrlab.pipeline import stores
from hrlab.pipeline.combining import report_sessions
from hrlab.pipeline.settings import CleanConfig, FitnessConfig, HrrConfig, QcConfig, StageSettings
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.writing import CLEAN, HRR, QC, TRENDS, Outputs, Written, write_outputs
from hrlab.qc.parts import PARTS
from hrlab.recovery import explain_peaks
from hrlab.recovery.explain import parse_minutes
from hrlab.recovery.extraction import WorkoutSource
from hrlab.recovery.files import SKIPPED
from hrlab.recovery.session import named
from hrlab.review.store.location import DEFAULT_FILE
from hrlab.workouts import Cohort

DEBUG_FILE, USAGE_FILE = "recovery_debug.txt", "qc_llm.json"


@dataclass
class Finished:
    """What a job did."""

    out: Path
    source: WorkoutSource  # the workouts that it was given
    pipeline: Pipeline  # its stages, and the decisions that it read
    tables: Written
    store: str | None  # the name of the review store
    max_history: int | None  # as it was in force
    about_sessions: str  # a few lines on the recordings that share a session; empty if none does

    def require_results(self, n_shards: int = 1) -> None:
        """Raise if nothing could be done with any workout. One shard of several may well have nothing to do."""
        if n_shards > 1:
            return
        if isinstance(self.source, Cohort):
            self.source.require_workouts()
        for table in (self.tables.cleaned, self.tables.fitness):
            if len(table) and table["error"].notna().all():
                raise HrlabError(f"{table['file'][0]}: {table['error'][0]}")
        if self.tables.recoveries.failures and not self.tables.recoveries.sessions:
            raise HrlabError(f"no session has heart rate; see {self.out / SKIPPED}")


def work(
    pipeline: Pipeline,
    source: WorkoutSource,
    outputs: Outputs,
    settings: StageSettings,
    db: str | None,
    only: Collection[str] | None = None,
) -> Finished:
    """Apply the decisions of the store `db`, write `outputs`, and record how that was done in `pipeline.json`."""
    out = outputs.out
    store = review.Store(db) if db and HRR in outputs.kinds else None
    pipeline = replace(pipeline, decisions=review.load_decisions(db))
    tables = write_outputs(pipeline, source, outputs, only=only, store=store, workers=settings.workers or 0)
    if pipeline.judge and (usage := pipeline.judge.reviewer.usage()):
        write_json(out / USAGE_FILE, usage)
    stores.update_record(
        out,
        n_applied=tables.n_applied,
        n_unmatched=tables.n_unmatched,
        max_history=settings.max_history,
        earlier_only=settings.earlier_only,
        screen=pipeline.screen,
    )
    sessions = report_sessions(source, out) if isinstance(source, Cohort) else ""
    name = db and (pipeline.decisions.store_name or stores.store_name(db))
    return Finished(out, source, pipeline, tables, name, settings.max_history, sessions)


def clean(config: CleanConfig, out: Path) -> Finished:
    """Find and repair the faults, and write findings.csv, cleaned/ and cleaned.csv."""
    pipeline, outputs = config.pipeline(), Outputs(out, (CLEAN,), config.format, config.write_fit)
    db, cohort = stores.use_store(config.db, out), config.cohort()
    if config.shard.count > 1:
        cohort.require_workouts()
    own = config.shard.of(cohort)
    ids = {entry.workout_id for entry in own.entries}
    return work(pipeline, replace(cohort, failures=own.failures), outputs, config, db, ids)


def discard_qc_progress(out: Path) -> None:
    """What a finished `qc` would resume from is as large as its outputs, so it is not kept."""
    for folder in (PARTS, f"{PROGRESS}/{QC}"):
        shutil.rmtree(out / folder, ignore_errors=True)


def check(config: QcConfig, out: Path) -> Finished:
    """Give each workout a verdict and a type, and write the qc_* files."""
    outputs = Outputs(out, (QC,), config.format)
    config.pipeline()  # a bad key is refused before any long work
    db, cohort = stores.use_store(config.db, out), config.cohort()
    if config.shard.count > 1:
        cohort.require_workouts()
    config = config.for_cohort(len(cohort))
    finished = work(config.pipeline(), config.shard.of(cohort, keep_together="athlete"), outputs, config, db)
    discard_qc_progress(out)
    return finished


def _sessions(config: HrrConfig, db: str | None) -> WorkoutSource:
    if any("://" in path for path in config.paths):
        raise HrlabError(
            "a database is not a PATH; give it as source=URL to read it, or db=URL to store in it"
        )
    if config.has_inputs() and config.source:
        raise HrlabError("give a PATH or source=, not both")
    location = config.source or db
    if config.has_inputs() or location is None or location == DEFAULT_FILE:
        cohort = config.cohort()
        cohort.require_workouts()
        return cohort
    if config.shard.count > 1:
        raise HrlabError("only files can be sharded; read a database's sessions in one job")
    from hrlab.recovery.polar import PolarSessions  # imports SQLAlchemy

    return PolarSessions(location, config.source_athlete, config.read.max_gap_s)


def _chosen(source: WorkoutSource, config: HrrConfig) -> set[str]:
    """The workout ids of this shard and session. `source` is left with the failures that are theirs."""
    own = config.shard.of(source) if isinstance(source, Cohort) else source
    wanted = {entry.file for entry in own.entries}
    if config.session is not None and not (wanted := named(config.session, wanted)):
        raise HrlabError(
            f"no session {config.session!r} in the input; give a file's name, or an id in the source"
        )
    source.failures = own.failures if config.session is None else []
    return {entry.workout_id for entry in own.entries if entry.file in wanted}


def _explanation(finished: Finished, config: HrrConfig, ranges_s: list[tuple[float, float]]) -> str:
    entries: dict[str, Any] = {entry.workout_id: entry for entry in finished.source.entries}
    parts = ["Config in force:", OmegaConf.to_yaml({"recovery": config.recovery})]
    for session in finished.tables.recoveries.sessions:
        workout = finished.source.workout(entries[session.workout_id])
        parts.append(explain_peaks(workout, ranges_s, config.recovery, session.intervals))
    return "\n".join(parts) + "\n"


def find_recoveries(config: HrrConfig, out: Path) -> Finished:
    """Find and measure the recoveries, save them in the store, and write intervals.csv."""
    ranges_s = parse_minutes(config.debug_range_min) if config.debug_range_min else []
    pipeline, db = config.pipeline(), stores.use_store(config.db, out)
    source = _sessions(config, db)
    finished = work(pipeline, source, Outputs(out, (HRR,)), config, db, _chosen(source, config))
    if ranges_s:
        write_text(out / DEBUG_FILE, _explanation(finished, config, ranges_s))
    return finished


def track_fitness(config: FitnessConfig, out: Path) -> Finished:
    """Measure each athlete's fitness, and write fitness.csv. A `cleaned_dir` brings its own review store."""
    pipeline, db = config.pipeline(), config.db
    if config.cleaned_dir and db == stores.AUTO:
        db = stores.find_store(db, Path(config.cleaned_dir).expanduser())
    db, cohort = stores.use_store(db, out), config.cohort()
    cohort.require_workouts()
    return work(pipeline, cohort, Outputs(out, (TRENDS,)), config, db)
