"""A workout as it was recorded, and on a 1 Hz grid. Units are settled here, once."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

UNITS = {
    "hr": "bpm",
    "power": "W",
    "cadence": "rpm",  # crank turns, or strides of one leg: a runner's steps are twice this
    "speed": "m/s",
    "distance": "m",
    "altitude": "m",
    "gradient": "m/m",
    "temperature": "°C",
    "latitude": "°",
    "longitude": "°",
}
EFFORT = ("power", "cadence", "speed")
# Heart rate from sensors recorded beside `hr`, in bpm. They are not in UNITS, so no model or output takes them.
SECOND_SENSORS = ("hr_reference", "hr_wrist", "hr_external", "hr_other")
HEART_RATES = ("hr", *SECOND_SENSORS)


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


@dataclass(kw_only=True)
class Records(Identity):
    """The samples as read, with their gaps, repeated or backward times and zero heart rates.

    `time_s` is (N,) seconds from the first record. Each channel is (N,) in `UNITS`, NaN where missing.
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

    Each channel is (T,) float32 in `UNITS`, NaN where missing. Where `paused`, effort is zero and heart rate NaN.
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

    def with_channels(self, **channels: np.ndarray) -> "Workout":
        """A copy with these channels added or replaced."""
        return replace(self, channels=self.channels | channels)

    def without(self, *names: str) -> "Workout":
        """A copy that lacks these channels."""
        return replace(self, channels={k: v for k, v in self.channels.items() if k not in names})


class Rejected(Exception):
    """Raised by a transform to drop a workout. The message is the reason."""
