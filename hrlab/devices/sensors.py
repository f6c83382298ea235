"""The heart-rate sensors that one file holds."""

import numpy as np

from hrlab.devices.matching import MIN_SHARED_S
from hrlab.workouts import Workout
from hrlab.workouts.gaps import Timeline

# In the order of trust. A FIT file's own `hr` is usually the same as one of its sensors' fields.
FIELDS = ("hr_reference", "hr_external", "hr_wrist", "hr")
ROUNDING_BPM = 0.5  # on average, two copies of one reading differ by less than this
APART_BPM, MAX_APART_S = 8.0, 5  # and they are not this far apart for any longer


def is_read(workout: Workout, channel: str) -> np.ndarray:
    """(T,) the seconds at which the sensor gave a reading, as opposed to those filled in between readings."""
    records = workout.records
    if records is None or len(records.channel(channel)) != len(records):
        return np.isfinite(workout.channel(channel))
    return Timeline.of(records.time_s, np.inf).mean(records.channel(channel)) > 0


def is_same_reading(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two aligned heart rates come from one sensor, even if they were stored at different rates."""
    apart = np.abs(first - second)
    apart = apart[np.isfinite(apart)]
    return bool(len(apart) and apart.mean() < ROUNDING_BPM and (apart > APART_BPM).sum() <= MAX_APART_S)


def adds_to(known: np.ndarray, other: np.ndarray) -> bool:
    """Whether the heart rate `other` tells anything that `known` does not."""
    fills_s = np.count_nonzero(np.isnan(known) & np.isfinite(other))
    return bool(fills_s >= MIN_SHARED_S) or not is_same_reading(known, other)


def is_strap(workout: Workout, channel: str) -> bool:
    """Whether the file itself shows that one of its `own_sensors` is not on the wrist."""
    return channel in ("hr_reference", "hr_external") or (channel == "hr" and workout.has("hr_wrist"))


def own_sensors(workout: Workout, first: str = FIELDS[0]) -> list[str]:
    """The channels of `workout` that hold different readings of heart rate, with `first` and then by trust."""
    found: list[str] = []
    for name in filter(workout.has, sorted(FIELDS, key=lambda name: name != first)):
        if all(adds_to(workout.channel(other), workout.channel(name)) for other in found):
            found.append(name)
    return found
