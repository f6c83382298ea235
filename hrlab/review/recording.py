"""What ties a decision to a recording, whatever its file is called and whichever model looks at it.

Stores hold these digests, so they must never change.
"""

import hashlib
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Self

import numpy as np

from hrlab.workouts import Workout
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.names import start_in_name
from hrlab.workouts.workout import Identity


@dataclass(frozen=True)
class RecordingId:
    """The key of the recording that a decision was made on, with the names that it had then."""

    key: str
    athlete: str
    file: str
    start: datetime | None

    @classmethod
    def of(cls, workout: Workout) -> Self:
        start = workout.start and workout.start.astimezone(UTC)
        return cls(recording_key(workout), workout.athlete, workout.file, start)

    def has_names_of(self, workout: Identity) -> bool:
        is_same_file = (self.athlete, self.file) == (workout.athlete, workout.file)
        return is_same_file and start_s(self) in starts_s(workout)


@dataclass(frozen=True, kw_only=True)
class StoredDecision:
    """What a person's decision of any kind has."""

    name: str = ""  # in the store, such as span-3
    recording: RecordingId
    action: str
    reason: str | None = None
    made_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def row(self) -> dict[str, object]:
        """Its fields, for a table."""
        return vars(self) | {"decision": self.name, "file": self.recording.file}


def start_s(recording: RecordingId | Identity) -> int | None:
    """Unix seconds."""
    return int(recording.start.timestamp()) if recording.start else None


def starts_s(workout: Identity) -> list[int | None]:
    """Its start, and the others that a stored decision may have: that in its name, and 2098 for the year 98."""
    start = workout.start
    others = [
        start_in_name(workout.file),
        start.replace(start.year + 100) if start and start.year < 2000 else None,
    ]
    return list(dict.fromkeys([start_s(workout), *(int(other.timestamp()) for other in others if other)]))


def _readings(workout: Workout, channel: str) -> np.ndarray:
    """(2, N) the times and the values that a sensor recorded."""
    source = workout.records or workout
    time_s = workout.records.time_s if workout.records else np.arange(len(workout))
    return np.array([time_s, source.channel(channel)])


def _digest(readings: np.ndarray, prefix: str = "") -> str:
    rounded = readings[:, readings[1] > 0].round().astype("<i8")
    return hashlib.sha256(prefix.encode() + rounded.tobytes()).hexdigest()


def readings_digest(workout: Workout, channel: str, start_s: int, end_s: int) -> str:
    """A digest of what a sensor recorded in a span."""
    readings = _readings(workout, channel)
    readings[0] -= readings[0].min()
    return _digest(readings[:, (start_s <= readings[0]) & (readings[0] < end_s)])[:16]


def recording_key(workout: Workout) -> str:
    """A digest of the start time and the heart rate as recorded. Without heart rate, effort is added."""
    key = "s" + _digest(_readings(workout, "hr"), str(start_s(workout)) if workout.start else "")[:15]
    if workout.has("hr"):
        return key
    effort = "".join(readings_digest(workout, name, 0, len(workout)) for name in EFFORT)
    return "e" + hashlib.sha256((key + effort).encode()).hexdigest()[:15]
