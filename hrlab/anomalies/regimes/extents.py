"""Where each fault begins and ends: from the last sound reading to the next, with the dropouts inside it.

A shift is a drop from one sample to the next, after which the reading follows the heart at the lower level. The
network sees the drop, but may lose the shift in a later walk or stop, so it lasts until the reading leaps back.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hrlab.anomalies.signals import joined, typical
from hrlab.workouts.signals import spans

MAX_LULL_S, MAX_GAP_S = 10, 600  # a fault goes on through a lull or a gap this long
STEP_BPM, REACH_S = 12.0, 12  # an edge moves by up to this time to meet a step of this size
MAX_SAMPLE_S = 45  # the longest time between two samples of a sparse recording
DROP_BPM = 35.0  # a heart that stays at work never slows by this much from one sample to the next
STEP_SHARE = 0.6  # a change of this share of an error begins or ends it
LEVEL_S = 240  # the level of the reading is its median over this time
HELD_SHARE = 0.8  # a shift keeps to its lower level for at least this share of the time


class Step(NamedTuple):
    """An abrupt change of the reading, from one second to a later one."""

    before_s: int
    after_s: int
    size_bpm: float


class Extent(NamedTuple):
    """The seconds of a fault, with the step that begins it and the one that ends it, where it has them."""

    span: slice
    first: Step | None = None
    last: Step | None = None
    is_shift: bool = False


def _step_near(hr: np.ndarray, edge_s: int, reach_s: int) -> Step | None:
    """The steepest change near an edge, for as long as it stays half as steep."""
    start = max(edge_s - reach_s - MAX_SAMPLE_S, 0)
    change = np.nan_to_num(np.diff(hr[start : edge_s + reach_s + MAX_SAMPLE_S]))
    nearness = 1 - (np.abs(np.arange(len(change)) + start + 1 - edge_s) / (reach_s + 1)).clip(max=1) ** 2
    if not (0 < edge_s < len(hr) and (change * nearness).any()):
        return None
    peak = np.abs(change * nearness).argmax()
    a, b = next(run for run in spans(change / change[peak] >= 0.5).tolist() if run[1] > peak)
    size_bpm = float(change[a:b].sum())
    return (
        Step(start + a, start + b, size_bpm) if abs(size_bpm) >= STEP_BPM and b - a <= MAX_SAMPLE_S else None
    )


def find_extents(hr: np.ndarray, faulty: np.ndarray, edge: float, min_confidence: float) -> Iterator[Extent]:
    """The runs in which the (T,) probability `faulty` stays over `edge` and reaches `min_confidence`.

    Each end moves to a step, or to the recording's start or end, that is near it.
    """
    faulty, reached_s = faulty.copy(), 0
    for start, end in spans(np.isnan(hr)).tolist():
        is_between = start > 0 and end < len(hr) and end - start <= MAX_GAP_S
        faulty[start:end] = min(faulty[start - 1], faulty[end]) if is_between else 0
    for start, end in spans(joined(faulty >= edge, MAX_LULL_S)).tolist():
        if faulty[start:end].max() < min_confidence:
            continue
        reach_s = min(REACH_S, (end - start) // 3)
        first, last = _step_near(hr, start, reach_s), _step_near(hr, end, reach_s)
        start = first.before_s + 1 if first else start * (start > reach_s)
        end = last.after_s if last else end if end < len(hr) - reach_s else len(hr)
        if np.isfinite(hr[(start := max(start, reached_s)) : end]).any():
            yield Extent(slice(start, reached_s := end), first, last)


def _leaps(hr: np.ndarray, min_bpm: float) -> list[Step]:
    """The changes of at least `min_bpm` between two samples, which on the 1 Hz grid are straight lines."""
    corners = np.flatnonzero(~(np.abs(np.diff(np.diff(hr), prepend=np.nan, append=np.nan)) < 0.01))
    sizes = np.diff(hr[corners])
    found = np.flatnonzero((np.abs(sizes) >= min_bpm) & (np.diff(corners) <= MAX_SAMPLE_S))
    return [Step(int(corners[k]), int(corners[k + 1]), float(sizes[k])) for k in found]


def _levels(error: np.ndarray, step: Step) -> tuple[float, float]:
    """The model's error in the minutes before a step, and in the minutes after."""
    before = error[max(step.before_s - LEVEL_S, 0) : step.before_s + 1]
    return typical(before), typical(error[step.after_s : step.after_s + LEVEL_S])


