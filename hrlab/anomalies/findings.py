"""What every detector returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import spans

Expect = Callable[[Workout], Expectation]
MAX_QUIET_GAP_S = 2  # a gap this short is jitter in the recording, and gets no finding
NOTABLE_DROPOUT_S = 30  # a shorter one hardly moves any figure of a workout
LOCKED = "cadence_lock"  # the key of a sound part's `meta` that says whether a lock was taken out
UNRELIABLE = "unreliable sensor: heart rate is too often wrong for any reading to be trusted"  # a note
OTHER_SENSOR = "other_sensor"  # the kind of a span in which a person took the other sensor's reading


@dataclass(frozen=True)
class Learned:
    """An `Expect` from the athlete's other workouts, with what else was seen while learning from them."""

    expect: Expect
    locked_share: float  # of those workouts, the share that had a cadence lock
    note: str = ""  # if learning from some of them failed
    is_usable: bool = True

    def __call__(self, workout: Workout) -> Expectation:
        if not self.is_usable:
            raise HrlabError(self.note)
        return self.expect(workout)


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
    emptied: bool = False  # the reading was taken out, and nothing could be put in its place

    @property
    def span(self) -> slice:
        """Its seconds, as an index into a channel."""
        return slice(self.start_s, self.end_s)

    @property
    def duration_s(self) -> int:
        """Its length in seconds."""
        return self.end_s - self.start_s

    @property
    def is_fault(self) -> bool:
        """Whether a user would call it one. A short dropout is not."""
        return self.kind != "dropout" or self.duration_s >= NOTABLE_DROPOUT_S


@dataclass(frozen=True)
class Cleaned:
    """A workout before and after repair."""

    raw: Workout
    workout: Workout  # with heart rate and power repaired
    expectation: Expectation  # for the repaired effort
    findings: list[Finding]
    hr_sd: np.ndarray  # (T,) bpm, the uncertainty of each repaired sample; NaN elsewhere
    notes: list[str] = field(default_factory=list)  # what the evidence could not decide
    # (T,) the probability that the reading is over 15 bpm wrong; NaN without one
    suspect: np.ndarray | None = None
    error: str = ""  # why the workout could not be cleaned, if it could not

    @classmethod
    def failed(cls, workout: Workout, cause: str) -> "Cleaned":
        """`workout` as it is, since it could not be cleaned."""
        nothing = np.full(len(workout), np.nan)
        return cls(workout, workout, Expectation(nothing, nothing), [], nothing, [cause], error=cause)

    def changed(self, channel: str = "hr") -> np.ndarray:
        """(T,) bool: recorded samples that were given another value."""
        return np.abs(self.raw.channel(channel) - self.workout.channel(channel)) > 0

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


def is_other_sensor(finding: Finding) -> bool:
    """Whether the other sensor's reading stands in for the one that was turned down."""
    return finding.kind == OTHER_SENSOR and finding.repaired


def heart_rate_faults(findings: Iterable[Finding]) -> list[Finding]:
    """The findings that spoil the recorded heart rate. Where the other sensor was taken, it is sound."""
    return [f for f in findings if f.channel == "hr" and not is_other_sensor(f)]


def mask_faults(cleaned: Cleaned) -> Workout:
    """The workout to learn from: its power repaired, and no heart rate inside any finding."""
    findings, workout = cleaned.findings, cleaned.workout
    if not workout.has("hr"):
        return workout
    hr = np.where(covered(findings, len(workout)), np.nan, cleaned.raw.hr)
    return believable(workout, findings).with_channels(hr=hr)


def believable(workout: Workout, findings: Iterable[Finding]) -> Workout:
    """`workout` without the false power that could not be repaired, so that a model does not take it for effort."""
    unrepaired = (f for f in findings if not f.repaired and f.kind != "scale")
    unknown = covered(unrepaired, len(workout), "power") & ~workout.paused
    if not unknown.any():
        return workout
    return workout.with_channels(power=np.where(unknown, np.nan, workout.channel("power")))


def dropouts(workout: Workout, missing: np.ndarray, channel: str = "hr") -> list[Finding]:
    """A finding for each run of `missing` outside the pauses."""
    name = "heart rate" if channel == "hr" else channel
    return [
        Finding(channel, "dropout", a, b, 1.0, f"No {name} was recorded for {b - a} s.")
        for a, b in spans(missing & ~workout.paused).tolist()
    ]


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """The findings by their start, and then by channel."""
    return sorted(findings, key=lambda finding: (finding.start_s, finding.channel))
