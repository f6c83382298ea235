"""The commands that take workouts through the stages, and the lines that they end with."""

from typing import Any

import pandas as pd

import hrlab
from hrlab.anomalies.tables import CLEANED, FINDINGS
from hrlab.config.overrides import shown
from hrlab.devices.sessions import once_a_session
from hrlab.pipeline.jobs import Job
from hrlab.pipeline.processing import DEBUG_FILE, CleanConfig, Finished, FitnessConfig, HrrConfig, QcConfig
from hrlab.pipeline.writing import COPIES, FITNESS
from hrlab.recovery import session as recovery
from hrlab.recovery.interval import REJECTED, counted
from hrlab.recovery.wording import headline
from hrlab.review.decisions import UNMATCHED
from hrlab.wording import quantity
from hrlab.workouts.cohort import Cohort, first_warning


def _of_cleaning(table: pd.DataFrame) -> str:
    """From the table of cleaned.csv."""
    table = once_a_session(table)
    failed, noted = table["error"].notna().sum(), (table["notes"].fillna("") != "").sum()
    changed, reported = table[["changed_s", "reported_s"]].sum() / max(table["recorded_s"].sum(), 1)
    return (
        f"Workouts: {len(table) - failed} cleaned, {(table['n_faults'] > 0).sum()} with a fault, "
        f"{noted} not checked in full; {failed} could not be read or cleaned\n"
        f"Heart rate: {changed:.2%} repaired, {reported:.2%} only reported, "
        f"{table['emptied_s'].sum()} s emptied, {table['filled_s'].sum()} s filled"
    )


def _of_verdicts(table: pd.DataFrame) -> str:
    """From the table of qc.csv."""
    counts = once_a_session(table)["decision"].value_counts()
    return ", ".join(f"{counts.get(name, 0)} {name}" for name in ("KEEP", "FIX", "REVIEW", "EXCLUDE"))


def _of_recoveries(extraction: recovery.Extraction) -> str:
    """Excluded workouts and second recordings are not counted."""
    sessions, intervals = (counted(extraction.table(n)) for n in (recovery.SESSIONS, recovery.INTERVALS))
    return (
        f"{quantity(len(sessions), 'session')}, {quantity(len(intervals), 'interval')}: {headline(intervals)}, "
        f"{(intervals['quality_status'] != REJECTED).sum()} accepted by every gate, "
        f"{intervals['fault_s'].notna().sum()} on a sensor fault"
    )


def _of_fitness(table: pd.DataFrame) -> str:
    """From the table of fitness.csv."""
    table = once_a_session(table)
    measured, trends = (table.dropna(subset=name) for name in ("hr_at_effort", "hr_trend"))
    return (
        f"{len(measured)} of {table['error'].isna().sum()} workouts set against effort; "
        f"athletes with a trend: {trends['athlete'].nunique()}; unusual days: {table['unusual'].notna().sum()}"
    )


def _print_shared(finished: Finished) -> None:
    """What every such command says: the reader's warnings, shared sessions, the reviewer's use and the decisions."""
    out, tables, judge = finished.out, finished.tables, finished.pipeline.judge
    if isinstance(finished.source, Cohort) and (warning := first_warning(finished.source, "`hrlab inspect`")):
        print(f"Warning for {warning}")
    if finished.about_sessions:
        print(finished.about_sessions)
    if judge and (usage := judge.reviewer.usage()):
        print("LLM review: " + ", ".join(f"{name} {round(value, 4)}" for name, value in usage.items()))
    if finished.store:
        print(f"Review store: {finished.store}; decisions applied: {tables.n_applied}")
    on_recoveries = sum(len(session.unmatched) for session in tables.recoveries.sessions)
    if others := tables.n_unmatched - on_recoveries:
        print(f"{others} decisions on findings or workouts no longer match, and are kept: {out / UNMATCHED}")
    if on_recoveries:
        print(f"{on_recoveries} manual decisions match no recovery, and are kept: {out / recovery.UNMATCHED}")


