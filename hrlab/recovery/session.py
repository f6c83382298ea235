"""A session is a workout that has heart rate. Its key comes from its content, so it outlasts a move."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from hrlab.recovery.decisions import Decision
from hrlab.recovery.interval import LISTS, Interval
from hrlab.workouts import Workout
from hrlab.workouts.workout import Identity


@dataclass(kw_only=True)
class Session(Identity):
    """One workout's recoveries."""

    key: str
    elapsed_s: int
    resting_hr: float
    intervals: list[Interval]
    faults: list[Sequence[int]] = field(default_factory=list)  # the start and exclusive end of each
    orders: dict[Decision, int | None] = field(default_factory=dict)  # of the interval that each is about
    unmatched: list[Decision] = field(default_factory=list)  # the decisions that are about no interval
    qc_status: str = "pending"
    duplicate_of: str | None = None
    decisions: str = ""  # the names of those of every kind that it was measured with, joined by spaces

    @property
    def excluded(self) -> str | None:
        """Why a person excluded the workout, if they did."""
        return self.meta.get("excluded")

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {
            "start": self.start.isoformat() if self.start else None,
            "intervals": [vars(interval) for interval in self.intervals],
            "orders": [(vars(decision), order) for decision, order in self.orders.items()],
            "unmatched": [vars(decision) for decision in self.unmatched],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Session":
        return replace(
            cls(**stored),
            start=datetime.fromisoformat(stored["start"]) if stored["start"] else None,
            intervals=list(map(_interval, stored["intervals"])),
            orders={_decision(decision): order for decision, order in stored["orders"]},
            unmatched=list(map(_decision, stored["unmatched"])),
        )


def _decision(stored: dict[str, Any]) -> Decision:
    return replace(Decision(**stored), flags=tuple(stored["flags"]))


def _interval(stored: dict[str, Any]) -> Interval:
    """JSON has null for NaN, which is the default of every field that can hold it."""
    known = {name: value for name, value in stored.items() if value is not None}
    known |= {name: tuple(stored[name]) for name in LISTS}
    return Interval(**known)


def session_key(workout: Workout) -> str:
    """A digest of the start time and the heart rate as recorded. Stores hold it, so it must never change."""
    records = workout.records
    time_s, hr = (records.time_s, records.channel("hr")) if records else (np.arange(len(workout)), workout.hr)
    beats = np.round([time_s[hr > 0], hr[hr > 0]]).astype("<i8")
    start = str(int(workout.start.timestamp())) if workout.start else ""
    return "s" + hashlib.sha256(start.encode() + beats.tobytes()).hexdigest()[:15]


def _is_short_for(wanted: str, file: str) -> bool:
    stem = re.sub(r"(\.[A-Za-z]+)+$", "", PurePosixPath(file).name)
    as_number = stem.replace("_", "")  # the command line reads 2024_05_11 as an integer
    return wanted in (stem, as_number) or file.endswith(f"/{wanted}") or wanted.endswith(f"/{file}")


def named(wanted: str, files: Iterable[str]) -> set[str]:
    """The files that `wanted` names: exactly, or else by a longer or shorter path, or a bare name."""
    files = set(files)
    return {wanted} if wanted in files else {file for file in files if _is_short_for(wanted, file)}
