"""The jobs `clean`, `qc`, `hrr` and `fitness`, which differ only in their stages and in what they write."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from omegaconf import OmegaConf

from hrlab import review
from hrlab.anomalies import Engine
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.fitness import FitnessSettings
from hrlab.outputs import write_json
from hrlab.outputs.record import Record
from hrlab.pipeline import stores
from hrlab.pipeline.combining import report_sessions
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.stages import Outcome, Pipeline
from hrlab.pipeline.stores import AUTO
from hrlab.pipeline.writing import HRR, Outputs, Written, each_athlete, write_outputs
from hrlab.qc import CheckSettings, Reviewer
from hrlab.qc.judge import Judge
from hrlab.recovery import RecoverySettings, explain_peaks
from hrlab.recovery.session import WorkoutSource, named
from hrlab.recovery.wording import parse_minutes
from hrlab.review.location import DEFAULT_FILE, is_absent
from hrlab.review.saved import SavedResults
from hrlab.workouts import Cohort
from hrlab.workouts.cohort import Shard

T = TypeVar("T")
MAX_PLOTS = 30
SIMULATED = "simulated"  # the folder in `out` that holds the workouts of a run without a PATH
SCREEN_OVER_WORKOUTS = 10_000  # the engine takes several minutes on more
SCREENED_HISTORY = 6  # `max_history` then: just over what `history.min_workouts` asks for a usual level
DEBUG_FILE, USAGE_FILE = "recovery_debug.txt", "qc_llm.json"


@dataclass
class StageSettings(EngineSettings):
    """The keys of every command that takes workouts through the stages."""

    # the review store, whose decisions are applied; auto: $HRLAB_DB, the one that `out` used before, or hrlab.sqlite
    db: str | None = AUTO
    workers: int | None = 0  # processes that work on athletes; 0 or null: as many as pay off


@dataclass
class FileSettings:
    """The keys that say how cleaned workouts are written."""

    write_fit: bool = False  # also write a repaired copy of each FIT, TCX and GPX file
    max_plots: int = MAX_PLOTS  # workouts drawn in the report, worst first
    format: str = "csv"  # the format of the per-second files; parquet takes a quarter of the space


@dataclass
class VerdictSettings(CheckSettings):
    """The keys of quality control."""

    rules: Any = "default"  # a preset's name, or its entries
    reviewer: Any = field(default_factory=dict)  # what decides on a flagged workout

    def judge(self) -> Judge:
        """The judge of these settings. `reviewer` is a config node, a `Reviewer`, or empty for the offline one."""
        is_node = self.reviewer and not isinstance(self.reviewer, Reviewer)
        return Judge(self.rules, build(self.reviewer) if is_node else self.reviewer or None, self)


@dataclass
class Finished:
    """What a job wrote."""

    out: Path
    source: WorkoutSource  # the workouts that it was given
    pipeline: Pipeline  # its stages, and the decisions that it read
    tables: Written
    store: str | None  # the name of the review store
    max_history: int | None  # as it was in force
    about_sessions: str  # a few lines on the recordings that share a session; empty if none does

    @property
    def is_simulated(self) -> bool:
        """Whether the job worked on hrlab's own simulated workouts."""
        return any(entry.meta.get("simulated") for entry in self.source.entries)

    def require_results(self) -> None:
        """Raise if nothing could be done with any workout."""
        if isinstance(self.source, Cohort):
            self.source.require_workouts()
        for table in (self.tables.cleaned, self.tables.fitness):
            if len(table) and table["error"].notna().all():
                raise HrlabError(f"{table['file'][0]}: {table['error'][0]}")
        if (skipped := self.tables.recoveries.failures) and not self.tables.recoveries.sessions:
            raise HrlabError(f"no session has usable heart rate ({skipped[0].file}: {skipped[0].error})")


