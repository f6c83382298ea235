"""A reading that drops from one sample to the next, and goes on following the heart at the lower level.

The network sees the drop, but may lose the shift in a later walk or stop. A shift lasts until the reading leaps back.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hrlab.anomalies.signals import typical
from hrlab.workouts.signals import spans

MAX_SAMPLE_S = 45  # the longest time between two samples of a sparse recording
DROP_BPM = 35.0  # a heart that stays at work never slows by this much from one sample to the next
STEP_SHARE = 0.6  # a change of this share of an error begins or ends it
LEVEL_S = 240  # the level of the reading is its median over this time
HELD_SHARE = 0.8  # a shift keeps to its lower level for at least this share of the time


class Leap(NamedTuple):
    """A change of the reading between two samples."""

    before_s: int
    after_s: int
    size_bpm: float


def leaps(hr: np.ndarray, min_bpm: float) -> Iterator[Leap]:
    """The changes of at least `min_bpm` between two samples, which on the 1 Hz grid are straight lines."""
    change = np.diff(hr)
    corners = np.flatnonzero(~(np.abs(np.diff(change, prepend=np.nan, append=np.nan)) < 0.01))
    sizes = np.diff(hr[corners])
    for k in np.flatnonzero((np.abs(sizes) >= min_bpm) & (np.diff(corners) <= MAX_SAMPLE_S)):
        yield Leap(int(corners[k]), int(corners[k + 1]), float(sizes[k]))


def _before(values: np.ndarray, leap: Leap) -> float:
    return typical(values[max(leap.before_s - LEVEL_S, 0) : leap.before_s + 1])


def _after(values: np.ndarray, leap: Leap) -> float:
    return typical(values[leap.after_s : leap.after_s + LEVEL_S])


def net_size_bpm(leap: Leap, hr: np.ndarray, expected: np.ndarray) -> float:
    """The size of a leap without the heart's own change between the two samples.

    It is the middle one of three estimates: the leap itself, the leap less the change that effort calls for,
    and the change of the model's error from the minutes before to the minutes after.
    """
    error = hr - expected
    if np.isnan(hr[leap.before_s + 1]):  # across a pause, only the levels say anything
        return leap.size_bpm
    net_bpm = error[leap.after_s] - error[leap.before_s]
    return typical(np.array([leap.size_bpm, net_bpm, _after(error, leap) - _before(error, leap)]))


def _drops_in_pauses(error: np.ndarray) -> Iterator[Leap]:
    """The gaps after which the model's error stays far lower for the whole rest of a workout."""
    for start, end in spans(np.isnan(error)).tolist():
        if start > LEVEL_S and end < len(error) - 2 * LEVEL_S:
            gap = Leap(start - 1, end, 0.0)
            if _after(error, gap) - _before(error, gap) <= -DROP_BPM:
                yield gap._replace(size_bpm=typical(error[end:]) - typical(error[:start]))


def _lowered_span(error: np.ndarray, drop: Leap, later: list[Leap]) -> slice | None:
    """From a drop until the reading leaps back and stays there, if it keeps to the lower level meanwhile.

    A drop that ends a false high, or a fast rhythm, only returns to the workout's usual level. An easy
    spell just before the drop does not lower the level that the rest must keep under.
    """
    usual = typical(error[: drop.before_s + 1])
    halfway = min(_before(error, drop), usual) + drop.size_bpm / 2
    backs = (up for up in later if up.size_bpm >= -STEP_SHARE * drop.size_bpm and _after(error, up) > halfway)
    end = next((up.after_s for up in backs), len(error))
    levels = np.array([typical(error[s : min(s + LEVEL_S, end)]) for s in range(drop.after_s, end, LEVEL_S)])
    levels = levels[np.isfinite(levels)]
    is_held = len(levels) > 0 and np.mean(levels <= usual + drop.size_bpm / 2) >= HELD_SHARE
    return slice(drop.before_s + 1, end) if is_held else None


def _is_blamed(faulty: np.ndarray, drop: Leap, span: slice, min_confidence: float) -> bool:
    """Whether the network takes the side after a drop for the wrong one, near the drop or on the whole."""
    before, after = faulty[: span.start], faulty[span]
    for reach_s in (MAX_SAMPLE_S, len(faulty)):
        near = after[: drop.after_s - span.start + reach_s]
        if near.max() >= min_confidence and near.mean() > before[-reach_s:].mean() + (1 - min_confidence):
            return True
    return False


def find_shifts(
    hr: np.ndarray, expected: np.ndarray, faulty: np.ndarray, min_confidence: float
) -> Iterator[tuple[slice, Leap]]:
    """The seconds of each shift and the drop that begins it, in order. `faulty` is the probability of a fault."""
    error, reached_s = hr - expected, 0
    found = list(leaps(hr, STEP_SHARE * DROP_BPM))
    last_drop_s = max((leap.after_s for leap in found if leap.size_bpm <= -DROP_BPM), default=0)
    # A drop that can be seen explains the low level after it better than one that a pause may hide.
    found = sorted([*found, *(gap for gap in _drops_in_pauses(error) if gap.before_s >= last_drop_s)])
    for number, drop in enumerate(found):
        if drop.size_bpm > 0 or drop.before_s < reached_s or net_size_bpm(drop, hr, expected) > -DROP_BPM:
            continue
        span = _lowered_span(error, drop, found[number + 1 :])
        if span is None or (np.isnan(hr[span.start]) and span.stop < len(hr)):
            continue
        if _is_blamed(faulty, drop, span, min_confidence):
            reached_s = span.stop
            yield span, drop


def with_shifts(found: list[slice], shifts: Iterable[tuple[slice, Leap]]) -> list[tuple[slice, Leap | None]]:
    """The spans `found`, each with no drop, and the shifts in place of those that they overlap.

    A drop in the middle of a fault that goes on after the reading has leapt back is only a part of that fault.
    """
    result: list[tuple[slice, Leap | None]] = [(span, None) for span in found]
    for shift, drop in shifts:
        if not any(span.start < shift.stop < span.stop - MAX_SAMPLE_S for span, _ in result):
            earlier = [
                (slice(span.start, min(span.stop, shift.start)), own)
                for span, own in result
                if span.stop <= shift.start or span.start < shift.start - MAX_SAMPLE_S
            ]
            result = [*earlier, (shift, drop), *(each for each in result if each[0].start >= shift.stop)]
    return result
