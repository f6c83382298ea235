"""Choose where faults go, so that they stay a minute apart, and keep the truth about them."""

from dataclasses import replace
from typing import Any

import numpy as np

from hrlab.anomalies.findings import Finding, in_order
from hrlab.anomalies.signals import interpolated
from hrlab.workouts import Workout

APART_S = 60
ATTEMPTS = 30
MIN_RECORDED = 0.8  # of a span that is to get a fault
RAPID_RISE_BPM, RISE_S = 15.0, 60
MAX_SUBSEQUENCE_S = 600


class Injection:
    """A workout that faults are being put into."""

    def __init__(self, workout: Workout, rng: np.random.Generator) -> None:
        self.workout, self.rng = workout, rng
        self.hr = interpolated(workout.hr)  # the truth, without gaps
        self._channels: dict[str, np.ndarray] = {}
        self._faults: list[Finding] = []
        self._taken = np.zeros(len(workout), bool)

    def between(self, low: int, high: int) -> int:
        """A random whole number from the first to the second, both included."""
        return int(self.rng.integers(low, high, endpoint=True))

    def log_between(self, low: int, high: int) -> int:
        """As likely to be doubled as halved, as the durations and sizes of faults are."""
        return round(low * (high / low) ** self.rng.random())

    def chance(self, probability: float) -> bool:
        """True with this probability."""
        return bool(self.rng.random() < probability)

    def everywhere(self) -> slice:
        """The span of the whole workout."""
        return slice(0, len(self.workout))

    def is_free(self, span: slice) -> bool:
        """Whether a fault may be put into these seconds."""
        if span.start < 0 or span.stop > len(self.workout) or self._taken[span].any():
            return False
        return bool(np.isfinite(self.workout.hr[span]).mean() > MIN_RECORDED)

    def place(self, duration_s: int, where: np.ndarray | None = None, at_edge: float = 0.0) -> slice | None:
        """A free span, mostly inside `where`. With probability `at_edge` it touches the start or the end."""
        room = len(self.workout) - duration_s
        for _ in range(ATTEMPTS if room > 0 else 0):
            start = room * self.between(0, 1) if self.chance(at_edge) else self.between(0, room)
            span = slice(start, start + duration_s)
            if self.is_free(span) and (where is None or where[span].mean() > 0.5):
                return span
        return None

    def place_on_rise(self) -> slice | None:
        """A free span of 1 to 10 minutes, from the foot of a rapid rise in heart rate to its top."""
        rapid = np.flatnonzero(self.hr[RISE_S:] - self.hr[:-RISE_S] >= RAPID_RISE_BPM)
        for near in self.rng.permutation(rapid)[:ATTEMPTS].tolist():
            start = near + int(self.hr[near : near + RISE_S // 2].argmin())
            highest = np.maximum.accumulate(self.hr[start : start + MAX_SUBSEQUENCE_S + RISE_S // 2])
            level = np.append(highest[RISE_S // 2 :] - highest[: -RISE_S // 2] < 3, True)
            level[: min(RISE_S, len(level) - 1)] = False
            span = slice(start, start + max(int(level.argmax()), RISE_S))
            if self.is_free(span):
                return span
        return None

    def add(self, channel: str, kind: str, span: slice, values: Any, **facts: float) -> None:
        """Overwrite what was recorded in `span`. A heart rate of zero is missing, as it is in a file."""
        signal = self._channels.setdefault(channel, self.workout.channel(channel).copy())
        recorded = np.isfinite(signal[span]) & ~self.workout.paused[span]
        values = np.where(values > 0, values, np.nan) if channel == "hr" else values
        signal[span] = np.where(recorded, values, signal[span])
        self._faults.append(replace(Finding(channel, kind, span.start, span.stop), **facts))  # type: ignore[arg-type]
        self._taken[max(span.start - APART_S, 0) : span.stop + APART_S] = True

    def alter(self, channel: str, values: np.ndarray) -> None:
        """Change a channel that is computed from a faulty one, which is no fault of its own."""
        self._channels[channel] = values

    def result(self) -> tuple[Workout, list[Finding]]:
        """The faulty workout, and a finding for each fault that was put in."""
        if not self._faults:
            return self.workout, []
        return replace(self.workout.with_channels(**self._channels), records=None), in_order(self._faults)