@dataclass
class Work:
    """What a job has to do: take the workouts of `source` through `pipeline`, with the decisions in `db`."""

    pipeline: Pipeline
    source: WorkoutSource
    settings: StageSettings
    db: str | None
    only: Collection[str] | None = None  # the ids of its own workouts; the others serve as history alone

    def _decided(self) -> Pipeline:
        if not self.db or is_absent(self.db):  # so that no database library is loaded
            return self.pipeline
        return replace(self.pipeline, decisions=review.load_decisions(self.db))

    def write(self, outputs: Outputs) -> Finished:
        """Write `outputs`, and record how that was done in `pipeline.json`."""
        out, db, settings = outputs.out, self.db, self.settings
        store = review.Store(db) if db and HRR in outputs.kinds else None
        pipeline = self._decided()
        tables = write_outputs(pipeline, self.source, outputs, self.only, store, settings.workers or 0)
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
        sessions = report_sessions(self.source, out) if isinstance(self.source, Cohort) else ""
        name = db and (pipeline.decisions.store_name or stores.store_name(db))
        return Finished(out, self.source, pipeline, tables, name, settings.max_history, sessions)

    def each_athlete(self, keep: Callable[[Iterator[Outcome]], T]) -> Iterator[T]:
        """What `keep` takes from each athlete's outcomes, with nothing written."""
        pipeline = self._decided()
        work = partial(_kept, pipeline, self.only, keep)
        workers = self.settings.workers or 0 if pipeline.is_stateless else 1
        return each_athlete(work, self.source, self.only, self.source.failures, workers)


def _kept(
    pipeline: Pipeline, only: Collection[str] | None, keep: Callable[[Iterator[Outcome]], T], own: Any
) -> T:
    return keep(outcome for part in pipeline.parts(own, only) for outcome in part)


@dataclass
class ShardedConfig(StageSettings, WorkoutsConfig):
    """For jobs that can be split among several."""

    shard: Shard = field(default_factory=Shard)  # the part of the cohort that this job takes

    def whole_cohort(self, source: Any, out: Path | None) -> Cohort:
        """A lone job lists its unreadable files in `out` before it fails. Any other fails at once."""
        cohort = self.cohort(source)
        if self.shard.count > 1 or not out:
            cohort.require_workouts()
        return cohort


@dataclass
class CleanConfig(FileSettings, ShardedConfig):
    """The keys of `hrlab clean`."""

    def work(self, source: Any = None, out: Path | None = None) -> Work:
        """The job on `source` or on the PATHs, for the output folder `out` if there is one."""
        pipeline, db = Pipeline(build_engine(self)), stores.use_store(self.db, out)
        cohort = self.whole_cohort(source, out)
        own = self.shard.of(cohort)
        ids = {entry.workout_id for entry in own.entries}
        return Work(pipeline, replace(cohort, failures=own.failures), self, db, ids)


@dataclass
class QcConfig(VerdictSettings, ShardedConfig):
    """The keys of `hrlab qc`."""

    format: str = "csv"  # parquet writes the per-second files as compressed Parquet
    screen: bool | None = None  # look for faults only where a rule hints at one; null: over 10,000 workouts

    def work(self, source: Any = None, out: Path | None = None) -> Work:
        """As for `clean`. A cohort that is screened for its size gets a short history too."""
        judge, engine, db = self.judge(), build_engine(self), stores.use_store(self.db, out)
        cohort, settings = self.whole_cohort(source, out), self
        is_large = self.screen is None and len(cohort) > SCREEN_OVER_WORKOUTS
        if is_large and self.max_history is None and not self.earlier_only:
            settings, engine = replace(self, max_history=SCREENED_HISTORY), engine.limited(SCREENED_HISTORY)
        pipeline = Pipeline(engine, judge=judge, screen=bool(self.screen or is_large))
        return Work(pipeline, self.shard.of(cohort, keep_together="athlete"), settings, db)


