"""A workout as it was recorded, on a 1 Hz grid, and as a model expects it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from hrlab.workouts.channels import label_for

AFTER_END = "hr_after_end"  # the key of `meta` for the Unix times and heart rates that follow a workout's end
RECOVERY_S = 300.0  # for so long after the end, they are kept for its recovery
Z90 = 1.6449  # half a 90% interval, in standard deviations
COVARIATES = "covariates"  # the key of `meta` that holds the user's own constants, by their headers


@dataclass(frozen=True)
class Fact:
    """What a key of `meta` says of the athlete. A value outside its limits is a slip of the hand or of the unit."""

    low: float
    high: float
    unit: str
    usual_sport: str = ""  # the only one that it holds for, where its row names none


FACTS = {
    "resting_hr": Fact(25, 120, "bpm"),
    "threshold_hr": Fact(80, 220, "bpm"),
    "max_hr": Fact(100, 240, "bpm"),
    "threshold_power_w": Fact(30, 700, "W", "cycling"),
    "threshold_speed_mps": Fact(0.3, 20, "m/s", "running"),
}


@dataclass(kw_only=True)
class Identity:
    """Which workout this is."""

    file: str = ""  # relative to the PATH that it was found under
    workout_id: str = ""  # unique in its cohort, and safe as a file name
    athlete: str = ""
    sport: str = "unknown"  # cycling, running, swimming, ..., in lower case
    start: datetime | None = None  # in UTC
    warnings: list[str] = field(default_factory=list)
    meta: dict[str, Any] = field(default_factory=dict)  # JSON values, such as indoor, resting_hr and max_hr

    def identity(self) -> dict[str, Any]:
        """These fields alone, to describe another form of the same workout."""
        own = {name: getattr(self, name) for name in Identity.__dataclass_fields__}
        return own | {"warnings": list(self.warnings), "meta": dict(self.meta)}


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What a file says about a workout that only the checks of reading need. It is not stored."""

    sport: str = ""  # its own word or id for the sport
    device: str = ""  # the name of the device or program that recorded it
    zoned: bool = False  # whether its times carry a zone, so that they cannot be local time
    elapsed_s: float = np.nan  # its length with any pauses, by the device's stopwatch and not its clock
    headers: dict[str, str] = field(default_factory=dict)  # a table's, as `Entry.headers` has them


@dataclass(kw_only=True)
class Records(Identity):
    """The samples as read, with their gaps, repeated or backward times and zero heart rates.

    `time_s` is (N,) seconds from the first record. Each channel is (N,) in hrlab's unit, NaN where missing.
    `pauses_s` is (K, 2): the start and end of each pause that the file states, on the same clock.
    """

    time_s: np.ndarray
    channels: dict[str, np.ndarray]
    pauses_s: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    stated: Stated = field(default=Stated(), repr=False)

    def __len__(self) -> int:
        return len(self.time_s)

    def channel(self, name: str) -> np.ndarray:
        """A channel's values, all NaN when it was not recorded."""
        return self.channels[name] if name in self.channels else np.full(len(self), np.nan)


@dataclass(kw_only=True)
class Workout(Identity):
    """A workout at 1 Hz: sample `i` is `i` seconds after the first record.

    Each channel is (T,) float32 in hrlab's unit, NaN where missing. Where `paused`, effort is zero and heart rate NaN.
    A stop in which heart rate was still recorded has zero effort, and is not `paused`.
    """

    channels: dict[str, np.ndarray]
    paused: np.ndarray  # (T,) bool
    records: Records | None = field(default=None, repr=False)  # what it was resampled from

    def __len__(self) -> int:
        return len(self.paused)

    @property
    def hr(self) -> np.ndarray:
        return self.channel("hr")

    def channel(self, name: str) -> np.ndarray:
        """A channel's values, all NaN when it was not recorded."""
        return self.channels[name] if name in self.channels else np.full(len(self), np.nan, np.float32)

    def has(self, name: str) -> bool:
        """Whether a channel holds anything but NaN and zero."""
        return name in self.channels and bool((np.abs(self.channels[name]) > 0).any())

    def covariates(self, names: Iterable[str]) -> dict[str, Any]:
        """For each of `names` that it has, its one value: a number, text, or None where a cell is blank.

        That is a channel's which never changes, or else a text column's, the athlete table's, or that of `meta`.
        """
        known = {"sport": self.sport, "indoor": False} | self.meta | self.meta.get(COVARIATES, {})
        found = {name: known[label] for name in names if (label := label_for(name, known))}
        for name in self.channels.keys() & set(names):
            if np.nanmin(values := self.channels[name]) == np.nanmax(values):
                found[name] = float(str(np.nanmax(values)))  # as it was written, and not as float32 has it
        return found

    def with_channels(self, **channels: np.ndarray) -> "Workout":
        """A copy with these channels added or replaced."""
        return replace(self, channels=self.channels | channels)

    def without(self, *names: str) -> "Workout":
        """A copy that lacks these channels."""
        return replace(self, channels={k: v for k, v in self.channels.items() if k not in names})


class Rejected(Exception):
    """Raised by a transform to drop a workout. The message is the reason."""


@dataclass(frozen=True)
class Expectation:
    """Expected heart rate, formed without the workout's own heart rate."""

    hr: np.ndarray  # (T,) bpm, finite everywhere
    sd: np.ndarray  # (T,) bpm, scaled so that hr ± Z90 sd is a 90% interval
    hr_no_power: np.ndarray | None = None  # (T,) bpm with power hidden, where there is power and other effort
    channels: tuple[str, ...] = ()  # the effort channels that it rests on; empty when there is none
    n_history: int = 0  # earlier workouts of this athlete and sport that it was personalised from
    athlete_mean_hr: float = float("nan")  # bpm, over those workouts
    unseen_sport: bool = False  # the model was trained on other sports alone, so `sd` has been widened

    @property
    def follows_effort(self) -> bool:
        """Whether it rests on recorded effort, in a sport that the model knows."""
        return bool(self.channels) and not self.unseen_sport


def expected_columns(expectation: Expectation, name: str = "hr") -> dict[str, np.ndarray]:
    """The expectation of the channel `name` and its 90% interval, as the columns of a table."""
    mean, half = expectation.hr, Z90 * expectation.sd
    return {f"{name}_expected": mean, f"{name}_low": mean - half, f"{name}_high": mean + half}