def net_size_bpm(step: Step, error: np.ndarray) -> float:
    """The size of a step without the heart's own change meanwhile. `error` is (T,), the reading less the expected.

    It is the middle one of the step itself, the change of the error across it, and the change of the error's level.
    """
    if np.isnan(error[step.before_s + 1]):  # across a pause, only the levels say anything
        return step.size_bpm
    before, after = _levels(error, step)
    return typical(np.array([step.size_bpm, error[step.after_s] - error[step.before_s], after - before]))


def _drops_in_pauses(error: np.ndarray, after_s: int) -> Iterator[Step]:
    """The gaps after which the model's error stays far lower for the whole rest of a workout."""
    for start, end in spans(np.isnan(error)).tolist():
        if start > max(LEVEL_S, after_s) and end < len(error) - 2 * LEVEL_S:
            before, after = _levels(error, Step(start - 1, end, 0.0))
            if after - before <= -DROP_BPM:
                yield Step(start - 1, end, typical(error[end:]) - typical(error[:start]))


def _shift(error: np.ndarray, drop: Step, later: list[Step]) -> Extent | None:
    """From a drop until the reading leaps back and stays there, if it keeps to the lower level meanwhile.

    A drop that ends a false high, or a fast rhythm, only returns to the workout's usual level.
    """
    usual = typical(error[: drop.before_s + 1])
    halfway = min(_levels(error, drop)[0], usual) + drop.size_bpm / 2
    rises = (up for up in later if up.size_bpm >= -STEP_SHARE * drop.size_bpm)
    back = next((up for up in rises if _levels(error, up)[1] > halfway), None)
    end = back.after_s if back else len(error)
    levels = np.array([typical(error[s : min(s + LEVEL_S, end)]) for s in range(drop.after_s, end, LEVEL_S)])
    is_held = np.sum(levels <= usual + drop.size_bpm / 2) >= HELD_SHARE * max(np.isfinite(levels).sum(), 1)
    # A brief drop is the network's to judge, and one that a pause hides counts only if it lasts to the end.
    is_passing = back and (end - drop.after_s < LEVEL_S or np.isnan(error[drop.before_s + 1]))
    return Extent(slice(drop.before_s + 1, end), drop, back, True) if is_held and not is_passing else None


def _is_blamed(faulty: np.ndarray, drop: Step, span: slice, min_confidence: float) -> bool:
    """Whether the network takes the side after a drop for the wrong one, near the drop or on the whole."""
    for reach_s in (MAX_SAMPLE_S, len(faulty)):
        before, after = faulty[: span.start][-reach_s:], faulty[span][: drop.after_s - span.start + reach_s]
        if after.max() >= min_confidence and after.mean() > before.mean() + (1 - min_confidence):
            return True
    return False


def with_shifts(
    found: list[Extent], hr: np.ndarray, expected: np.ndarray, faulty: np.ndarray, min_confidence: float
) -> list[Extent]:
    """The faults `found`, and each shift in place of those in it. `faulty` is the (T,) probability of a fault."""
    error, steps, reached_s = hr - expected, _leaps(hr, STEP_SHARE * DROP_BPM), 0
    # A drop that can be seen explains the low level after it better than one that a pause may hide.
    last_drop_s = max((step.after_s for step in steps if step.size_bpm <= -DROP_BPM), default=0)
    steps = sorted([*steps, *_drops_in_pauses(error, last_drop_s)])
    for number, drop in enumerate(steps):
        if drop.size_bpm > 0 or drop.before_s < reached_s or net_size_bpm(drop, error) > -DROP_BPM:
            continue
        shift = _shift(error, drop, steps[number + 1 :])
        if not (shift and _is_blamed(faulty, drop, shift.span, min_confidence)):
            continue
        start, reached_s = shift.span.start, shift.span.stop
        # Inside a fault that goes on after the reading has leapt back, a drop is only a part of that fault.
        if not any(own.span.start < reached_s < own.span.stop - MAX_SAMPLE_S for own in found):
            earlier = [own for own in found if own.span.stop <= start]
            begun = [own for own in found if own.span.start + MAX_SAMPLE_S < start < own.span.stop]
            cut = [Extent(slice(own.span.start, start), own.first) for own in begun]
            found = [*earlier, *cut, shift, *(own for own in found if own.span.start >= reached_s)]
    return found
