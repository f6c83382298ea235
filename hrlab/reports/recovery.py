"""The recovery report: each athlete's trends, then each session's trace and intervals."""

import shutil
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.batch import in_processes
from hrlab.outputs import read_csv
from hrlab.progress import track
from hrlab.recovery import files
from hrlab.reports.page import write_page
from hrlab.reports.recovery_traces import interval_chart, session_chart
from hrlab.reports.recovery_trends import InWorkers, trends

SESSIONS_A_PAGE = 60
HOURS_A_SESSION = 0.3  # drawing a session costs as much as cleaning this much recording
PAGES = "recovery_pages"
REMARKS = ("quality_flags", "auto_reject_reason", "failed_gates")
TEXT = ("file", "athlete", "workout_id", "session", "sport", "start", *REMARKS)


def _session(out: Path, session: Any, rows: list[Any]) -> dict[str, Any]:
    with np.load(files.trace_path(out, session.workout_id)) as stored:
        channels = dict(stored)
    hr = channels.pop("hr")
    return {
        "about": session,
        "chart": session_chart(hr, channels, rows),
        "intervals": [(row, interval_chart(hr, channels, row)) for row in rows],
    }


def _page(out: Path, sessions: pd.DataFrame, intervals: pd.DataFrame) -> list[dict[str, Any]]:
    rows = defaultdict(list)
    for row in intervals.itertuples():
        rows[row.workout_id].append(row)
    return [_session(out, session, rows[session.workout_id]) for session in sessions.itertuples()]


def _write_page(out: Path, link: str, sessions: pd.DataFrame, intervals: pd.DataFrame, home: str) -> None:
    context = {"sessions": _page(out, sessions, intervals), "simulated": sessions["simulated"].any()}
    write_page(out / link, "recovery_page.html", home=home, **context)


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


def _reasons(intervals: pd.DataFrame) -> pd.DataFrame:
    reasons = intervals["auto_reject_reason"][intervals["quality_status"] == "rejected"]
    kinds = reasons.str.replace(r"_\d+s$|: [\s\S]*", "", regex=True)
    return kinds.value_counts().rename_axis("reason").reset_index(name="intervals")


def write_report(out: Path, report_name: str = "report.html", workers: int = 0) -> None:
    """Build the report from the files of `hrlab hrr` in `out`. Many sessions go on pages that it links to."""
    sessions, intervals = (read_csv(out / name, TEXT) for name in (files.SESSIONS, files.INTERVALS))
    intervals = intervals.reindex(columns=files.COLUMNS[files.INTERVALS])  # an earlier release wrote fewer
    intervals = intervals.astype(dict.fromkeys(REMARKS, object)).fillna(dict.fromkeys(REMARKS, ""))
    status, paged = intervals["quality_status"], len(sessions) > SESSIONS_A_PAGE
    in_workers = partial(in_processes, hours=len(sessions) * HOURS_A_SESSION, workers=workers)
    shutil.rmtree(out / PAGES, ignore_errors=True)
    write_page(
        out / report_name,
        "recovery.html",
        simulated=sessions["simulated"].any(),
        totals={
            "sessions": len(sessions),
            "passed": int((status == "pass").sum()),
            "flagged": int((status == "flagged").sum()),
            "rejected": int((status == "rejected").sum()),
            "overlap a sensor fault": int(intervals["fault_s"].notna().sum()),
            "valid HRR60": int(intervals["hrr60_valid"].sum()),
            "valid HRR120": int(intervals["hrr120_valid"].sum()),
        },
        reasons=_reasons(intervals),
        unmatched=read_csv(out / files.UNMATCHED),
        skipped=read_csv(out / files.SKIPPED),
        trends=trends(sessions, intervals, in_workers),
        sessions=[] if paged else _page(out, sessions, intervals),
        pages=_write_pages(out, sessions, intervals, report_name, in_workers) if paged else {},
    )
