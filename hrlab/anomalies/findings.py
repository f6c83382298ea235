"""What every detector returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from hrlab.workouts import Expectation, Workout
from hrlab.workouts.spans import spans

Expect = Callable[[Workout], Expectation]


@dataclass(frozen=True)
class Finding:
    """One fault of one sensor, found or injected."""

    channel: str  # hr or power
    kind: str
    start_s: int
    end_s: int  # exclusive
    confidence: float = 1.0
    evidence: str = ""
    factor: float = float("nan")  # recorded over true, for half, double and scale
    offset_bpm: float = float("nan")  # recorded minus true, for offset
    repaired: bool = True

    @property
    def span(self) -> slice:
        return slice(self.start_s, self.end_s)

    @property
    def duration_s(self) -> int:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Cleaned:
    """A workout before and after repair."""

    raw: Workout
    workout: Workout  # with heart rate and power repaired
    expectation: Expectation  # for the repaired effort
    findings: list[Finding]
    hr_sd: np.ndarray  # (T,) bpm, the uncertainty of each repaired sample; NaN elsewhere
    notes: list[str] = field(default_factory=list)  # what the evidence could not decide

    def changed(self, channel: str = "hr") -> np.ndarray:
        """(T,) bool: recorded samples that were given another value."""
        before = self.raw.channel(channel)
        return np.isfinite(before) & (before != self.workout.channel(channel))

    def faults(self, channel: str = "hr") -> np.ndarray:
        """(T,) the kind of fault at each second, empty where there is none."""
        kinds = np.full(len(self.raw), "", object)
        for finding in sorted(self.findings, key=lambda f: -f.duration_s):
            if finding.channel == channel:
                kinds[finding.span] = finding.kind
        kinds[self.raw.paused] = ""
        return kinds


def covered(findings: Iterable[Finding], length: int, channel: str = "hr") -> np.ndarray:
    """(T,) bool: the seconds inside any of a channel's `findings`."""
    mask = np.zeros(length, bool)
    for finding in findings:
        mask[finding.span] |= finding.channel == channel
    return mask


def dropouts(workout: Workout, missing: np.ndarray, channel: str = "hr") -> list[Finding]:
    """A finding for each run of `missing` outside the pauses."""
    name = "heart rate" if channel == "hr" else channel
    return [
        Finding(channel, "dropout", a, b, 1.0, f"No {name} was recorded for {b - a} s.")
        for a, b in spans(missing & ~workout.paused).tolist()
    ]


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: (finding.start_s, finding.channel))
