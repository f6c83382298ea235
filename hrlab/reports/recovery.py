"""The recovery report: each athlete's trends, then each session's trace and intervals."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.charts import Chart, extent, minutes, ticks
from hrlab.outputs import read_csv
from hrlab.parallel import in_processes
from hrlab.progress import track
from hrlab.recovery.interval import REJECTED, counted
from hrlab.recovery.session import COLUMNS, INTERVALS, SESSIONS, SKIPPED, UNMATCHED, trace_path
from hrlab.recovery.wording import EFFORTS, gate_sentence, remarks, valid_by_effort
from hrlab.reports.page import write_page
from hrlab.reports.trends import plot_recoveries

SESSIONS_A_PAGE = 60
HOURS_A_SESSION = 0.3  # drawing a session costs as much as cleaning this much recording
BEFORE_S, AFTER_S, LEAST_S = 40, 20, 130  # of context around an interval
PIXELS_A_POINT = 1.5
FULL_EFFORT_QUANTILE = 0.99  # so that one spike does not flatten the rest
FIT_POINTS = np.linspace(0, 1, 20) ** 2  # as shares of an interval; they are closest where a decay bends most
STATUS_COLOURS = {"pass": "recovery", "flagged": "flagged", "rejected": "rejected"}
PAGES = "recovery_pages"
SUMMARY = {
    "valid HRR60s": ("hrr60", "count"),
    "median HRR60, bpm": ("hrr60", "median"),
    "median HRR120, bpm": ("hrr120", "median"),
    "median τ, s": ("tau_seconds", "median"),
}
REMARKS = ("quality_flags", "auto_reject_reason", "failed_gates")
TEXT = ("file", "athlete", "workout_id", "session", "sport", "start", *REMARKS, "excluded", "duplicate_of")


def _why_left_out(session: Any) -> str:
    if pd.notna(session.excluded):
        return f"This workout was excluded ({session.excluded}), so it counts in no summary."
    is_copy = pd.notna(session.duplicate_of)
    return "This is a copy or a second recording of another workout, so it counts in no summary." * is_copy


def _chart(
    trace: dict[str, np.ndarray], seconds: range, size: tuple[int, int], labels: dict[int, str]
) -> Chart:
    """Heart rate over effort, which is scaled to the lower half."""
    shown = slice(seconds.start, seconds.stop)
    low, high = extent(trace["hr"][shown], 3)
    chart = Chart("heart rate, bpm", size, (seconds.start, seconds.stop), (low, high), labels)
    step = max(1, round(PIXELS_A_POINT * len(seconds) / chart.width))
    time_s = np.arange(seconds.start, min(seconds.stop, len(trace["hr"])), step)
    for effort in (values for name, values in trace.items() if name != "hr"):
        top = np.sort(own := effort[shown])[round(FULL_EFFORT_QUANTILE * (len(own) - 1))]
        share = np.minimum(effort[time_s] / max(float(top), 1e-6), 1.2)
        chart.between("band expected", time_s, low + 0 * share, low + share * (high - low) / 2)
    chart.line("measured", time_s, trace["hr"][time_s])
    return chart


def _add_interval(chart: Chart, row: Any, label: str = "") -> None:
    tip = f"{row.interval_order}: {row.auto_reject_reason or row.quality_status}"
    colour = STATUS_COLOURS[row.quality_status]
    chart.band(colour, row.start_s, row.start_s + row.duration_s, tip, label)
    time_s = row.duration_s * FIT_POINTS
    fit = row.fit_baseline + row.fit_amplitude * np.exp(-time_s / row.tau_seconds)
    chart.line(f"thick {colour}", row.start_s + time_s, fit)


def _close_view(trace: dict[str, np.ndarray], row: Any) -> Chart:
    """One interval, with time counted from its onset."""
    onset_s, after_s = row.start_s, max(row.duration_s + AFTER_S, LEAST_S)
    labels = {onset_s + second: f"{second} s" for second in ticks(0, after_s, 6)}
    chart = _chart(trace, range(max(onset_s - BEFORE_S, 0), onset_s + after_s), (260, 130), labels)
    _add_interval(chart, row)
    return chart


def session_chart(trace: dict[str, np.ndarray], labelled: Iterable[tuple[Any, str]]) -> Chart:
    """A workout's channels, with each interval shaded by its status and given its label."""
    chart = _chart(trace, range(len(trace["hr"])), (1100, 190), minutes(len(trace["hr"])))
    for interval, label in labelled:
        _add_interval(chart, interval, label)
    return chart


