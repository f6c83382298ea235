"""Quality control as a step in a datamodule's chain of transforms."""

from dataclasses import field, replace
from typing import Any

import numpy as np

from hrlab.config import component
from hrlab.outputs import plain
from hrlab.qc.pipeline import Checker, CheckSettings, Result
from hrlab.qc.reviewers import OfflineReviewer, Reviewer
from hrlab.qc.trace import Trace
from hrlab.qc.workout_types import WORKOUT_TYPES
from hrlab.workouts import Records, Rejected, Workout, resample
from hrlab.workouts.workout import EFFORT


@component
class QualityControl(CheckSettings):
    """Repairs a workout and labels its type, or rejects it. Of a split workout, the longest piece is kept."""

    rules: str | dict[str, Any] = "default"
    reviewer: Reviewer = field(default_factory=OfflineReviewer)

    def __post_init__(self) -> None:
        self._checker = Checker(self.rules, self.reviewer, self)

    def __call__(self, workout: Workout) -> Workout:
        result = self._checker.check(_records(workout))
        if not result.segments or result.workout_type is None:
            raise Rejected(f"quality control ({result.decision}): {result.reason}")
        piece = max(result.segments, key=lambda segment: segment.elapsed_s)
        cleaned = _cleaned(workout, result, piece) if result.applied else workout
        name, confidence, _ = result.workout_type
        offset_bpm, offset_start_s = result.offset
        qc: dict[str, Any] = {"decision": result.decision, "rules": result.rules, "reason": result.reason}
        qc |= {"offset_bpm": offset_bpm, "offset_start_s": offset_start_s, "start_s": piece.time_s[0]}
        qc |= {"fixes": [change._asdict() for change in result.changes]}
        meta = workout.meta | {"workout_type": name, "workout_type_confidence": confidence, "qc": plain(qc)}
        one_hot = {f"type_{t.lower()}": np.full(len(cleaned), t == name, np.float32) for t in WORKOUT_TYPES}
        return replace(cleaned, meta=meta).with_channels(**one_hot)


def _records(workout: Workout) -> Records:
    """The records as read, or if they are gone or the workout has been cut, its unpaused seconds."""
    if workout.records is not None and abs(np.ptp(workout.records.time_s) + 1 - len(workout)) < 1:
        return replace(workout.records, **workout.identity())
    seconds = np.flatnonzero(~workout.paused)
    channels = {name: values[seconds].astype(float) for name, values in workout.channels.items()}
    return Records(**workout.identity(), time_s=seconds.astype(float), channels=channels)


def _cleaned(workout: Workout, result: Result, piece: Trace) -> Workout:
    """`workout` cut to `piece`. Only repaired channels are rebuilt, so earlier transforms' work survives."""
    fresh = resample(piece.records, np.inf)
    start = round(float(piece.time_s.min() - result.raw.time_s.min()))
    seconds = np.minimum(start + np.arange(len(fresh)), len(workout) - 1)
    paused, repaired = workout.paused[seconds], {change.channel for change in result.applied}
    for change in result.applied:
        if change.channel == "time" and change.action == "interpolate":
            paused &= (seconds < change.start_s) | (seconds > change.end_s)
            repaired |= set(fresh.channels)
    if repaired & {"speed", "altitude"}:
        repaired.add("gradient")
    channels = {name: values[seconds] for name, values in workout.channels.items()}
    if "hr" in channels:
        channels.setdefault("hr_raw", channels["hr"])
    for name in repaired & channels.keys():
        channels[name] = np.where(paused, 0 if name in EFFORT else channels[name], fresh.channel(name))
    return replace(workout, channels=channels, paused=paused, records=piece.records)
