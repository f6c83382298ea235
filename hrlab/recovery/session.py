"""A session is a workout that has heart rate, with its recoveries."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any, Protocol, Self

from hrlab.recovery.interval import LISTS, Interval
from hrlab.workouts import Failure, Workout
from hrlab.workouts.workout import Identity

NO_HEART_RATE = "no heart rate"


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


@dataclass
class Extraction:
    """The recoveries of many workouts."""

    sessions: list[RecoverySession] = field(default_factory=list)  # in cohort order
    failures: list[Failure] = field(default_factory=list)  # unreadable, or without heart rate


def _is_short_for(wanted: str, file: str) -> bool:
    stem = re.sub(r"(\.[A-Za-z]+)+$", "", PurePosixPath(file).name)
    as_number = stem.replace("_", "")  # the command line reads 2024_05_11 as an integer
    return wanted in (stem, as_number) or file.endswith(f"/{wanted}") or wanted.endswith(f"/{file}")


def named(wanted: str, files: Iterable[str]) -> set[str]:
    """The files that `wanted` names: exactly, or else by a longer or shorter path, or a bare name."""
    files = set(files)
    return {wanted} if wanted in files else {file for file in files if _is_short_for(wanted, file)}
