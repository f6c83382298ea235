"""A session is a workout that has heart rate, with its recoveries. The report is built from their files alone."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from hrlab.outputs import atomic, safe_name
from hrlab.recovery.interval import EFFORT_CHANNELS, LISTS, Interval, interval_row
from hrlab.recovery.series import with_minutes_after
from hrlab.workouts import Failure, Workout
from hrlab.workouts.workout import Identity

NO_HEART_RATE = "no heart rate"
INTERVALS = "intervals.csv"
SESSIONS = "recovery_sessions.csv"
UNMATCHED = "recovery_unmatched.csv"
SKIPPED = "recovery_skipped.csv"
TRACES = "recovery_traces"

NAMES = ["workout_id", "session", "athlete", "sport", "start"]
COLUMNS = {
    INTERVALS: ["file", *(each.name for each in fields(Interval)), *NAMES, "duplicate_of", "excluded"],
    SESSIONS: [
        *("file", *NAMES, "elapsed_s", "resting_hr", "hrr_qc_status", "duplicate_of", "simulated"),
        *("excluded", "decisions"),
    ],
    UNMATCHED: ["file", "session", "decision", "action", "peak_time_s", "shift_s", "reason"],
    SKIPPED: ["file", "athlete", "error"],
}


class WorkoutSource(Protocol):
    """A `Cohort`, `PolarSessions`, or workouts in memory."""

    entries: list[Any]
    failures: list[Failure]

    def workout(self, entry: Any) -> Workout: ...


@dataclass(kw_only=True)
class RecoverySession(Identity):
    """One workout's recoveries."""

    key: str  # of its recording, in the review store
    elapsed_s: int
    resting_hr: float
    intervals: list[Interval]
    faults: Sequence[Sequence[int]]  # the start and exclusive end of each
    orders: dict[str, int | None]  # by the name of a decision, that of the interval which it is about
    unmatched: list[dict[str, Any]]  # a row for each decision that is about no interval
    qc_status: str = "pending"
    duplicate_of: str | None = None
    decisions: str = ""  # the names of those of every kind that it was measured with, joined by spaces

    @property
    def excluded(self) -> str | None:
        """Why a person excluded the workout, if they did."""
        return self.meta.get("excluded")

    def row(self) -> dict[str, Any]:
        """What its rows in the tables say of it."""
        return vars(self) | {
            "session": self.key,
            "start": self.start and self.start.isoformat(),
            "hrr_qc_status": self.qc_status,
            "excluded": self.excluded,
            "simulated": bool(self.meta.get("simulated")),
        }

    def as_json(self) -> dict[str, Any]:
        start = self.start and self.start.isoformat()
        return vars(self) | {"start": start, "intervals": list(map(vars, self.intervals))}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        start = stored["start"] and datetime.fromisoformat(stored["start"])
        return replace(cls(**stored), start=start, intervals=list(map(_interval, stored["intervals"])))


def _interval(stored: dict[str, Any]) -> Interval:
    """JSON has null for NaN, which is the default of every field that can hold it."""
    known = {name: value for name, value in stored.items() if value is not None}
    known |= {name: tuple(stored[name]) for name in LISTS}
    return Interval(**known)


def _is_short_for(wanted: str, file: str) -> bool:
    stem = re.sub(r"(\.[A-Za-z]+)+$", "", PurePosixPath(file).name)
    as_number = stem.replace("_", "")  # the command line reads 2024_05_11 as an integer
    return wanted in (stem, as_number) or file.endswith(f"/{wanted}") or wanted.endswith(f"/{file}")


def named(wanted: str, files: Iterable[str]) -> set[str]:
    """The files that `wanted` names: exactly, or else by a longer or shorter path, or a bare name."""
    files = set(files)
    return {wanted} if wanted in files else {file for file in files if _is_short_for(wanted, file)}


def trace_path(out: Path, workout_id: str) -> Path:
    """Where the output folder `out` keeps a workout's trace."""
    return out / TRACES / f"{safe_name(workout_id)}.npz"


def write_trace(out: Path, workout: Workout) -> None:
    """Heart rate, and the effort channel where there is one."""
    workout = with_minutes_after(workout)
    names = ["hr", *[name for name in EFFORT_CHANNELS if workout.has(name)][:1]]
    channels: dict[str, Any] = {name: workout.channel(name) for name in names}
    with atomic(trace_path(out, workout.workout_id)) as temporary, temporary.open("wb") as stream:
        np.savez_compressed(stream, **channels)


@dataclass
class Extraction:
    """The recoveries of many workouts."""

    sessions: list[RecoverySession] = field(default_factory=list)  # in cohort order
    failures: list[Failure] = field(default_factory=list)  # unreadable, or without heart rate

    def table(self, name: str) -> pd.DataFrame:
        """The table of one of the files of COLUMNS."""
        sessions = [(session, session.row()) for session in self.sessions]
        rows = {
            INTERVALS: (row | interval_row(each) for session, row in sessions for each in session.intervals),
            SESSIONS: (row for _, row in sessions),
            UNMATCHED: (row | decision for session, row in sessions for decision in session.unmatched),
            SKIPPED: map(vars, self.failures),
        }
        return pd.DataFrame(rows[name], columns=COLUMNS[name])
