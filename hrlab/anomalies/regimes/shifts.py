"""A reading that drops from one sample to the next, and goes on following the heart at the lower level.

The network sees the drop, but may lose the shift in a later walk or stop. A shift lasts until the reading leaps back.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hrlab.anomalies.regimes.episodes import Episode, shares_of
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.signals import typical

MAX_SAMPLE_S = 12  # between two samples of a sparse recording
DROP_BPM = 35.0  # no heart slows by this much from one sample to the next
BACK_SHARE = 0.6  # of the drop: a leap up of this size ends the shift
LASTING_FAULT = 0.6  # a mean probability over the whole shift that confirms it too
MORE_FAULTY = (
    0.15  # if it is this far over that of the time before, or the drop is just part of a longer fault
)
NEAR_S = 40  # the network must see a fault within this time after the drop, and less of one before it
LEVEL_S, HELD_SHARE, HELD_TIME = 240, 0.5, 0.9  # over each such span the reading stays this low, this often


class Leap(NamedTuple):
    before_s: int  # the sample before it
    after_s: int  # the sample after it
    size_bpm: float


def leaps(hr: np.ndarray, min_bpm: float) -> Iterator[Leap]:
    """The changes of at least `min_bpm` between two samples, which on the 1 Hz grid are straight lines."""
    change = np.diff(hr)
    corners = np.flatnonzero(~(np.abs(np.diff(change, prepend=np.nan, append=np.nan)) < 0.01))
    sizes = np.diff(hr[corners])
    for k in np.flatnonzero((np.abs(sizes) >= min_bpm) & (np.diff(corners) <= MAX_SAMPLE_S)):
        yield Leap(int(corners[k]), int(corners[k + 1]), float(sizes[k]))


def _is_held(error: np.ndarray, drop: Leap, end_s: int) -> bool:
    usual = typical(error[max(drop.before_s - LEVEL_S, 0) : drop.before_s + 1])
    levels = np.array(
        [typical(error[s : min(s + LEVEL_S, end_s)]) for s in range(drop.after_s, end_s, LEVEL_S)]
    )
    levels = levels[np.isfinite(levels)]
    return len(levels) > 0 and bool(np.mean(levels - usual <= HELD_SHARE * drop.size_bpm) >= HELD_TIME)


def _confirmation(faulty: np.ndarray, start: int, end: int, min_confidence: float) -> float:
    """How sure the network is that the side after a drop is the wrong one, or 0 if that is not sure enough.

    Near the drop it may blame both sides, when it does not know the athlete's level. Then all of each side decides.
    """
    before, after = faulty[max(start - NEAR_S, 0) : start], faulty[start : start + NEAR_S]
    if after.max() >= min_confidence and after.mean() > before.mean():
        return float(after.max())
    whole = faulty[start:end]
    least = max(LASTING_FAULT, faulty[:start].mean() + MORE_FAULTY)
    is_blamed = whole.max() >= min_confidence and whole.mean() >= least
    return float(whole.max()) if is_blamed else 0.0


def with_shifts(
    episodes: list[Episode], hr: np.ndarray, expected: np.ndarray, judgement: Judgement, min_confidence: float
) -> list[Episode]:
    """`episodes`, in which each shift has taken the place of those that it overlaps."""
    found, reached_s = list(leaps(hr, BACK_SHARE * DROP_BPM)) if episodes else [], 0
    for drop in found:
        if drop.size_bpm > -DROP_BPM or drop.before_s < reached_s:
            continue
        back = (
            up for up in found if up.before_s >= drop.after_s and up.size_bpm >= -BACK_SHARE * drop.size_bpm
        )
        start, end = drop.before_s + 1, next((up.after_s for up in back), len(hr))
        confidence = _confirmation(judgement.faulty, start, end, min_confidence)
        goes_on = any(
            e.start_s < end and e.end_s > end + NEAR_S for e in episodes
        )  # then it is another fault
        if confidence and not goes_on and _is_held(hr - expected, drop, end):
            shares = shares_of(judgement.regimes[:, start:end])
            shift = Episode(start, end, shares, confidence, is_sure=True, is_shift=True)
            earlier = [e for e in episodes if e.end_s <= start or e.start_s < start - NEAR_S]
            later, reached_s = [e for e in episodes if e.start_s >= end], end
            episodes = [*(replace(e, end_s=min(e.end_s, start)) for e in earlier), shift, *later]
    return episodes