def clean(job: Job[CleanConfig]) -> None:
    """Find and repair sensor faults."""
    hrlab.clean(job)
    out, tables = job.finished.out, job.finished.tables
    print(_of_cleaning(tables.cleaned))
    _print_shared(job.finished)
    print(f"Findings: {out / FINDINGS}\nRepaired workouts: {out / CLEANED}")
    if job.config.write_fit:
        print(f"Repaired FIT, TCX and GPX files: {tables.n_copies} in {out / COPIES}")
    print(f"Report: {out / 'report.html'}")


def qc(job: Job[QcConfig]) -> None:
    """Give each workout a verdict and a type, by rules, the fault engine and a reviewer."""
    hrlab.check(job)
    finished = job.finished
    own, table, out = finished.source, finished.tables.verdicts, finished.out
    n_workouts = sum(not entry.duplicate_of for entry in own.entries)
    print(f"{quantity(n_workouts, 'workout')}, {len(own.failures)} unreadable: {_of_verdicts(table)}")
    if finished.pipeline.screen:
        seen, history = table["examined"].sum(), shown(finished.max_history)
        print(f"The fault engine examined the {seen} that a rule hinted at, with max_history={history}.")
        print("screen=false examines every workout, with all of its history.")
    _print_shared(finished)
    print(f"Verdicts: {out / 'qc.csv'}\nReport: {out / 'report.html'}")


def hrr(job: Job[HrrConfig]) -> None:
    """Find and measure heart-rate recoveries."""
    hrlab.recoveries(job)
    out, found = job.finished.out, job.finished.tables.recoveries
    if n_own := getattr(job.finished.source, "n_own_decisions", 0):
        print(f"The source's own {n_own} decisions name no peak time, and are not applied.")
    if job.config.debug_range_min:
        print((out / DEBUG_FILE).read_text(encoding="utf-8"))
    print(_of_recoveries(found))
    if found.failures:
        print(f"{len(found.failures)} skipped: {out / recovery.SKIPPED}")
    _print_shared(job.finished)
    print(f"Report: {out / 'report.html'}")


def fitness(job: Job[FitnessConfig]) -> None:
    """How each athlete is changing, from repaired heart rate.

    It writes fitness.csv, with a row for each workout, and report.html, with a page for each athlete: heart rate at a
    fixed effort, pace or power at a fixed heart rate, unusual days, training load, zones, drift and recovery.
    """
    table, out = hrlab.track_fitness(job), job.finished.out
    print(_of_fitness(table))
    if failed := table["error"].notna().sum():
        print(f"Could not be used: {failed} (the column error says why)")
    _print_shared(job.finished)
    print(f"A row for each workout: {out / FITNESS}\nReport: {out / 'report.html'}")


def run(job: Job[Any]) -> None:
    """The main job, from a folder of workouts to a model, repaired files and a report."""
    from hrlab.reports.run import serve_command

    out, result = hrlab.run(job).out, job.finished
    finished, tables = result.finished, result.finished.tables
    if result.is_simulated:
        print(f"No PATH given, so the data is simulated, with known faults: {out / 'injected.csv'}")
    read, failed = len(finished.source.entries), len(finished.source.failures)
    print(f"Read {quantity(read, 'workout')}; {failed} could not be read (workouts.csv)")
    if result.training:
        print(result.training)
    print(f"Using {result.cleaned_with}")
    print(_of_cleaning(tables.cleaned))
    print(f"Quality control: {_of_verdicts(tables.verdicts)}")
    print(f"Recovery: {_of_recoveries(tables.recoveries)}")
    print(f"Fitness: {_of_fitness(tables.fitness)}")
    _print_shared(finished)
    print(f"Report: {out / 'report.html'}\nTo review it: {serve_command(out)}")


def merge(job: Job[Any]) -> None:
    """Join the shards of `qc`, `clean` or `hrr` into what one run would have written."""
    print(f"Merged {len(hrlab.merge(job))} shards\nReport: {job.file('report.html')}")
