"""Slide one 1 Hz signal along another, to find where they fit and how well.

An offset is the second of the first signal at which the second one begins.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hrlab.workouts.signals import fill_gaps, lag, moving_mean

MIN_SHARED_S = 60
NOISE_S, TREND_S = 5, 91  # a signal's detail is what changes between these two time scales
CLOSE_BPM = 3.0  # two sound sensors on one body are mostly within this of each other
MAX_COMPARED = 1500  # seconds, spread evenly, by which heart rates are compared at each offset
ELSEWHERE_S = (45, 90)  # offsets this far from the best show how well the signals fit by chance
STRETCH_S = 241  # two people's heart rates can cross, but seldom keep together for this long
MIN_BEST_CLOSE = 0.975  # of the best stretch of two heart rates, which other workouts seldom reach
# What a match must reach where the clocks suggest one session, and where they do not. The second is beyond what
# other workouts of the same athlete reach by chance.
MIN_CORRELATION, MIN_STRENGTH, MIN_CLOSE, MIN_CONTRAST = 0.4, 14.0, 0.25, 5.0
SURE_CORRELATION, SURE_STRENGTH, SURE_CLOSE, SURE_CONTRAST = 0.55, 20.0, 0.45, 7.0
ALL_BUT_EQUAL = 0.95  # with this correlation, even a short recording convinces
SIDE_BY_SIDE = 0.6  # with this correlation, a difference in level is a bias and not a passing fault
SMOOTHING_S = (4, 7, 10, 15, 20)  # time constants with which a watch may smooth its reading
MIN_GAIN = 1.025  # smoothing must raise the fit by this factor
NOISY = -0.4  # the correlation of each change with the next, which is -0.5 for pure noise
MANY_DROPOUTS = 0.02  # as a share of the time in which both sensors were recording
OPTICAL_DELAY_S = 4  # such a watch also works on a window of some 8 s, which delays it by half of that
MAX_DELAY_S = 30  # the most by which a sensor's reading trails the heart


@dataclass(frozen=True)
class CourseMatch:
    """Where two signals rise and fall together, whatever their levels and units."""

    offset_s: int
    correlation: float
    shared_s: int

    @property
    def strength(self) -> float:
        """The correlation, weighed by how long it holds. Unrelated workouts seldom reach 15."""
        return self.correlation * self.shared_s**0.5

    def convinces(self, is_likely: bool) -> bool:
        """Whether the two are of one session. It `is_likely` if the clocks suggest so."""
        if not is_likely:
            return self.correlation >= SURE_CORRELATION and self.strength >= SURE_STRENGTH
        return self.correlation >= (MIN_CORRELATION if self.strength >= MIN_STRENGTH else ALL_BUT_EQUAL)


@dataclass(frozen=True)
class LevelMatch:
    """Where two heart rates show the same values. A faulty stretch in either does not move it."""

    offset_s: int
    close: float  # the share of the shared seconds that are within CLOSE_BPM
    best_close: float  # the same over the best STRETCH_S
    contrast: float  # how far the fit exceeds that at other offsets; unrelated workouts seldom reach 5

    def is_one_heart(self, is_likely: bool = True) -> bool:
        """Whether the two agree too well to be two people's, or two workouts'. See `CourseMatch.convinces`."""
        if not is_likely:
            return self.close >= SURE_CLOSE and self.contrast >= SURE_CONTRAST
        return self.close >= MIN_CLOSE and (
            self.contrast >= MIN_CONTRAST or self.best_close >= MIN_BEST_CLOSE
        )


def shifted(values: np.ndarray, offset_s: int, length: int) -> np.ndarray:
    """(length,) `values`, moved to begin at `offset_s`. The other seconds are NaN."""
    moved = np.full(length, np.nan, values.dtype if values.dtype.kind == "f" else float)
    start, end = max(offset_s, 0), min(offset_s + len(values), length)
    if start < end:
        moved[start:end] = values[start - offset_s : end - offset_s]
    return moved


def local_mean(values: np.ndarray, window_s: int) -> np.ndarray:
    """The mean of the known values in a centred window of an odd length. NaN where there is none."""
    known = np.isfinite(values)
    share = moving_mean(known.astype(float), window_s)
    return moving_mean(np.where(known, values, 0.0), window_s) / np.where(share > 0, share, np.nan)


def delayed(values: np.ndarray, tau_s: float) -> np.ndarray:
    """`values` as a first-order system with the time constant `tau_s` follows them. Gaps stay."""
    known = np.isfinite(values)
    first = values[known.argmax()]
    return np.where(known, first + lag(np.nan_to_num(fill_gaps(values) - first), tau_s), np.nan)


def _detail(values: np.ndarray) -> np.ndarray:
    """The signal without noise or trend, and with large swings limited so that none decides alone."""
    known = np.isfinite(values)
    detail = np.where(known, local_mean(values, NOISE_S) - local_mean(values, TREND_S), 0.0).round(6)
    moving = np.abs(detail[detail != 0])
    return np.tanh(detail / (2 * np.median(moving))) if len(moving) else detail


def _sliding_sums(first: np.ndarray, second: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The sum of the two signals' product at each offset."""
    size = 1 << int(len(first) + len(second) + np.abs(offsets).max()).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size).conj(), size)[offsets]


