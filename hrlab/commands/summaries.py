"""The lines that `clean`, `qc`, `hrr`, `fitness` and `run` end with."""

import pandas as pd

from hrlab.devices.listing import once_a_session
from hrlab.pipeline.tasks import Finished
from hrlab.recovery import files
from hrlab.recovery.extraction import Extraction
from hrlab.recovery.interval import REJECTED, counted
from hrlab.recovery.wording import headline
from hrlab.reports.qc import DECISIONS
from hrlab.review.decisions import UNMATCHED
from hrlab.wording import quantity
from hrlab.workouts.cohort import Cohort, first_warning


def of_cleaning(table: pd.DataFrame) -> str:
    """From the table of cleaned.csv."""
    table = once_a_session(table)
    failed, noted = table["error"].notna().sum(), (table["notes"].fillna("") != "").sum()
    changed, reported = (
        table[name].sum() / max(table["recorded_s"].sum(), 1) for name in ("changed_s", "reported_s")
    )
    return (
        f"Workouts: {len(table) - failed} cleaned, {(table['n_faults'] > 0).sum()} with a fault, "
        f"{noted} not checked in full; {failed} could not be read or cleaned\n"
        f"Heart rate: {changed:.2%} repaired, {reported:.2%} only reported, "
        f"{table['emptied_s'].sum()} s emptied, {table['filled_s'].sum()} s filled"
    )


def of_verdicts(table: pd.DataFrame) -> str:
    """From the table of qc.csv."""
    counts = once_a_session(table)["decision"].value_counts()
    return ", ".join(f"{counts.get(decision, 0)} {decision}" for decision in DECISIONS)


def of_recoveries(extraction: Extraction) -> str:
    """Excluded workouts and second recordings are not counted."""
    tables = files.tables(extraction)
    sessions, intervals = counted(tables[files.SESSIONS]), counted(tables[files.INTERVALS])
    return (
        f"{quantity(len(sessions), 'session')}, {quantity(len(intervals), 'interval')}: {headline(intervals)}, "
        f"{(intervals['quality_status'] != REJECTED).sum()} accepted by every gate, "
        f"{intervals['fault_s'].notna().sum()} on a sensor fault"
    )


def of_fitness(table: pd.DataFrame) -> str:
    """From the table of fitness.csv."""
    table = once_a_session(table)
    measured, trends = (table.dropna(subset=name) for name in ("hr_at_effort", "hr_trend"))
    return (
        f"{len(measured)} of {table['error'].isna().sum()} workouts set against effort; "
        f"athletes with a trend: {trends['athlete'].nunique()}; unusual days: {table['unusual'].notna().sum()}"
    )


def print_shared(finished: Finished) -> None:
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
        print(f"{on_recoveries} manual decisions match no recovery, and are kept: {out / files.UNMATCHED}")