@dataclass
class HrrConfig(ShardedConfig):
    """The keys of `hrlab hrr`."""

    source: str | None = None  # a database with polar_sessions and hr_samples, read in place of a PATH
    source_athlete: str = "polar"  # the name of the source's athlete
    session: str | None = None  # only this file, or this id in the source
    debug_range_min: str | None = None  # explain each peak in these minutes, such as 12-16,74-77
    find_faults: bool = True  # void the recoveries that a sensor fault spoils; false is faster
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries

    def _sessions(self, given: Any, db: str | None) -> WorkoutSource:
        if any("://" in path for path in self.paths):
            raise HrlabError("a database is not a PATH; read it with source=URL, or store in it with db=URL")
        has_workouts, location = self.has_inputs() or given is not None, self.source or db
        if has_workouts and self.source:
            raise HrlabError("give a PATH or source=, not both")
        if hasattr(given, "entries") and not isinstance(given, Cohort):
            return given
        if has_workouts or location is None or location == DEFAULT_FILE:
            return self.whole_cohort(given, None)
        if self.shard.count > 1:
            raise HrlabError("only files can be sharded; read a database's sessions in one job")
        from hrlab.recovery.database import PolarSessions  # imports SQLAlchemy

        return PolarSessions(location, self.source_athlete, self.read.max_gap_s)

    def work(self, source: Any = None, out: Path | None = None) -> Work:
        """As for `clean`. `source` can also be a `PolarSessions`."""
        if self.debug_range_min:
            parse_minutes(self.debug_range_min)  # a bad one is refused before any long work
        pipeline = Pipeline(build_engine(self) if self.find_faults else None, recovery=self.recovery)
        sessions = self._sessions(source, db := stores.use_store(self.db, out))
        own = self.shard.of(sessions) if isinstance(sessions, Cohort) else sessions
        wanted = {entry.file for entry in own.entries}
        if self.session is not None and not (wanted := named(self.session, wanted)):
            raise HrlabError(f"no session {self.session!r}; give a file's name, or an id in the source")
        sessions.failures = own.failures if self.session is None else []
        return Work(pipeline, sessions, self, db, {e.workout_id for e in own.entries if e.file in wanted})

    def explanation(self, finished: Finished) -> str:
        """What became of each peak in the minutes of `debug_range_min`."""
        entries: dict[str, Any] = {entry.workout_id: entry for entry in finished.source.entries}
        ranges_s = parse_minutes(str(self.debug_range_min))
        parts = ["Config in force:", OmegaConf.to_yaml({"recovery": self.recovery})]
        for session in finished.tables.recoveries.sessions:
            workout = finished.source.workout(entries[session.workout_id])
            parts.append(explain_peaks(workout, ranges_s, self.recovery, session.intervals))
        return "\n".join(parts) + "\n"


@dataclass
class FitnessConfig(StageSettings, WorkoutsConfig):
    """The keys of `hrlab fitness`."""

    # the output folder of `clean` or `run` on this PATH, whose findings are reused; null: find the faults again
    cleaned_dir: str | None = None
    fitness: FitnessSettings = field(default_factory=FitnessSettings)  # how fitness is measured
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries

    def work(self, source: Any = None, out: Path | None = None) -> Work:
        """As for `clean`. A `cleaned_dir` brings its review store, and its `recovery` keys unless one is set here."""
        self.fitness.check()
        faults: Engine | SavedResults
        db, recovery = self.db, self.recovery
        if not self.cleaned_dir:
            faults = build_engine(self)
        elif self.model_dir or self.no_power_model_dir or self.max_history is not None or self.earlier_only:
            raise HrlabError("cleaned_dir reuses the faults found there; give the model's keys to `clean`")
        else:
            faults = SavedResults(folder := Path(self.cleaned_dir).expanduser())
            if not faults.is_cleaned:
                raise HrlabError(f"{folder} has no cleaned.csv; give the output folder of `clean` or `run`")
            db = stores.find_store(db, folder)
            if recovery == RecoverySettings():
                recovery = RecoverySettings(**Record.read(folder).stored.get("recovery", {}))
        db, cohort = stores.use_store(db, out), self.cohort(source)
        cohort.require_workouts()
        return Work(Pipeline(faults, recovery=recovery, fitness=self.fitness), cohort, self, db)
