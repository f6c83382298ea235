"""Quality control and heart-rate recovery as transforms, which a config chains before a model sees a workout.

A transform is given one workout at a time, so it judges each by the athlete's earlier ones alone. The commands give
the same answers with `earlier_only=true`.
"""

from dataclasses import field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from hrlab.anomalies.engine import OnlineEngine
from hrlab.config import component
from hrlab.outputs import plain
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.stores import find_store
from hrlab.qc import WORKOUT_TYPES, CheckSettings, OfflineReviewer, Result, Reviewer, Trace
from hrlab.qc.judge import Judge
from hrlab.recovery import Interval, RecoverySettings
from hrlab.review import Decisions, Store
from hrlab.workouts import Rejected, Workout, resample
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.transforming import Unsound

# Each measure of a recovery, and the attribute that says whether it counts.
MEASURES = {"hrr60": "hrr60_valid", "hrr120": "hrr120_valid", "tau_seconds": "tau_valid"}


def _online_engine(model_dir: str | None, detector: Any) -> OnlineEngine:
    return OnlineEngine(build_engine(EngineSettings(detector, model_dir, earlier_only=True)))


def _decisions(db: str | None) -> Decisions:
    return Store(store, create=False).decisions() if (store := find_store(db)) else Decisions()


@component
class QualityControl(CheckSettings):
    """Repairs a workout and labels its type, or rejects it. Of a split workout, the longest piece is kept.

    It takes the keys of `hrlab qc`, and adds a channel for each type and the verdict in `meta["qc"]`.
    """

    only_repairs: ClassVar[bool] = True  # so a model can be used on the recorded channels without it
    rules: str | dict[str, Any] = "default"
    reviewer: Reviewer = field(default_factory=OfflineReviewer)
    db: str | None = field(default=None, repr=False)  # a review store, whose decisions are applied
    model_dir: str | None = None  # the model that finds the faults; None: the pretrained models
    detector: Any = None  # how faults are found and repaired; None: the default

    def __post_init__(self) -> None:
        judge = Judge(self.rules, self.reviewer, self)
        self._pipeline = Pipeline(_online_engine(self.model_dir, self.detector), _decisions(self.db), judge)

    def __call__(self, workout: Workout) -> Workout:
        result = self._pipeline.one(workout).verdict
        assert result
        if not result.segments or result.workout_type is None:
            raise Unsound(f"quality control ({result.decision}): {result.reason}")
        piece = max(result.segments, key=lambda segment: segment.elapsed_s)
        cleaned = _cleaned(workout, result, piece) if result.applied else workout
        name, confidence, _ = result.workout_type
        offset_bpm, offset_start_s = result.offset
        qc: dict[str, Any] = {"decision": result.decision, "rules": result.rules, "reason": result.reason}
        qc |= {"offset_bpm": offset_bpm, "offset_start_s": offset_start_s, "start_s": piece.time_s[0]}
        qc |= {"earlier_only": True}
        qc |= {"fixes": [change._asdict() for change in result.changes]}
        meta = workout.meta | {"workout_type": name, "workout_type_confidence": confidence, "qc": plain(qc)}
        one_hot = {f"type_{t.lower()}": np.full(len(cleaned), t == name, np.float32) for t in WORKOUT_TYPES}
        return replace(cleaned, meta=meta).with_channels(**one_hot)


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


def _channel(length: int, intervals: list[Interval], values: list[float], elsewhere: float) -> np.ndarray:
    channel = np.full(length, elsewhere, np.float32)
    for interval, value in zip(intervals, values, strict=True):
        channel[interval.start_s : interval.start_s + interval.duration_s + 1] = value
    return channel


@component
class Recoveries:
    """Adds the channels `recovery`, `hrr60`, `hrr120` and `tau_seconds`, and a summary in `meta`.

    `recovery` is 1 in accepted intervals and 0 elsewhere. The others hold an interval's value throughout it,
    and are NaN where there is no valid one. A workout that a person excluded has no recoveries.
    """

    settings: RecoverySettings = field(default_factory=RecoverySettings)
    efforts: list[Literal["stopped", "eased", "continued", "unknown"]] | None = None  # the kinds to keep
    min_recoveries: int = 0  # drop a workout with fewer valid HRR60s
    db: str | None = field(default=None, repr=False)  # a review store, whose decisions are applied
    find_faults: bool = True  # void the recoveries that a sensor fault spoils; False is faster
    model_dir: str | None = None  # the model that finds the faults; None: the pretrained models
    detector: Any = None  # how faults are found; None: the default

    @cached_property
    def _pipeline(self) -> Pipeline:
        faults = _online_engine(self.model_dir, self.detector) if self.find_faults else None
        return Pipeline(faults, _decisions(self.db), recovery=self.settings)

    def __call__(self, workout: Workout) -> Workout:
        session = self._pipeline.one(workout).session
        intervals = session.intervals if session and not session.excluded else []
        intervals = [each for each in intervals if self.efforts is None or each.effort in self.efforts]
        if (n_valid := sum(each.hrr60_valid for each in intervals)) < self.min_recoveries:
            raise Rejected(f"{n_valid} recoveries with a valid HRR60, and {self.min_recoveries} are needed")

        accepted = [each for each in intervals if each.accepted]
        channels = {"recovery": _channel(len(workout), accepted, [1.0] * len(accepted), 0.0)}
        meta: dict[str, object] = {"n_recoveries": len(accepted), "has_recovery": bool(accepted)}
        for name, condition in MEASURES.items():
            valid = [each for each in intervals if getattr(each, condition)]
            values = [getattr(each, name) for each in valid]
            channels[name] = _channel(len(workout), valid, values, np.nan)
            meta[name] = plain(np.median(values)) if values else None
        return replace(workout.with_channels(**channels), meta=workout.meta | meta)