def match_course(first: np.ndarray, second: np.ndarray, around_s: int, within_s: int) -> CourseMatch:
    """The offset, at most `within_s` from `around_s`, at which the signals' details correlate best."""
    offsets = np.arange(around_s - within_s, around_s + within_s + 1)
    ours, theirs = _detail(first), _detail(second)
    we_know, they_know = np.isfinite(first) * 1.0, np.isfinite(second) * 1.0
    shared_s = _sliding_sums(we_know, they_know, offsets).round().clip(0)
    energy = _sliding_sums(ours**2, they_know, offsets) * _sliding_sums(we_know, theirs**2, offsets)
    correlation = _sliding_sums(ours, theirs, offsets) / np.sqrt(energy.clip(1.0))
    correlation *= shared_s >= MIN_SHARED_S
    best = _best(correlation * np.sqrt(shared_s), offsets - around_s)
    return CourseMatch(int(offsets[best]), float(correlation[best]), int(shared_s[best]))


def _best(scores: np.ndarray, shifts: np.ndarray) -> int:
    """The place of the highest score. Of those that are all but equal, the smallest shift wins."""
    return int(np.argmax(scores - 1e-5 * np.abs(scores).max() * np.abs(shifts) - 1e-9 * np.abs(shifts)))


def _closeness(first: np.ndarray, second: np.ndarray, around_s: int, within_s: int) -> np.ndarray:
    """At each offset, a count of the seconds in which two heart rates agree. A near miss counts in part."""
    step = -(-len(first) // MAX_COMPARED)
    padded = shifted(second.astype(np.float32), around_s + within_s, len(first) + 2 * within_s)
    apart = np.abs(sliding_window_view(padded, len(first))[::-1, ::step] - first[::step].astype(np.float32))
    return step * np.nansum(np.exp(-apart / CLOSE_BPM), axis=1, dtype=float)


def match_level(first: np.ndarray, second: np.ndarray, around_s: int, within_s: int) -> LevelMatch:
    """The offset, at most `within_s` from `around_s`, at which two heart rates agree for longest."""
    reach_s = within_s + ELSEWHERE_S[1]
    shifts, scores = np.arange(-reach_s, reach_s + 1), _closeness(first, second, around_s, reach_s)
    best = _best(np.where(np.abs(shifts) <= within_s, scores, 0.0), shifts)
    offset_s, distance_s = around_s + int(shifts[best]), np.abs(shifts - shifts[best])
    apart = np.abs(first - shifted(second, offset_s, len(first)))
    close = (apart[np.isfinite(apart)] <= CLOSE_BPM) * 1.0
    if len(close) < MIN_SHARED_S:
        return LevelMatch(offset_s, 0.0, 0.0, 0.0)
    by_chance = scores[(distance_s >= ELSEWHERE_S[0]) & (distance_s <= ELSEWHERE_S[1])].mean()
    best_close = moving_mean(close, min(STRETCH_S, len(close) - 1) | 1).max()
    contrast = (scores[best] - by_chance) / np.sqrt(len(close))
    return LevelMatch(offset_s, float(close.mean()), float(best_close), float(contrast))


def delay_s(reading: np.ndarray, reference: np.ndarray, within_s: int = 2 * MAX_DELAY_S) -> float:
    """By how many seconds one 1 Hz heart rate trails another. NaN if they match at no delay."""
    course = match_course(reading, reference, 0, within_s)
    if course.correlation >= SIDE_BY_SIDE:
        return course.offset_s
    level = match_level(reading, reference, 0, within_s)
    return level.offset_s if level.is_one_heart() else np.nan


def drops_out_more(reading: np.ndarray, other: np.ndarray) -> bool:
    """Whether one of two aligned heart rates is missing clearly more often than the other."""
    both = np.flatnonzero(np.isfinite(reading + other))
    if len(both) < MIN_SHARED_S:
        return False
    shared = slice(both[0], both[-1] + 1)
    return bool(np.isnan(reading[shared]).mean() - np.isnan(other[shared]).mean() > MANY_DROPOUTS)


def _may_be_sharper(reading: np.ndarray, other: np.ndarray) -> bool:
    """Whether the quick changes of `reading` can be the heart's own, and not a poor sensor's noise."""
    change = np.diff(reading)
    is_noise = np.nansum(change[1:] * change[:-1]) <= NOISY * np.nansum(change**2)
    return not (is_noise or drops_out_more(reading, other))


def without_delay(first: np.ndarray, second: np.ndarray, offset_s: int) -> int:
    """The offset of two heart rates, without the delay of a sensor that smooths.

    A watch trails a strap by up to 20 s, which would be taken for an error of its clock. So each reading is
    smoothed in turn until it looks most like the other, and they are matched again near `offset_s`.
    """
    moved, shifts = shifted(second, offset_s, len(first)), np.arange(-MAX_DELAY_S, MAX_DELAY_S + 1)
    trials = [(first, second, 0)]
    if _may_be_sharper(moved, first):
        trials += [(first, delayed(second, tau_s), -OPTICAL_DELAY_S) for tau_s in SMOOTHING_S]
    if _may_be_sharper(first, moved):
        trials += [(delayed(first, tau_s), second, OPTICAL_DELAY_S) for tau_s in SMOOTHING_S]
    fits = [(_closeness(ours, theirs, offset_s, MAX_DELAY_S), extra_s) for ours, theirs, extra_s in trials]
    scores, extra_s = max(fits, key=lambda fit: fit[0].max() / (MIN_GAIN if fit[1] else 1))
    return offset_s + int(shifts[_best(scores, shifts)]) + extra_s
