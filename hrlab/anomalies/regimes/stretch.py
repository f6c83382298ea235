"""A stretch of heart rate that may be a fault, and what can be measured of it: its size, its edges and its rhythm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hrlab.anomalies.regimes.extent import STEP_S
from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.regimes.glitches import MAX_SPIKE_S
from hrlab.anomalies.regimes.judgement import REGIMES, Judgement
from hrlab.anomalies.regimes.shifts import DROP_BPM, MAX_SAMPLE_S, STEP_SHARE, Leap, leaps, net_size_bpm
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, rhythm, swings, typical
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import spans

RHYTHMS = {1.0: "the cadence", 0.5: "half the cadence", 2.0: "twice the cadence"}
EXACT_BPM, NEAR_BPM = 4.0, 12.0  # two heart rates this close match beyond doubt, and roughly
FAR_BPM = 20.0  # a model is seldom this wrong within a workout whose level it knows
ABRUPT_BPM = 25.0  # effort hardly ever moves a heart this far within some twenty seconds
VAGAL_BPM = 100.0  # but below this, a heart changes its rate within a few beats
INSTANT_SHARE = 0.8  # a step is a leap if this share of it lies between two samples
CHANCE_SDS = 2.0  # a correlation of this many standard errors is no chance
MIN_DROPOUTS = 3  # a sensor that loses the pulse this often in one stretch is struggling


@dataclass
class Stretch:
    """Seconds of a workout that the network doubts. The arrays that it is given cover the whole workout."""

    span: slice
    confidence: float  # the highest probability of a fault that lasts some seconds
    drop: Leap | None  # if it is a shift, the drop that begins it
    workout: Workout
    expectation: Expectation
    judgement: Judgement
    estimate: np.ndarray  # (T,) bpm, the true heart rate as the sound seconds suggest it
    estimate_sd: np.ndarray  # (T,) bpm
    at_rest: np.ndarray  # (T,) bool, where the athlete has been without effort for minutes

    @cached_property
    def hr(self) -> np.ndarray:
        """The reading in its seconds, in bpm."""
        return self.workout.hr[self.span].astype(float)

    @cached_property
    def expected(self) -> np.ndarray:
        """The estimate in its seconds, in bpm."""
        return self.estimate[self.span]

    @cached_property
    def excess_bpm(self) -> float:
        """The median of the reading less the estimate."""
        return typical(self.hr - self.expected)

    def _leap(self, edge_s: int, direction: float) -> Leap | None:
        """The change between two samples, near an edge, that holds most of the error."""
        first, reach_s = max(edge_s - MAX_SAMPLE_S - STEP_S, 0), 2 * STEP_S
        min_bpm = STEP_SHARE * (DROP_BPM if self.drop else abs(self.excess_bpm))
        near = leaps(self.workout.hr[first : edge_s + MAX_SAMPLE_S + STEP_S], min_bpm)
        found = (Leap(first + a, first + b, size) for a, b, size in near if size * direction > 0)
        found = (leap for leap in found if leap.before_s - reach_s <= edge_s <= leap.after_s + reach_s)
        return min(found, key=lambda leap: abs(leap.before_s - edge_s), default=None)

    @cached_property
    def _edges(self) -> list[tuple[int, float]]:
        """The second of the start and of the end, each with the direction in which the reading moves there."""
        up = -1.0 if self.drop else float(np.sign(self.excess_bpm))
        return [(self.span.start, up), (self.span.stop, -up)]

    @cached_property
    def leaps(self) -> list[Leap | None]:
        """The leap that it begins with and the one that it ends with, where it has them."""
        start, end = (self._leap(*edge) if 0 < edge[0] < len(self.workout) else None for edge in self._edges)
        return [self.drop or start, end]

    def _sides(self, edge_s: int, direction: float, leap: Leap | None) -> tuple[float, float]:
        """The reading before and after the steepest change near an edge, or on the two sides of its leap."""
        if not 0 < edge_s < len(self.workout):
            return np.nan, np.nan
        hr = self.workout.hr
        seconds = np.arange(edge_s - 2 * STEP_S, edge_s + 2 * STEP_S)
        near = np.where((seconds >= 0) & (seconds < len(hr)), hr.take(seconds, mode="clip"), np.nan)
        windows = near[np.arange(2 * STEP_S + 1)[:, None] + np.arange(2 * STEP_S)]
        change = np.nansum(windows[:, STEP_S : -STEP_S // 2] - windows[:, STEP_S // 2 : STEP_S], axis=1)
        window = windows[(direction * change).argmax() if change.any() else STEP_S]
        before, after = typical(window[: STEP_S // 2]), typical(window[-STEP_S // 2 :])
        if leap and (leap is self.drop or not abs(leap.size_bpm) < INSTANT_SHARE * abs(after - before)):
            after = float(hr[leap.after_s])
            before = after - net_size_bpm(leap, hr, self.expectation.hr)
        return before, after

    @cached_property
    def sides_bpm(self) -> list[tuple[float, float]]:
        """For the start and then the end: the reading just outside and just inside. NaN where there is none."""
        start, end = (self._sides(*edge, leap) for edge, leap in zip(self._edges, self.leaps, strict=True))
        return [start, end[::-1]]

    @cached_property
    def steps(self) -> list[bool]:
        """Whether it begins with a step, and whether it ends with one."""
        return [
            bool((inside - outside) * np.sign(self.excess_bpm) > STEP_SHARE * abs(self.excess_bpm))
            for outside, inside in self.sides_bpm
        ]

    @cached_property
    def nearest_rhythm(self) -> tuple[float, float]:
        """How far the reading usually is from the legs' rhythm, and the multiple of it that is nearest."""
        rate = rhythm(self.workout)[self.span]
        rate = np.where(rate >= MIN_RHYTHM_RPM, rate, np.nan)
        return min((typical(np.abs(self.hr - multiple * rate), np.inf), multiple) for multiple in RHYTHMS)

    @cached_property
    def follows_rhythm(self) -> bool:
        """Whether the reading rises and falls with the legs' rhythm, more closely than chance allows."""
        apart_bpm, multiple = self.nearest_rhythm
        rate = multiple * rhythm(self.workout)[self.span]
        is_near = np.abs(self.hr - rate) <= NEAR_BPM
        is_near[:STEP_S] = is_near[-STEP_S:] = False  # the edges would outweigh all else
        hr, rate = (swings(np.where(is_near, each, np.nan), 2 * STEP_S)[is_near] for each in (self.hr, rate))
        correlation = hr @ rate / (np.linalg.norm(hr) * np.linalg.norm(rate) + 1e-9)
        return bool(apart_bpm == 0 or correlation * np.sqrt(len(hr) / HEART_S) >= CHANCE_SDS)

    def share(self, *kinds: str) -> float:
        """How much of the network's vote for a fault goes to these kinds."""
        return float(sum(self._votes[REGIMES.index(kind)] for kind in kinds) / self._votes[1:].sum())

    @cached_property
    def _votes(self) -> np.ndarray:
        return self.judgement.regimes[:, self.span].sum(1)

    @property
    def is_brief(self) -> bool:
        """Whether it is no longer than a spike."""
        return len(self.hr) <= MAX_SPIKE_S

    @cached_property
    def is_patchy(self) -> bool:
        """Whether the sensor keeps dropping out here, and at over twice the rate of the rest of the workout."""
        starts = spans(np.isnan(self.workout.hr) & ~self.workout.paused)[:, 0]
        inside = np.count_nonzero((starts >= self.span.start) & (starts < self.span.stop))
        rest_s = len(self.workout) - len(self.hr)
        return bool(inside >= MIN_DROPOUTS and inside * rest_s > 2 * (len(starts) - inside) * len(self.hr))

    @property
    def has_an_abrupt_edge(self) -> bool:
        """Whether it begins or ends faster than a working heart can change."""
        return bool((np.abs(np.diff(np.maximum(self.sides_bpm, VAGAL_BPM))) >= ABRUPT_BPM).any())
