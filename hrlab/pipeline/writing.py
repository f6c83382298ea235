"""The last stage: each athlete's files are written in their worker, and the cohort's tables at the end."""

import shutil
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned, repaired_file, tables
from hrlab.devices.clocks import start_gap_s
from hrlab.devices.combination import Combined, Placement, is_combined
from hrlab.errors import HrlabError
from hrlab.fitness.tracking import as_table, columns
from hrlab.outputs import atomic, write_csv
from hrlab.outputs.contents import PROGRESS
from hrlab.outputs.resume import Progress, stamp
from hrlab.parallel import Resume, for_each_athlete
from hrlab.pipeline.stages import LoadedWorkouts, Outcome, Pipeline, fitness_rows
from hrlab.progress import track
from hrlab.qc.files import PARTS, merge_parts, write_part
from hrlab.qc.judge import Judge
from hrlab.recovery import RecoverySettings
from hrlab.recovery import files as recovery_files
from hrlab.recovery.session import NO_HEART_RATE, Extraction, RecoverySession, WorkoutSource
from hrlab.review.decisions import UNMATCHED, UNMATCHED_COLUMNS
from hrlab.review.recoveries import RecoveryDecision, find_session
from hrlab.review.saved import UNDECIDED, SavedResults, write_undecided
from hrlab.workouts import Cohort, Entry, Failure, Records
from hrlab.workouts.clocks import ZONE_STEP_S
from hrlab.workouts.writers import COPIED_FORMATS
from hrlab.workouts.writers.fit import new_fit, utc_offset_s

if TYPE_CHECKING:
    from hrlab.review import Store

T = TypeVar("T")
COPIES = "repaired_fit"
UPLOAD_ADVICE = (
    "A service such as Strava or Garmin Connect refuses a second upload until you delete the original."
)


def _local_time_ahead_s(cohort: Cohort, combined: Entry, placement: Placement) -> float:
    """How far local time is ahead of a combined workout's clock, if one of its FIT files says so. Otherwise 0."""
    for entry, offset_s in zip(placement.entries, placement.offsets_s, strict=True):
        if entry.format == "fit" and np.isfinite(ahead_s := utc_offset_s(cohort.source_bytes(entry))):
            ahead_s += (start_gap_s(combined, entry) or 0) - offset_s
            return ZONE_STEP_S * round(ahead_s / ZONE_STEP_S)
    return 0.0


def repaired_copy(
    cohort: Cohort, entry: Entry, cleaned: Sequence[Cleaned], data: bytes | None = None
) -> tuple[bytes, str]:
    """The file that holds `entry` with the repairs of `cleaned`, and its suffix. An error says why there is none.

    `data` is a copy that has the repairs of the file's other workouts already.
    """
    if isinstance(entry.cached, Combined):
        return new_fit(cleaned[0].workout, _local_time_ahead_s(cohort, entry, entry.cached.placement)), ".fit"
    if entry.format not in COPIED_FORMATS:
        raise HrlabError(
            "only FIT, TCX and GPX files are copied; the repaired values are in the cleaned table"
        )
    if not (copy := repaired_file(data or cohort.source_bytes(entry), cleaned)):
        raise HrlabError("the file has changed since it was read")
    return copy


class Copies:
    """Writes one repaired copy of each device file, which gathers the repairs of all its workouts."""

    def __init__(self, cohort: Cohort, out: Path) -> None:
        self._cohort, self._out = cohort, out
        self.written: dict[str, str] = {}  # by source file, the copy's path in `out`

    def write(self, entry: Entry, cleaned: Cleaned) -> None:
        """Write the copy if anything was changed or combined. If it cannot be made, a note in `cleaned` says why."""
        is_changed = any(finding.repaired or finding.emptied for finding in cleaned.findings)
        if not (is_changed or is_combined(entry)):
            return
        source = entry.workout_id if is_combined(entry) else entry.file
        name = self.written.get(source)
        try:
            so_far = (self._out / name).read_bytes() if name else None
            data, suffix = repaired_copy(self._cohort, entry, [cleaned], so_far)
        except HrlabError as error:
            cleaned.notes.append(f"no repaired copy: {error}")
            return
        name = self.written.setdefault(source, f"{COPIES}/{entry.workout_id}{suffix}")
        with atomic(self._out / name) as temporary:
            temporary.write_bytes(data)


