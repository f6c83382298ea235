"""Choose, second by second, which of several heart rates of one session to believe."""

from collections.abc import Sequence

import numpy as np

from hrlab.devices.matching import drops_out_more, local_mean, match_smoothing
from hrlab.workouts.spans import spans

AGREE_BPM = 5.0  # readings this close leave nothing to choose
BRIDGE_S = 10  # readings that agree for no longer are only crossing, and the disagreement goes on
WINDOW_S = 121  # a long disagreement is judged over this much of it at a time
MARGIN = 0.2  # how much less suspect another sensor must be, to be taken in place of the best one
# This is added to the suspicion of a sensor that shows signs of being on a wrist, since wrists fail more often
# and in ways that effort does not reveal.
HANDICAP = 0.3


def _disagreements(first: np.ndarray, second: np.ndarray) -> list[slice]:
    apart = np.abs(first - second) > AGREE_BPM
    for start, end in spans(~apart):
        apart[start:end] = end - start <= BRIDGE_S and start > 0 and end < len(apart)
    return [slice(start, end) for start, end in spans(apart)]


def _seems_weaker(reading: np.ndarray, other: np.ndarray) -> bool:
    """Whether a sensor drops out more than another, or trails it, as one on the wrist does."""
    return drops_out_more(reading, other) or match_smoothing(reading, other, 0)[1] > 0


def handicaps(readings: np.ndarray, straps: Sequence[int]) -> np.ndarray:
    """(sensors,) what to add to each one's suspicion. `straps` are the numbers of those known to be straps."""
    is_weaker = [
        number not in straps
        if straps
        else any(_seems_weaker(own, other) for other in np.delete(readings, number, 0))
        for number, own in enumerate(readings)
    ]
    return HANDICAP * np.array(is_weaker)


def _doubt(readings: np.ndarray, suspects: np.ndarray, number: int) -> float:
    """The sum of the errors that this sensor would have, if it is wrong where it is suspect."""
    others = np.delete(readings, number, axis=0)
    apart = np.fmin.reduce(np.abs(others - readings[number]))
    return float(np.nansum(np.where(apart > AGREE_BPM, apart * suspects[number], 0.0)))


def rank_sensors(readings: np.ndarray, suspects: np.ndarray) -> list[int]:
    """The sensors' numbers, the least suspect first. The given order decides between equals."""
    return sorted(range(len(readings)), key=lambda number: _doubt(readings, suspects, number))


def choose(readings: np.ndarray, suspects: np.ndarray, order: Sequence[int]) -> np.ndarray:
    """(T,) the number of the sensor to take at each second.

    `readings` is (sensors, T) in bpm, and `suspects` the probability that each reading is wrong. The first sensor
    of `order` is kept, but for its gaps and for disagreements in which another is less suspect by MARGIN.
    """
    seconds = np.arange(readings.shape[1])
    chosen = np.full(len(seconds), order[0])
    for number in order[1:]:
        held = readings[chosen, seconds]
        advantage = suspects[chosen, seconds] - suspects[number]
        is_better = np.isnan(held)
        for span in _disagreements(held, readings[number]):
            is_short = span.stop - span.start <= WINDOW_S
            own = np.where(np.isfinite(held[span] + readings[number, span]), advantage[span], np.nan)
            is_better[span] |= (np.nanmean(own) if is_short else local_mean(own, WINDOW_S)) > MARGIN
        chosen[is_better & np.isfinite(readings[number])] = number
    return chosen
