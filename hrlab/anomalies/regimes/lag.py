"""A sensor that falls behind a rapid rise: a stretch that follows a slower copy of the expected heart rate.

A lag has no sharp signature, so it is decoded apart from the other regimes. For each slower copy, the best
stretch is the largest sum of the log-likelihood gained each second, plus what its two edges explain. Real
hearts are slow at times too, so a logistic regression then weighs that stretch's signs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import expit

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.signals import delayed, interpolated, low_pass, own_dynamics, surprise, swings
from hrlab.workouts.spans import spans

DELAYS_S, TIME_CONSTANTS_S = (15, 28, 42, 60), (25, 50)
IS_LOW_PASS = np.repeat([0, 1], [len(DELAYS_S), len(TIME_CONSTANTS_S)])[:, None]
SMOOTHED_TURNS, BRISK_BPM_A_SECOND = 0.3, 0.15  # a low-pass leaves this share of the changes of direction
STEP_S, KEPT = 5, 0.88  # errors are compared this far apart, when this share of the earlier one is left
CATCH_UPS_S = (1, 4, 10, 20)
MIN_S, MAX_S = 30, 600
USUAL_HOLD_S, NEAR_TOP_BPM = 12, 10.0
MIN_SCORE, MIN_RISE_BPM, MIN_SAG_BPM = 2.0, 8.0, 2.5
MIN_TELLTALE, REPAIR_TELLTALE, SURE_TELLTALE = 2.0, 3.5, 5.0


class Signs(NamedTuple):
    """What speaks for a lag in one stretch. The first six come from log-likelihood ratios."""

    fit: float
    hold: float
    smooth: float
    fall_behind: float
    catch_up: float
    jump: float  # the catch-up, if it takes one second
    sag_bpm: float  # of the error, below the line between its two ends
    rise_bpm: float
    expected_rise_bpm: float
    log_turns: float  # changes of direction, over the workout's usual number
    log_duration: float
    fall_bpm: float  # of the reading: a rest that the model missed is no lag
    deficit_bpm: float  # the mean of expected heart rate less its slower copy
    unrecorded: float  # the share of the stretch, and of the half minute before it
    at_top: float  # the share of the stretch that is near the highest reading of the workout
    log_rivals: float  # the scores of the other stretches, an hour: many say that the model is wrong

    @property
    def telltale(self) -> float:
        """The signs that only a sensor gives: a heart near its maximum is slow and smooth too."""
        return self.fall_behind + max(self.catch_up, 0) + 2 * self.hold


# Fitted by experiments/fault_lag_weights.py.
WEIGHTS, INTERCEPT = (
    Signs(
        fit=1.405,
        hold=2.133,
        smooth=-0.122,
        fall_behind=0.183,
        catch_up=0.061,
        jump=0.402,
        sag_bpm=0.11,
        rise_bpm=-0.004,
        expected_rise_bpm=0.016,
        log_turns=-2.048,
        log_duration=-0.388,
        fall_bpm=-0.1,
        deficit_bpm=-0.019,
        unrecorded=-2.539,
        at_top=-2.805,
        log_rivals=-1.5,
    ),
    3.95,
)


class Candidate(NamedTuple):
    start_s: int
    end_s: int
    lag_s: int
    signs: Signs


def _usual(change: np.ndarray) -> float:
    return max(float(np.minimum(np.abs(change), 10).mean()), 0.55)


def _edge(hr: np.ndarray, error: np.ndarray, over_s: int, size: np.ndarray) -> np.ndarray:
    """What a step of about `size` explains of the error's change in the `over_s` after each second."""
    change = np.append(error[over_s:], np.full(over_s, error[-1])) - error
    scale = _usual(change)
    wide = scale + 1.5 + 0.35 * np.abs(size)
    recorded = np.convolve(np.isnan(hr), np.ones(over_s + 1))[over_s:] == 0
    return np.where(
        recorded, surprise(change, scale) - surprise(change - size, wide) - np.log(wide / scale), -3
    )