FITNESS = "fitness.csv"
# What a job can write. A job that writes one alone has its name, and one that writes several is "run".
CLEAN, QC, HRR, TRENDS = KINDS = ("clean", "qc", "hrr", "fitness")
Rows = dict[str, list[Any]]  # one athlete's rows of each table, as JSON values


@dataclass(frozen=True)
class Outputs:
    """What a job writes, and where."""

    out: Path
    kinds: tuple[str, ...]  # of KINDS
    format: str = "csv"  # of the per-second files
    write_fit: bool = False

    def __post_init__(self) -> None:
        if self.format not in tables.FORMATS:
            raise HrlabError(f"format must be {' or '.join(tables.FORMATS)}, not {self.format!r}")


@dataclass
class Written:
    """The tables that a job wrote. Those of a stage that it did not ask for are empty."""

    cleaned: pd.DataFrame = field(default_factory=pd.DataFrame)  # cleaned.csv
    findings: pd.DataFrame = field(default_factory=pd.DataFrame)  # findings.csv
    verdicts: pd.DataFrame = field(default_factory=pd.DataFrame)  # qc.csv
    recoveries: Extraction = field(default_factory=Extraction)
    fitness: pd.DataFrame = field(default_factory=pd.DataFrame)  # fitness.csv
    n_copies: int = 0  # repaired copies of device files
    n_applied: int = 0  # decisions that had an effect
    n_unmatched: int = 0  # decisions that match nothing now


@dataclass(frozen=True)
class _AthleteJob:
    pipeline: Pipeline
    outputs: Outputs
    only: Collection[str] | None

    def __call__(self, own: Any) -> Rows:
        rows: Rows = defaultdict(list)
        out, kinds, copies = self.outputs.out, self.outputs.kinds, Copies(own, self.outputs.out)
        measured, sessions = [], []
        for part in self.pipeline.parts(own, self.only):
            for outcome in part:
                for decision, why in outcome.unmatched.items():
                    row = decision.row() | vars(outcome.entry) | {"why": why}
                    rows["unmatched"].append([row.get(name) for name in UNMATCHED_COLUMNS])
                rows["n_applied"].append(outcome.n_applied)
                measured += [outcome.fitness] if outcome.fitness else []
                sessions += [outcome.session] if outcome.session else []
                if CLEAN in kinds:
                    self._write_cleaned(outcome, copies, rows)
                if HRR in kinds:
                    self._write_recoveries(own, outcome, rows)
            if QC in kinds:
                verdicts = [outcome.verdict for outcome in part if outcome.verdict]
                duplicates = [outcome.entry.duplicate_of for outcome in part]
                name = part[0].entry.workout_id
                rows["qc"] += write_part(out, name, verdicts, duplicates, self.outputs.format)
        if self.pipeline.fitness:
            rows["fitness"] = fitness_rows(measured, sessions, self.pipeline.fitness)
        rows["copies"] = list(copies.written.values())
        rows["files"] += rows["qc"] + rows["copies"]
        return dict(rows)

    def _write_cleaned(self, outcome: Outcome, copies: Copies, rows: Rows) -> None:
        out, name, cleaned = self.outputs.out, outcome.entry.workout_id, outcome.cleaned
        assert cleaned and outcome.detected
        if not cleaned.error:
            rows["files"].append(f"{tables.CLEANED}/{name}.{self.outputs.format}")
            tables.write_cleaned(out / rows["files"][-1], cleaned)
            if self.outputs.write_fit:
                copies.write(outcome.entry, cleaned)
        if outcome.decisions.spans:
            rows["files"].append(UNDECIDED.format(name))
            write_undecided(out / rows["files"][-1], outcome.detected)
        else:
            (out / UNDECIDED.format(name)).unlink(missing_ok=True)
        rows["cleaned"].append(tables.summary_row(cleaned))
        rows["findings"] += tables.finding_rows(cleaned.raw, cleaned.findings)

    def _write_recoveries(self, own: Any, outcome: Outcome, rows: Rows) -> None:
        entry = outcome.entry
        if outcome.session is None:
            rows["skipped"].append(vars(Failure(entry.file, entry.athlete, outcome.error or NO_HEART_RATE)))
            return
        workout = outcome.cleaned.raw if outcome.cleaned else own.workout(entry)
        recovery_files.write_trace(self.outputs.out, workout)
        rows["files"].append(recovery_files.trace_path(Path(), entry.workout_id).as_posix())
        rows["sessions"].append(outcome.session.as_json())

    def key(self, own: Cohort) -> str:
        """Changes with all that one athlete's files depend on."""
        chosen = [self.only is None or entry.workout_id in self.only for entry in own.entries]
        return stamp(self.outputs.format, self.outputs.write_fit, chosen, pipeline_key(self.pipeline, own))