def _session(out: Path, session: Any, intervals: list[Any]) -> dict[str, Any]:
    rows = [row for row in intervals if row.workout_id == session.workout_id]
    with np.load(trace_path(out, session.workout_id)) as stored:
        trace = {name: own if name == "hr" else np.nan_to_num(own) for name, own in stored.items()}
    return {
        "about": session,
        "left_out": _why_left_out(session),
        "n_decisions": len(session.decisions.split()) if pd.notna(session.decisions) else 0,
        "chart": session_chart(trace, ((row, str(row.interval_order)) for row in rows)),
        "intervals": [(row, _close_view(trace, row), _remarks(row)) for row in rows],
    }


def _sessions(out: Path, sessions: pd.DataFrame, intervals: pd.DataFrame) -> list[dict[str, Any]]:
    rows = list(intervals.itertuples())  # once, as it is slow for so many columns
    return [_session(out, session, rows) for session in sessions.itertuples()]


def _write_page(out: Path, link: str, sessions: pd.DataFrame, intervals: pd.DataFrame, home: str) -> None:
    context = {"sessions": _sessions(out, sessions, intervals), "simulated": sessions["simulated"].any()}
    write_page(out / link, "recovery_page.html", home=home, efforts=EFFORTS, **context)


def _write_pages(
    out: Path, sessions: pd.DataFrame, intervals: pd.DataFrame, home: str, workers: int
) -> dict[str, str]:
    """Write the sessions on pages of their own, and return each page's link and title."""
    firsts = enumerate(range(0, len(sessions), SESSIONS_A_PAGE), 1)
    pages = {f"{PAGES}/{n}.html": sessions.iloc[first : first + SESSIONS_A_PAGE] for n, first in firsts}
    calls = [
        (_write_page, out, link, own, intervals[intervals["workout_id"].isin(own["workout_id"])], home)
        for link, own in pages.items()
    ]
    list(track(in_processes(calls, len(sessions) * HOURS_A_SESSION, workers), "Drawing pages", len(pages)))
    return {link: f"{own['file'].iloc[0]} to {own['file'].iloc[-1]}" for link, own in pages.items()}


def _read(out: Path, name: str) -> pd.DataFrame:
    """A table with all of today's columns, of which an earlier release wrote fewer."""
    return read_csv(out / name, TEXT).reindex(columns=COLUMNS[name])


def _reasons(intervals: pd.DataFrame) -> pd.DataFrame:
    reasons = intervals["auto_reject_reason"][intervals["quality_status"] == REJECTED]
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
    return remarks([row.auto_reject_reason, *row.failed_gates.split("|")], row.quality_flags.split("|"))


def trends(sessions: pd.DataFrame, intervals: pd.DataFrame) -> list[dict[str, Any]]:
    """Each athlete's valid measures in each sport. Excluded workouts and copies are left out."""
    long = intervals[intervals["hrr60"].notna()]
    trusted = long.assign(
        hrr60=long["hrr60"].where(long["hrr60_valid"].astype(bool)),
        hrr120=long["hrr120"].where(long["hrr120_valid"].astype(bool)),
        tau_seconds=long["tau_seconds"].where((long["quality_status"] != REJECTED) & long["fault_s"].isna()),
        clipped=long["auto_reject_reason"] == "tau_clipped",
    )
    found = []
    for (athlete, sport), own in counted(sessions).groupby(["athlete", "sport"], dropna=False):
        if (rows := trusted[trusted["workout_id"].isin(own["workout_id"])]).empty:
            continue
        table = rows.groupby("effort").agg(**SUMMARY).reset_index().query("`valid HRR60s` > 0")
        if (plots := plot_recoveries(own, rows)) or len(table):
            about = {"athlete": athlete, "sport": sport, "clipped_percent": 100 * rows["clipped"].mean()}
            found.append(about | {"table": table, "plots": plots})
    return found


def write_report(out: Path, report_name: str = "report.html", workers: int = 0) -> None:
    """Build the report from the files of `hrlab hrr` in `out`. Many sessions go on pages that it links to."""
    sessions, intervals = _read(out, SESSIONS), _read(out, INTERVALS)
    intervals = intervals.astype(dict.fromkeys(REMARKS, object)).fillna(dict.fromkeys(REMARKS, ""))
    kept = intervals[intervals["workout_id"].isin(counted(sessions)["workout_id"])]
    paged = len(sessions) > SESSIONS_A_PAGE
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
        unmatched=read_csv(out / UNMATCHED),
        skipped=read_csv(out / SKIPPED),
        trends=trends(sessions, intervals),
        sessions=[] if paged else _sessions(out, sessions, intervals),
        pages=_write_pages(out, sessions, intervals, report_name, workers) if paged else {},
    )