def _holds(hr: np.ndarray) -> np.ndarray:
    """The gain a second from readings that repeat for longer than usual."""
    gain, runs = np.zeros(len(hr)), spans(np.diff(hr, prepend=np.nan) == 0)
    lengths = runs[:, 1] - runs[:, 0]
    usual_s = max(np.quantile(lengths, 0.97) if len(runs) else 0, USUAL_HOLD_S)
    for start, end in runs[lengths > usual_s]:
        gain[start:end] = 1.5 / usual_s * (1 - usual_s / (end - start))
    return gain


def _turns(hr: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the reading changes direction, and how often it should: seldom while effort is changing."""
    change = np.diff(hr, prepend=np.nan)
    moves, turns = np.flatnonzero(np.abs(change) > 0), np.zeros(len(hr))
    turns[moves[1:]] = np.diff(np.sign(change[moves])) != 0
    steadiness = np.isfinite(hr) / (1 + (np.gradient(expected) / BRISK_BPM_A_SECOND) ** 2)
    return turns, steadiness * turns.sum() / steadiness.sum()


class _Search:
    """The gains of each of K slower copies at each second, as (K, T) arrays."""

    def __init__(self, hr: np.ndarray, expected: np.ndarray) -> None:
        self.hr, self.expected = interpolated(hr), own_dynamics(hr, expected)
        self.error = interpolated(swings(hr - self.expected))
        self.turns, self.usual_turns = _turns(hr, self.expected)
        self.smooth = (1 - SMOOTHED_TURNS) * self.usual_turns + np.log(SMOOTHED_TURNS) * self.turns
        slower = [delayed(self.expected, delay) for delay in DELAYS_S]
        deficit = self.expected - np.stack(slower + [low_pass(self.expected, t) for t in TIME_CONSTANTS_S])
        self.deficit, self.known, self.top_bpm = deficit, np.isfinite(hr), np.nanquantile(hr, 0.995)
        self.fit = self._fit(self.known, deficit)
        self.hold = _holds(hr) * (deficit[0] > 1)
        self.fall_behind = np.maximum(_edge(hr, self.error, 1, -deficit) - 1.7, 0)
        self.catch_ups = np.stack([_edge(hr, self.error, over_s, deficit) - 0.7 for over_s in CATCH_UPS_S])
        self.catch_ups[1:, deficit <= 0] = -3  # a late fall is what a tired heart does
        self.catch_up = np.maximum(self.catch_ups.max(0), -1 - np.abs(deficit) / 5)

    def _fit(self, known: np.ndarray, deficit: np.ndarray) -> np.ndarray:
        innovation = self.error - KEPT * delayed(self.error, STEP_S)
        explained = deficit - KEPT * delayed(deficit.T, STEP_S).T
        scale = _usual(innovation[known])
        gain = (surprise(innovation, scale) - surprise(innovation + explained, scale)) / STEP_S
        return np.where(known & delayed(known, STEP_S), gain, -0.1) - 0.01

    def best_first(self) -> Iterator[tuple[float, int, int, int]]:
        """The score, copy, first second and last second of stretches that do not overlap."""
        total, width = np.cumsum(self.fit + self.hold + IS_LOW_PASS * self.smooth, 1), MAX_S - MIN_S + 1
        opening = self.fall_behind - total
        best_opening = maximum_filter1d(opening, width, 1, mode="nearest", origin=(width - 1) // 2)
        scores = (total + self.catch_up)[:, MIN_S:] + best_opening[:, :-MIN_S]
        copy, score = np.pad(scores.argmax(0), (MIN_S, 0)), np.pad(scores.max(0), (MIN_S, 0))
        taken = np.zeros(len(score), bool)
        while (best := score[last := int(score.argmax())]) > MIN_SCORE:
            earliest = max(last - MAX_S, 0)
            first = earliest + int(opening[copy[last], earliest : last - MIN_S + 1].argmax())
            score[first : last + MIN_S] = 0
            if not taken[first:last].any():
                taken[first : last + max(CATCH_UPS_S)] = True
                yield best, copy[last], first, last

    def candidate(self, copy: int, first: int, last: int, rivals: float) -> Candidate:
        catch_ups, span = self.catch_ups[:, copy, last], slice(first, last)
        end = min(last + (CATCH_UPS_S[catch_ups.argmax()] if catch_ups.max() > 0 else 1), len(self.hr) - 1)
        signs = Signs(
            np.arcsinh(self.fit[copy, span].sum() / 3),
            max((self.hold[span][a:b].sum() for a, b in spans(self.hold[span] > 0)), default=0.0),
            max(self.smooth[span].sum(), 0),
            self.fall_behind[copy, first],
            self.catch_up[copy, last],
            max(self.catch_ups[0, copy, last], 0),
            min((self.error[first] + self.error[end]) / 2 - self.error[span].mean(), 15),
            min(self.hr[first : end + STEP_S].max() - self.hr[first : first + MIN_S].min(), 50),
            (self.expected[span] - np.minimum.accumulate(self.expected[span])).max(),
            np.log((self.turns[span].sum() + 1) / (self.usual_turns[span].sum() + 1)),
            np.log(last - first),
            min(self.hr[max(first - STEP_S, 0)] - self.hr[span].min(), 25),
            min(self.deficit[copy, span].mean(), 15),
            1 - self.known[max(first - MIN_S, 0) : end].mean(),
            np.mean(self.hr[span] > self.top_bpm - NEAR_TOP_BPM),
            np.log1p(rivals * 3600 / self.known.sum()),
        )
        return Candidate(first + 1, end, (DELAYS_S + TIME_CONSTANTS_S)[copy], signs)


def _is_plausible(signs: Signs) -> bool:
    """A better fit is not enough, and a long or shallow stretch needs more than a short, deep one."""
    rises = min(signs.rise_bpm, signs.expected_rise_bpm) >= MIN_RISE_BPM
    sags = max(signs.sag_bpm, signs.jump) >= MIN_SAG_BPM
    is_behind = signs.log_duration <= np.log(MAX_S / 3) or signs.deficit_bpm >= MIN_SAG_BPM
    needed = MIN_TELLTALE if sags and is_behind else SURE_TELLTALE
    return rises and signs.sag_bpm > -MIN_SAG_BPM and signs.telltale + signs.smooth / 4 >= needed


def candidates(hr: np.ndarray, expected: np.ndarray) -> list[Candidate]:
    """Stretches that may lag. `hr` is NaN where it is missing or has another fault."""
    if np.isfinite(hr).sum() < 4 * MIN_S:
        return []
    search = _Search(hr.astype(float), expected.astype(float))
    stretches = list(search.best_first())
    total = sum(score for score, *_ in stretches)
    found = [search.candidate(copy, first, last, total - score) for score, copy, first, last in stretches]
    return [candidate for candidate in found if _is_plausible(candidate.signs)]


def find_lags(hr: np.ndarray, expected: np.ndarray) -> list[Finding]:
    """A lag that could be the heart's own is reported, and left as it is."""
    findings = []
    for start, end, lag_s, signs in candidates(hr, expected):
        evidence = (
            f"Effort calls for a rise of {signs.expected_rise_bpm:.0f} bpm, which the reading follows "
            f"about {lag_s} s later than in the rest of the workout."
        )
        confidence = float(expit(np.dot(WEIGHTS, signs) + INTERCEPT))
        is_sensor = bool(signs.telltale >= max(REPAIR_TELLTALE, (end - start) / MIN_S))
        findings.append(Finding("hr", "lag", start, end, confidence, evidence, repaired=is_sensor))
    return findings
