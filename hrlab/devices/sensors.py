"""Heart-rate sensors: those that a file holds, and which of several to believe at each second."""

from collections.abc import Sequence

import numpy as np

from hrlab.devices.matching import MIN_SHARED_S, delay_s, drops_out_more, local_mean
from hrlab.workouts import Workout
from hrlab.workouts.resample import Timeline
from hrlab.workouts.signals import fill_gaps, spans

# In the order of trust. A FIT file's own `hr` is usually the same as one of its sensors' fields.
FIELDS = ("hr_reference", "hr_external", "hr_wrist", "hr")
ROUNDING_BPM = 0.5  # on average, two copies of one reading differ by less than this
APART_BPM, MAX_APART_S = 8.0, 5  # and they are not this far apart for any longer
AGREE_BPM = 5.0  # readings this close leave nothing to choose
BRIDGE_S = 10  # readings that agree for no longer are only crossing, and the disagreement goes on
WINDOW_S = 121  # a long disagreement is judged over this much of it at a time
# Where two sensors disagree, one is wrong, so the ratio of their odds decides, however small both probabilities are.
SUREST = 0.01  # a detector's probability is taken no nearer to 0 or 1 than this
MARGIN = 10.0  # the best sensor gives way to another where its odds of a fault are this many times as high
# The odds of a sensor that shows signs of being on a wrist are multiplied by this, since wrists fail more often
# and in ways that effort does not reveal.
WRIST_ODDS = 20.0
MIN_TRAILING_S = 3  # a shorter delay can be the rounding of a clock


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


def _disagreements(first: np.ndarray, second: np.ndarray) -> list[slice]:
    apart = fill_gaps(np.where(np.abs(first - second) > AGREE_BPM, 1.0, np.nan), BRIDGE_S)
    return [slice(start, end) for start, end in spans(apart > 0)]


def _seems_weaker(reading: np.ndarray, others: np.ndarray) -> bool:
    """Whether a sensor drops out more than one of the others, or trails it, as one on the wrist does."""
    return any(drops_out_more(reading, o) or delay_s(reading, o) >= MIN_TRAILING_S for o in others)


def fault_log_odds(readings: np.ndarray, suspects: np.ndarray, straps: Sequence[int]) -> np.ndarray:
    """(sensors, T) the log odds that each reading is wrong, from a detector's probability and the kind of sensor.

    `straps` are the numbers of the sensors that are known to be straps.
    """
    on_wrist = [
        number not in straps if straps else _seems_weaker(reading, np.delete(readings, number, 0))
        for number, reading in enumerate(readings)
    ]
    suspects = suspects.clip(SUREST, 1 - SUREST)
    return np.log(suspects / (1 - suspects) * np.where(on_wrist, WRIST_ODDS, 1)[:, None])


def doubt(readings: np.ndarray, log_odds: np.ndarray, number: int) -> float:
    """How far a sensor's log odds of a fault exceed the best one's, summed over its disagreements in bpm."""
    apart = np.fmin.reduce(np.abs(np.delete(readings, number, axis=0) - readings[number]))
    excess = log_odds[number] - np.fmin.reduce(log_odds)
    return float(np.nansum(np.where(apart > AGREE_BPM, apart * excess, 0.0)))


def choose(readings: np.ndarray, log_odds: np.ndarray, order: Sequence[int]) -> np.ndarray:
    """(T,) the number of the sensor to take at each second.

    `readings` is (sensors, T) in bpm, and `log_odds` are those of `fault_log_odds`. The first sensor of `order` is
    kept, but for its gaps and for disagreements in which another is less suspect by MARGIN.
    """
    seconds = np.arange(readings.shape[1])
    chosen = np.full(len(seconds), order[0])
    for number in order[1:]:
        held = readings[chosen, seconds]
        advantage = log_odds[chosen, seconds] - log_odds[number] - np.log(MARGIN)
        is_better = np.isnan(held)
        for span in _disagreements(held, readings[number]):
            is_short = span.stop - span.start <= WINDOW_S
            own = np.where(np.isfinite(held[span] + readings[number, span]), advantage[span], np.nan)
            is_better[span] |= (np.nanmean(own) if is_short else local_mean(own, WINDOW_S)) > 0
        chosen[is_better & np.isfinite(readings[number])] = number
    return chosen
