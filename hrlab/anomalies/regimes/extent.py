"""Where each fault begins and ends: from the last sound reading to the next, with the dropouts inside it."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from hrlab.anomalies.regimes.glitches import MAX_SPIKE_S
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.signals import interpolated, joined, typical
from hrlab.workouts import Workout
from hrlab.workouts.signals import spans

SMOOTH_S = 5  # the probabilities are averaged over this time, so that a fault does not flicker
EXTENT_SHARE = 0.6  # a fault goes on while its probability stays over this share of the one that starts it
TRACE_SHARE = 0.2  # or over this share, while the reading stays on the same wrong side
MAX_GAP_S = 600  # a fault goes on through a gap or a pause this long, if it is there on both sides
STEP_BPM, STEP_S = 12.0, 12  # an edge moves by up to this time to meet a one-second step of this size


def hysteresis(probability: np.ndarray, high: float, low: float) -> np.ndarray:
    """(T,) bool: the runs over `low` that reach `high`. A brief lull between two of them is closed."""
    mask = np.zeros(len(probability), bool)
    for start, end in spans(probability >= low):
        mask[start:end] = probability[start:end].max() >= high
    return joined(mask, MAX_SPIKE_S)


def fault_probability(workout: Workout, judgement: Judgement) -> np.ndarray:
    """(T,) smoothed. A gap in the reading takes the lower of the probabilities on its two sides."""
    faulty = uniform_filter1d(np.maximum(judgement.faulty, judgement.suspect), SMOOTH_S, mode="nearest")
    for start, end in spans(np.isnan(workout.hr)).tolist():
        is_between = start > 0 and end < len(faulty) and end - start <= MAX_GAP_S
        faulty[start:end] = min(faulty[start - 1], faulty[end]) if is_between else 0
    return faulty


def _snapped(edge: int, hr: np.ndarray) -> int:
    """The largest step near `edge`, or the recording's own start or end."""
    if edge <= STEP_S or edge >= len(hr) - STEP_S:
        return 0 if edge <= STEP_S else len(hr)
    steps = np.nan_to_num(np.abs(np.diff(hr[edge - STEP_S - 1 : edge + STEP_S + 1])))
    is_alone = (steps >= steps.max() / 2).sum() == 1
    return edge - STEP_S + int(steps.argmax()) if steps.max() >= STEP_BPM and is_alone else edge


def _with_remains(found: np.ndarray, is_traced: np.ndarray, error: np.ndarray, min_bpm: float) -> np.ndarray:
    """`found`, with each fault carried on for as long as the reading is as wrong and the network has a doubt."""
    error, whole = interpolated(error - typical(error[~found], 0.0)), found.copy()
    for side in (-1, 1):
        for start, end in spans(is_traced & (side * error >= min_bpm)).tolist():
            whole[start:end] |= found[start:end].any()
    return joined(whole, MAX_SPIKE_S)


def find_spans(
    hr: np.ndarray, expected: np.ndarray, faulty: np.ndarray, min_confidence: float, min_change_bpm: float
) -> list[slice]:
    """The seconds of each likely fault, in order. `faulty` is the (T,) result of `fault_probability`."""
    found = hysteresis(faulty, min_confidence, EXTENT_SHARE * min_confidence)
    if not found.any():
        return []
    found = _with_remains(found, faulty >= TRACE_SHARE * min_confidence, hr - expected, min_change_bpm)
    result, reached = [], 0
    for start, end in spans(found).tolist():
        if end - start > 3 * STEP_S:
            start, end = _snapped(start, hr), _snapped(end, hr)
        start = max(start, reached)
        if np.isfinite(hr[start:end]).sum() >= SMOOTH_S:
            result.append(slice(start, reached := end))
    return result
