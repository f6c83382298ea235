"""The recovery report: each athlete's trends, then each session's trace and intervals."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.outputs import read_csv
from hrlab.progress import track
from hrlab.recovery import files
from hrlab.reports.page import write_page
from hrlab.reports.recovery_traces import interval_chart, session_chart
from hrlab.reports.recovery_trends import trends

SESSIONS_A_PAGE = 60
PAGES = "recovery_pages"
REMARKS = ("quality_flags", "auto_reject_reason", "failed_gates")
TEXT = ("file", "athlete", "workout_id", "session", "sport", "start", *REMARKS)


def _session(out: Path, session: Any, intervals: pd.DataFrame) -> dict[str, Any]:
    with np.load(files.trace_path(out, session.workout_id)) as stored:
        channels = dict(stored)
    hr = channels.pop("hr")
    rows = list(intervals.itertuples())
    return {
        "about": session,
        "chart": session_chart(hr, channels, rows),
        "intervals": [(row, interval_chart(hr, channels, row)) for row in rows],
    }


def _page(out: Path, sessions: pd.DataFrame, intervals: pd.DataFrame) -> list[dict[str, Any]]:
    own = intervals[intervals["workout_id"].isin(sessions["workout_id"])]
    return [_session(out, row, own[own["workout_id"] == row.workout_id]) for row in sessions.itertuples()]


def _write_pages(out: Path, sessions: pd.DataFrame, intervals: pd.DataFrame, home: str) -> dict[str, str]:
    """Write the sessions on pages of their own, and return each page's link and title."""
    links = {}
    for number, first in enumerate(track(range(0, len(sessions), SESSIONS_A_PAGE), "Drawing pages"), 1):
        part, link = sessions.iloc[first : first + SESSIONS_A_PAGE], f"{PAGES}/{number}.html"
        links[link] = f"{part['file'].iloc[0]} to {part['file'].iloc[-1]}"
        context = {
            "sessions": _page(out, part, intervals),
            "simulated": part["simulated"].any(),
            "home": home,
        }
        write_page(out / link, "recovery_page.html", **context)
    return links


def _reasons(intervals: pd.DataFrame) -> pd.DataFrame:
    reasons = intervals["auto_reject_reason"][intervals["quality_status"] == "rejected"]
    kinds = reasons.str.replace(r"_\d+s$|: [\s\S]*", "", regex=True)
    return kinds.value_counts().rename_axis("reason").reset_index(name="intervals")


def write_report(out: Path, report_name: str = "report.html") -> None:
    """Build the report from the files of `hrlab hrr` in `out`. Many sessions go on pages that it links to."""
    sessions, intervals = (read_csv(out / name, TEXT) for name in (files.SESSIONS, files.INTERVALS))
    intervals = intervals.fillna(dict.fromkeys(REMARKS, ""))
    status, paged = intervals["quality_status"], len(sessions) > SESSIONS_A_PAGE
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
        trends=trends(sessions, intervals),
        sessions=[] if paged else _page(out, sessions, intervals),
        pages=_write_pages(out, sessions, intervals, report_name) if paged else {},
    )
