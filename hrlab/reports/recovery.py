"""The recovery report: each athlete's trends, then each session's trace and intervals."""

import shutil
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.outputs import read_csv
from hrlab.parallel import in_processes
from hrlab.progress import track
from hrlab.recovery import files
from hrlab.recovery.interval import counted
from hrlab.recovery.wording import EFFORTS, FLAGS, gate_sentence, valid_by_effort
from hrlab.reports.page import write_page
from hrlab.reports.recovery_traces import interval_chart, session_chart
from hrlab.reports.recovery_trends import InWorkers, trends

SESSIONS_A_PAGE = 60
HOURS_A_SESSION = 0.3  # drawing a session costs as much as cleaning this much recording
PAGES = "recovery_pages"
REMARKS = ("quality_flags", "auto_reject_reason", "failed_gates")
TEXT = ("file", "athlete", "workout_id", "session", "sport", "start", *REMARKS, "excluded", "duplicate_of")


def _why_left_out(session: Any) -> str:
    if pd.notna(session.excluded):
        return f"This workout was excluded ({session.excluded}), so it counts in no summary."
    return (
        ""
        if pd.isna(session.duplicate_of)
        else "This is a copy or a second recording of another workout, so it counts in no summary."
    )


def _session(out: Path, session: Any, rows: list[Any]) -> dict[str, Any]:
    with np.load(files.trace_path(out, session.workout_id)) as stored:
        channels = dict(stored)
    hr = channels.pop("hr")
    return {
        "about": session,
        "left_out": _why_left_out(session),
        "n_decisions": len(session.decisions.split()) if pd.notna(session.decisions) else 0,
        "chart": session_chart(hr, channels, rows),
        "intervals": [(row, interval_chart(hr, channels, row), _remarks(row)) for row in rows],
    }


def _page(out: Path, sessions: pd.DataFrame, intervals: pd.DataFrame) -> list[dict[str, Any]]:
    rows = defaultdict(list)
    for row in intervals.itertuples():
        rows[row.workout_id].append(row)
    return [_session(out, session, rows[session.workout_id]) for session in sessions.itertuples()]


def _write_page(out: Path, link: str, sessions: pd.DataFrame, intervals: pd.DataFrame, home: str) -> None:
    context = {"sessions": _page(out, sessions, intervals), "simulated": sessions["simulated"].any()}
    write_page(out / link, "recovery_page.html", home=home, efforts=EFFORTS, **context)


def _write_pages(
    out: Path, sessions: pd.DataFrame, intervals: pd.DataFrame, home: str, in_workers: InWorkers
) -> dict[str, str]:
    """Write the sessions on pages of their own, and return each page's link and title."""
    firsts = enumerate(range(0, len(sessions), SESSIONS_A_PAGE), 1)
    pages = {f"{PAGES}/{n}.html": sessions.iloc[first : first + SESSIONS_A_PAGE] for n, first in firsts}
    calls = [
        (_write_page, out, link, own, intervals[intervals["workout_id"].isin(own["workout_id"])], home)
        for link, own in pages.items()
    ]
    list(track(in_workers(calls), "Drawing pages", len(pages)))
    return {link: f"{own['file'].iloc[0]} to {own['file'].iloc[-1]}" for link, own in pages.items()}


def _read(out: Path, name: str) -> pd.DataFrame:
    """A table with all of today's columns, of which an earlier release wrote fewer."""
    return read_csv(out / name, TEXT).reindex(columns=files.COLUMNS[name])


def _reasons(intervals: pd.DataFrame) -> pd.DataFrame:
    reasons = intervals["auto_reject_reason"][intervals["quality_status"] == "rejected"]
    codes = reasons.str.replace(r"_\d+s$|: [\s\S]*", "", regex=True)
    table = codes.value_counts().rename_axis("code").reset_index(name="intervals")
    return table.assign(reason=table["code"].map(gate_sentence))[["reason", "intervals", "code"]]


def _totals(sessions: pd.DataFrame, intervals: pd.DataFrame) -> dict[str, int]:
    """The headline figures, by their labels."""
    return {
        "sessions": len(sessions),
        **{f"valid HRR60s {words}": count for words, count in valid_by_effort(intervals).items()},
        "valid HRR120s": int(intervals["hrr120_valid"].sum()),
    }


def _remarks(row: Any) -> list[str]:
    """Why an interval was rejected or flagged, with the reason that decided it first."""
    reasons = filter(None, dict.fromkeys([row.auto_reject_reason, *row.failed_gates.split("|")]))
    return [
        *map(gate_sentence, reasons),
        *(FLAGS[flag] for flag in row.quality_flags.split("|") if flag in FLAGS),
    ]


def write_report(out: Path, report_name: str = "report.html", workers: int = 0) -> None:
    """Build the report from the files of `hrlab hrr` in `out`. Many sessions go on pages that it links to."""
    sessions, intervals = _read(out, files.SESSIONS), _read(out, files.INTERVALS)
    intervals = intervals.astype(dict.fromkeys(REMARKS, object)).fillna(dict.fromkeys(REMARKS, ""))
    kept = intervals[intervals["workout_id"].isin(counted(sessions)["workout_id"])]
    paged = len(sessions) > SESSIONS_A_PAGE
    in_workers = partial(in_processes, hours=len(sessions) * HOURS_A_SESSION, workers=workers)
    shutil.rmtree(out / PAGES, ignore_errors=True)
    write_page(
        out / report_name,
        "recovery.html",
        simulated=sessions["simulated"].any(),
        efforts=EFFORTS,
        totals=_totals(counted(sessions), kept),
        n_left_out=len(sessions) - len(counted(sessions)),
        statuses=kept["quality_status"].value_counts(),
        n_on_faults=int(kept["fault_s"].notna().sum()),
        reasons=_reasons(kept),
        unmatched=read_csv(out / files.UNMATCHED),
        skipped=read_csv(out / files.SKIPPED),
        trends=trends(sessions, intervals, in_workers),
        sessions=[] if paged else _page(out, sessions, intervals),
        pages=_write_pages(out, sessions, intervals, report_name, in_workers) if paged else {},
    )