def pipeline_key(pipeline: Pipeline, own: Cohort) -> str:
    """Changes with the stages, and with one athlete's recordings and decisions."""
    recordings = [(e.identity(), e.duplicate_of, e.fingerprint) for e in own.entries]
    stages = pipeline.stamp or uuid.uuid4()
    return stamp(stages, own.settings.max_gap_s, recordings, pipeline.decisions.stamp(own))


def each_athlete(
    work: Callable[[Any], T],
    source: WorkoutSource,
    only: Collection[str] | None,
    failures: list[Failure],
    workers: int,
    resume: Resume | None = None,
) -> Iterator[T]:
    """`work` of each athlete who has a workout in `only`. What cannot be loaded is added to `failures`."""
    wanted = [entry for entry in source.entries if only is None or entry.workout_id in only]
    if isinstance(source, Cohort):
        athletes = {entry.athlete for entry in wanted}
        cohort = source.select(entry for entry in source.entries if entry.athlete in athletes)
        yield from for_each_athlete(cohort, work, "Processing", workers, resume)
        return
    for entry in track(wanted, "Finding recoveries"):  # a database's sessions gain nothing from a history
        try:
            workout = source.workout(entry)
        except HrlabError as error:
            failures.append(Failure(entry.file, entry.athlete, str(error)))
        else:
            yield work(LoadedWorkouts([workout]))


def _resume(job: _AthleteJob) -> Resume:
    """The record of finished athletes. `run` takes the place of the jobs that write some of its files."""
    out, kinds = job.outputs.out, job.outputs.kinds
    for kind in kinds if len(kinds) > 1 else ():
        Progress(out, kind).keep_only([])
    return Resume(Progress(out, "run" if len(kinds) > 1 else kinds[0]), job.key)


def _unreadable(judge: Judge, failures: list[Failure], outputs: Outputs) -> list[str]:
    """Quality control's part for what could not be read. It is excluded whatever DI06's action is."""
    names = ({name: getattr(f, name) for name in ("file", "athlete", "workout_id")} for f in failures)
    results = judge.judge([(Records(**own, time_s=np.empty(0), channels={}), None) for own in names])
    for result, failure in zip(results, failures, strict=True):
        result.exclude(f"DI06 PARSE_ERROR: {failure.error}".encode(errors="replace").decode())
    return write_part(outputs.out, "+unreadable", results, [None] * len(results), outputs.format)


def store_sessions(
    store: "Store", source: WorkoutSource, sessions: list[RecoverySession], settings: RecoverySettings
) -> None:
    """Save `sessions`, apart from copies and second recordings. One that lacks a decision is measured again."""
    entries = {entry.workout_id: entry for entry in source.entries}

    def measure_again(session: RecoverySession, decisions: Sequence[RecoveryDecision]) -> RecoverySession:
        workout = replace(source.workout(entries[session.workout_id]), meta=session.meta)
        return find_session(workout, settings, session.faults, decisions)

    store.save_sessions([session for session in sessions if not session.duplicate_of], measure_again)


