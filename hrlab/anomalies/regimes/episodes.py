"""From the network's probabilities for each second to episodes, each with its two edges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from hrlab.anomalies.regimes.judgement import REGIMES, Judgement
from hrlab.anomalies.signals import joined
from hrlab.workouts import Workout
from hrlab.workouts.spans import spans

SMOOTH_S = 5  # of the probabilities, so that an episode does not flicker
EXTENT_SHARE = (
    0.6  # an episode reaches as far as the probability stays over this share of the one that starts it
)
CORE_SHARE = 0.78  # the same for the part that is sure enough to repair
LULL_S = 20  # a sensor that seems right for less than this, between two faults, is not believed
MAX_GAP_S = 180  # an episode goes on through a gap in the reading of up to this long
MAX_PAUSE_S = 600  # and through a pause of up to this long, if the fault is there on both sides
MIN_S, MIN_DOUBTFUL_S = 4, 20  # of a sure episode, and of one that is not
FLANK_S = 25  # a doubtful stretch beside a sure one, if no longer than this, is its way in or out
STEP_BPM, SNAP_S = 12.0, 12  # an edge moves by up to this long to meet a one-second step of this size


@dataclass(frozen=True)
class Episode:
    start_s: int
    end_s: int
    shares: dict[str, float]  # of each kind of fault, given that there is one
    confidence: float  # the highest probability of a fault that lasts some seconds
    is_sure: bool  # enough to repair
    is_shift: bool = False  # it begins with a drop that no heart can make, and keeps to the lower level

    @property
    def span(self) -> slice:
        return slice(self.start_s, self.end_s)


def hysteresis(probability: np.ndarray, high: float, low: float) -> np.ndarray:
    """(T,) bool: the runs over `low` that reach `high`."""
    mask = np.zeros(len(probability), bool)
    for start, end in spans(probability >= low):
        mask[start:end] = probability[start:end].max() >= high
    return joined(mask, LULL_S)


def _snapped(edge: int, hr: np.ndarray) -> int:
    """The largest step near `edge`, or the recording's own start or end."""
    if edge <= SNAP_S or edge >= len(hr) - SNAP_S:
        return 0 if edge <= SNAP_S else len(hr)
    steps = np.nan_to_num(np.abs(np.diff(hr[edge - SNAP_S - 1 : edge + SNAP_S + 1])))
    is_alone = (steps >= steps.max() / 2).sum() == 1
    return edge - SNAP_S + int(steps.argmax()) if steps.max() >= STEP_BPM and is_alone else edge


def _parts(sure: np.ndarray) -> list[tuple[int, int, bool]]:
    """An episode's sure and doubtful stretches, in order. Short doubtful ones join their neighbours."""
    sure = sure.copy()
    for start, end in spans(~sure) if sure.any() else ():
        sure[start:end] = end - start <= FLANK_S
    return sorted((a, b, flag) for flag in (True, False) for a, b in spans(sure == flag).tolist())


def shares_of(regimes: np.ndarray) -> dict[str, float]:
    return dict(zip(REGIMES[1:], (regimes[1:].sum(1) / regimes[1:].sum()).tolist(), strict=True))


def find_episodes(
    workout: Workout, judgement: Judgement, min_confidence: float, min_repair_confidence: float
) -> Iterator[Episode]:
    faulty = uniform_filter1d(np.maximum(judgement.faulty, judgement.suspect), SMOOTH_S, mode="nearest")
    unseen = workout.paused | ~joined(np.isfinite(workout.hr), MAX_GAP_S)
    for start, end in spans(unseen):
        is_between = start > 0 and end < len(faulty) and end - start <= MAX_PAUSE_S
        faulty[start:end] = min(faulty[start - 1], faulty[end]) if is_between else 0
    found = hysteresis(faulty, min_confidence, EXTENT_SHARE * min_confidence)
    sure = hysteresis(faulty, min_repair_confidence, CORE_SHARE * min_repair_confidence)
    recorded, reached = np.isfinite(workout.hr), 0
    for first, last in spans(found).tolist():
        for a, b, is_sure in _parts(sure[first:last]):
            start, end = first + a, first + b
            if end - start > 3 * SNAP_S:
                start, end = _snapped(start, workout.hr), _snapped(end, workout.hr)
            start = max(start, reached)
            if end > start and recorded[start:end].sum() >= (MIN_S if is_sure else MIN_DOUBTFUL_S):
                shares, reached = shares_of(judgement.regimes[:, start:end]), end
                yield Episode(start, end, shares, float(faulty[start:end].max()), is_sure)
