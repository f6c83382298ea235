"""An extraction's files in an output folder. The report is built from these alone."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.outputs import atomic, safe_name, write_csv
from hrlab.recovery.effort import CHANNELS
from hrlab.recovery.interval import Interval, interval_row
from hrlab.recovery.series import with_minutes_after
from hrlab.recovery.session import Extraction, RecoverySession
from hrlab.workouts import Workout

INTERVALS = "intervals.csv"
SESSIONS = "recovery_sessions.csv"
UNMATCHED = "recovery_unmatched.csv"
SKIPPED = "recovery_skipped.csv"
TRACES = "recovery_traces"

NAMES = ["workout_id", "session", "athlete", "sport", "start"]
COLUMNS = {
    INTERVALS: ["file", *(field.name for field in fields(Interval)), *NAMES, "duplicate_of", "excluded"],
    SESSIONS: [
        *("file", *NAMES, "elapsed_s", "resting_hr", "hrr_qc_status", "duplicate_of", "simulated"),
        *("excluded", "decisions"),
    ],
    UNMATCHED: ["file", "session", "decision", "action", "peak_time_s", "shift_s", "reason"],
    SKIPPED: ["file", "athlete", "error"],
}


def trace_path(out: Path, workout_id: str) -> Path:
    """Where the output folder `out` keeps a workout's trace."""
    return out / TRACES / f"{safe_name(workout_id)}.npz"


def write_trace(out: Path, workout: Workout) -> None:
    """Heart rate, and the effort channel where there is one."""
    workout = with_minutes_after(workout)
    names = ["hr", *[name for name in CHANNELS if workout.has(name)][:1]]
    channels: dict[str, Any] = {name: workout.channel(name) for name in names}
    with atomic(trace_path(out, workout.workout_id)) as temporary, temporary.open("wb") as stream:
        np.savez_compressed(stream, **channels)


def _row(session: RecoverySession) -> dict[str, object]:
    return vars(session) | {
        "session": session.key,
        "start": session.start.isoformat() if session.start else None,
        "hrr_qc_status": session.qc_status,
        "excluded": session.excluded,
        "simulated": bool(session.meta.get("simulated")),
    }


def tables(extraction: Extraction) -> dict[str, pd.DataFrame]:
    """Each table of COLUMNS, by its file's name."""
    sessions = [(session, _row(session)) for session in extraction.sessions]
    rows = {
        INTERVALS: [row | interval_row(each) for session, row in sessions for each in session.intervals],
        SESSIONS: [row for _, row in sessions],
        UNMATCHED: [row | decision for session, row in sessions for decision in session.unmatched],
        SKIPPED: [vars(failure) for failure in extraction.failures],
    }
    return {name: pd.DataFrame(rows[name], columns=columns) for name, columns in COLUMNS.items()}


def write_tables(out: Path, extraction: Extraction) -> None:
    """Write each table of COLUMNS."""
    for name, table in tables(extraction).items():
        write_csv(out / name, table)
