"""The detector as a datamodule transform."""

from dataclasses import field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from hrlab.config import component
from hrlab.outputs import plain
from hrlab.recovery.decisions import Decision, detect_with_decisions
from hrlab.recovery.interval import Interval
from hrlab.recovery.session import session_key
from hrlab.recovery.settings import RecoverySettings
from hrlab.review.store.listing import decisions_by_key
from hrlab.review.store.store import Store
from hrlab.workouts import Rejected, Workout

MEASURES = {
    "hrr60": "hrr60_valid",
    "hrr120": "hrr120_valid",
    "tau_seconds": "tau_valid",
}  # and when each counts


def _channel(length: int, intervals: list[Interval], values: list[float], elsewhere: float) -> np.ndarray:
    channel = np.full(length, elsewhere, np.float32)
    for interval, value in zip(intervals, values, strict=True):
        channel[interval.start_s : interval.start_s + interval.duration_s + 1] = value
    return channel


@component
class Recoveries:
    """Adds the channels `recovery`, `hrr60`, `hrr120` and `tau_seconds`, and a summary in `meta`.

    `recovery` is 1 in accepted intervals and 0 elsewhere. The others hold an interval's value throughout it,
    and are NaN where there is no valid one.
    """

    settings: RecoverySettings = field(default_factory=RecoverySettings)
    efforts: list[Literal["stopped", "eased", "continued", "unknown"]] | None = None  # the kinds to keep
    min_recoveries: int = 0  # drop a workout with fewer valid HRR60s
    db: str | None = field(default=None, repr=False)  # a review store, whose decisions are applied

    @cached_property
    def _decisions(self) -> dict[str, list[Decision]]:
        return decisions_by_key(Store(self.db, create=False)) if self.db else {}

    def __call__(self, workout: Workout) -> Workout:
        decisions = self._decisions.get(session_key(workout), [])
        intervals, _ = detect_with_decisions(workout, self.settings, decisions)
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