def fitness_table(rows: Iterable[list[Any]], failures: list[Failure], pipeline: Pipeline) -> pd.DataFrame:
    """The table of fitness.csv, with a row for each failure too."""
    assert pipeline.fitness
    named = [dict(zip(columns(pipeline.fitness), row, strict=True)) for row in rows]
    return as_table(named + [vars(failure) for failure in failures], pipeline.fitness)


def write_outputs(
    pipeline: Pipeline,
    source: WorkoutSource,
    outputs: Outputs,
    only: Collection[str] | None = None,
    store: "Store | None" = None,
    workers: int = 0,
) -> Written:
    """Take each athlete of `source` through `pipeline` once, and write `outputs`.

    Athletes whom an earlier call finished in the same folder are not redone, unless their recordings, their
    decisions, the settings or the code have changed.

    Args:
        only: The ids of the workouts to write. The others serve as history alone.
        store: The review store in which the recoveries are saved.
        workers: The number of processes. 0 takes as many as pay off.
    """
    out, written = outputs.out, Written()
    rows: Rows = defaultdict(list)
    failures: list[Failure] = []
    job = _AthleteJob(pipeline, outputs, only)
    workers = workers if pipeline.is_stateless else 1
    for athlete in each_athlete(job, source, only, failures, workers, _resume(job)):
        for name, own in athlete.items():
            rows[name] += own
    failures += source.failures
    if CLEAN in outputs.kinds:
        written.findings = pd.DataFrame(rows["findings"], columns=list(tables.FINDING_COLUMNS))
        cleaned = pd.DataFrame([*rows["cleaned"], *map(vars, failures)], columns=list(tables.SUMMARY_COLUMNS))
        written.cleaned = cleaned.astype(dict.fromkeys(tables.COUNTS, "Int64"))
        write_csv(out / tables.FINDINGS, written.findings, 3)
        write_csv(out / tables.SUMMARY, written.cleaned, 2)
    if QC in outputs.kinds and pipeline.judge:
        parts = rows["qc"] + _unreadable(pipeline.judge, failures, outputs)
        written.verdicts = merge_parts(out, parts, outputs.format)
    if outputs.kinds == (QC,):  # what it would resume from is as large as its outputs, so that is not kept
        for folder in (PARTS, f"{PROGRESS}/{QC}"):
            shutil.rmtree(out / folder, ignore_errors=True)
    if HRR in outputs.kinds:
        sessions = list(map(RecoverySession.from_json, rows["sessions"]))
        written.recoveries = Extraction(sessions, [Failure(**row) for row in rows["skipped"]] + failures)
        if store and pipeline.recovery:
            store_sessions(store, source, sessions, pipeline.recovery)
            if only is None or len(only) == len(source.entries):  # then the files of the others are gone
                earlier = {row["session"] for row in SavedResults(out).sessions.values()}
                store.drop_sessions(earlier - {session.key for session in sessions})
        recovery_files.write_tables(out, written.recoveries)
    if TRENDS in outputs.kinds:
        written.fitness = table = fitness_table(rows["fitness"], failures, pipeline)
        write_csv(out / FITNESS, table.astype({name: "Int64" for name in table if name.endswith("_s")}), 3)
    if rows["unmatched"]:
        table = pd.DataFrame(rows["unmatched"], columns=UNMATCHED_COLUMNS)
        write_csv(out / UNMATCHED, table.astype({"start_s": "Int64", "end_s": "Int64"}))
    else:
        (out / UNMATCHED).unlink(missing_ok=True)
    written.n_copies, written.n_applied = len(rows["copies"]), sum(rows["n_applied"])
    written.n_unmatched = len(rows["unmatched"]) + sum(len(s.unmatched) for s in written.recoveries.sessions)
    return written
