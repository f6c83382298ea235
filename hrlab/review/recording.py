"""What ties a decision to a recording, whatever its file is called and whichever model looks at it."""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from hrlab.recovery.session import session_key
from hrlab.workouts import Workout
from hrlab.workouts.workout import EFFORT, Identity


@dataclass(frozen=True)
class Recording:
    """The recording that a decision was made on, with the names that it had then."""

    key: str
    athlete: str
    file: str
    start: datetime | None

    @classmethod
    def of(cls, workout: Workout) -> "Recording":
        return cls(
            recording_key(workout),
            workout.athlete,
            workout.file,
            workout.start and workout.start.astimezone(UTC),
        )

    def has_names_of(self, workout: Identity) -> bool:
        return (self.athlete, self.file, start_s(self)) == (workout.athlete, workout.file, start_s(workout))


def start_s(recording: Recording | Identity) -> int | None:
    """Unix seconds."""
    return int(recording.start.timestamp()) if recording.start else None


def readings_digest(workout: Workout, channel: str, start_s: int, end_s: int) -> str:
    """A digest of what a sensor recorded in a span. Stores hold it, so it must never change."""
    records = workout.records
    time_s, values = (
        (records.time_s - records.time_s.min(), records.channel(channel))
        if records
        else (np.arange(len(workout)), workout.channel(channel))
    )
    inside = (values > 0) & (start_s <= time_s) & (time_s < end_s)
    return hashlib.sha256(np.round([time_s[inside], values[inside]]).astype("<i8").tobytes()).hexdigest()[:16]


def recording_key(workout: Workout) -> str:
    """The session's key. Without heart rate that is no more than the start time, so effort is added."""
    if workout.has("hr"):
        return session_key(workout)
    effort = "".join(readings_digest(workout, name, 0, len(workout)) for name in EFFORT)
    return "e" + hashlib.sha256((session_key(workout) + effort).encode()).hexdigest()[:15]
