"""A stretch of heart rate that may be a fault: the signs in its reading, its name, and the wording of its evidence."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.extent import STEP_S
from hrlab.anomalies.regimes.glitches import MAX_SPIKE_S, shows_a_freeze
from hrlab.anomalies.regimes.ground import is_light_work, resting
from hrlab.anomalies.regimes.judgement import REGIMES, Judgement
from hrlab.anomalies.regimes.shifts import DROP_BPM, MAX_SAMPLE_S, STEP_SHARE, Leap, leaps, net_size_bpm
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, interpolated, rhythm, typical
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.spans import spans

FACTORS = {"half": 0.5, "double": 2.0}
RHYTHMS = {1.0: "the cadence", 0.5: "half the cadence", 2.0: "twice the cadence"}
NAMED_SHARE = 0.5  # this share of the network's vote names a fault
POSSIBLE_SHARE = 0.25  # and this share does if the reading shows a sign of that fault
EXACT_BPM, NEAR_BPM = 4.0, 12.0  # two heart rates this close match beyond doubt, and roughly
FAR_BPM = 20.0  # a model is seldom this wrong within a workout whose level it knows
ABRUPT_BPM = 25.0  # effort hardly ever moves a heart this far within some twenty seconds
VAGAL_BPM = 100.0  # but below this, a heart changes its rate within a few beats
MAX_FALL_BPM_S = 2.0  # no heart slows faster than this, even when the work stops
INSTANT_SHARE = 0.8  # a step is a leap if this share of it lies between two samples
PLATEAU_BPM = 140.0  # a fast rhythm of the heart is at least this high
DRY_BEGINS_BY_S = 300  # sweat wets a strap within this time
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

    @cached_property
    def hr(self) -> np.ndarray:
        return self.workout.hr[self.span].astype(float)

    @cached_property
    def expected(self) -> np.ndarray:
        return self.estimate[self.span]

    @cached_property
    def excess_bpm(self) -> float:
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
        near = np.pad(hr, 2 * STEP_S, constant_values=np.nan)[edge_s : edge_s + 4 * STEP_S]
        windows = sliding_window_view(near.astype(float), 2 * STEP_S)
        change = np.nan_to_num(windows[:, STEP_S : -STEP_S // 2] - windows[:, STEP_S // 2 : STEP_S]).sum(1)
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

    def _seams_bpm(self, factor: float) -> np.ndarray:
        return np.array([abs(inside / factor - outside) for outside, inside in self.sides_bpm])

    def _share(self, *kinds: str) -> float:
        """How much of the network's vote for a fault goes to these kinds."""
        return float(sum(self._votes[REGIMES.index(kind)] for kind in kinds) / self._votes[1:].sum())

    @cached_property
    def _votes(self) -> np.ndarray:
        return self.judgement.regimes[:, self.span].sum(1)

    @property
    def is_brief(self) -> bool:
        return len(self.hr) <= MAX_SPIKE_S

    @cached_property
    def is_patchy(self) -> bool:
        """Whether the sensor keeps dropping out here, and at over twice the rate of the rest of the workout."""
        starts = spans(np.isnan(self.workout.hr) & ~self.workout.paused)[:, 0]
        inside = np.count_nonzero((starts >= self.span.start) & (starts < self.span.stop))
        rest_s = len(self.workout) - len(self.hr)
        return bool(inside >= MIN_DROPOUTS and inside * rest_s > 2 * (len(starts) - inside) * len(self.hr))

    @cached_property
    def has_a_sensor_shape(self) -> bool:
        """Whether the reading alone, with no expected level, does what a sensor does and a heart does not."""
        is_named_by_shape = self.kind in ("stuck", *FACTORS) or self._is_no_chance_lock()
        return bool(self.drop or is_named_by_shape or self._has_an_abrupt_edge() or self.is_patchy)

    def _has_an_abrupt_edge(self) -> bool:
        return bool((np.abs(np.diff(np.maximum(self.sides_bpm, VAGAL_BPM))) >= ABRUPT_BPM).any())

    def _is_no_chance_lock(self) -> bool:
        """A runner's heart often beats near the step rate, so a lock must be exact or far from the estimate."""
        if self.kind != "cadence_lock":
            return False
        apart_bpm, multiple = self.nearest_rhythm
        reach_bpm = NEAR_BPM if self.expectation.n_history else EXACT_BPM
        return apart_bpm == 0 or (
            multiple >= 1 and apart_bpm <= reach_bpm and abs(self.excess_bpm) >= FAR_BPM
        )

    @property
    def looks_wrong(self) -> bool:
        """Whether the reading shows that this stretch is the wrong one, and not only that something changed.

        A high stretch that only ends with a drop may be right, and the reading after the drop wrong. A small
        step, or a resting level at work, counts only in an athlete whose response is known.
        """
        is_high, last = self.excess_bpm > 0 and self.kind in ("high", "offset"), self.leaps[1]
        if is_high and last and last.size_bpm <= -DROP_BPM and not (self.is_patchy or self.steps[0]):
            return False
        if self.has_a_sensor_shape or not self.expectation.n_history:
            return self.has_a_sensor_shape
        is_resting_level = typical(self.hr) < VAGAL_BPM and self.excess_bpm <= -DROP_BPM
        return any(self.steps) or (is_resting_level and self.is_against_effort)

    @cached_property
    def is_against_effort(self) -> bool:
        """Whether recorded effort calls for another heart rate. A rest allows any, and light work a low one."""
        if not self.expectation.follows_effort:
            return False
        if (drop := self.drop) and -drop.size_bpm > MAX_FALL_BPM_S * (drop.after_s - drop.before_s):
            return True
        allowed = (resting(self.workout) > 0.5) | (is_light_work(self.workout) & (self.excess_bpm < 0))
        return bool(allowed[self.span][np.isfinite(self.hr)].mean() <= 0.5)

    def _is_stuck(self) -> bool:
        is_flat = self._share("stuck") >= NAMED_SHARE or (not self.is_brief and np.nanstd(self.hr) == 0)
        return is_flat and shows_a_freeze(self.workout, len(self.hr))

    def _is_locked(self) -> bool:
        reach_bpm = NEAR_BPM if self._share("cadence_lock") >= POSSIBLE_SHARE else EXACT_BPM
        apart_bpm, multiple = self.nearest_rhythm
        if self.drop and multiple < 1:  # a drop often lands near half a runner's step rate by chance
            reach_bpm = 1
        return apart_bpm <= reach_bpm

    def _is_scaled(self, kind: str) -> bool:
        """Undone, it meets its neighbours: exactly, or roughly if the network takes it for that kind."""
        seams = self._seams_bpm(FACTORS[kind])
        seams = seams[np.isfinite(seams)]
        if self._share(kind) >= NAMED_SHARE:
            return not len(seams) or seams.min() <= NEAR_BPM
        is_possible = len(seams) == 2 or self._share(kind) >= POSSIBLE_SHARE
        return is_possible and len(seams) > 0 and seams.max() <= EXACT_BPM

    def _is_plateau(self) -> bool:
        """High and steady from an abrupt start, or up to an abrupt end if a pause or a gap hides the start."""
        rise, fall = (inside - outside for outside, inside in self.sides_bpm)
        is_hidden = np.isnan(rise) and self.span.start > DRY_BEGINS_BY_S
        is_abrupt = self.steps[0] or (fall if is_hidden else rise) >= ABRUPT_BPM
        is_steady = np.ptp(np.nanquantile(self.hr, [0.2, 0.8])) < self.excess_bpm / 2
        return is_abrupt and typical(self.hr) >= PLATEAU_BPM and (is_steady or self._is_offset())

    @cached_property
    def plateau(self) -> "Stretch | None":
        """The abrupt high plateau that it is, or that lies in it beside other doubtful seconds."""
        if self.excess_bpm > 0 and self._is_plateau():
            return self
        for start, end in spans(interpolated(self.hr - self.expected) >= NEAR_BPM).tolist():
            part = replace(self, span=slice(self.span.start + start, self.span.start + end), drop=None)
            if part.is_brief or not part.excess_bpm >= FAR_BPM:
                continue
            if part._is_plateau() and part._has_an_abrupt_edge() and not part._is_locked():
                return part
        return None

    def _is_offset(self) -> bool:
        """A wrist sensor that has lost the pulse takes seconds to leave it, so a step within one is a shift."""
        jumps = np.abs(np.diff(self.workout.hr, prepend=np.nan, append=np.nan))
        is_instant = np.fmax(*jumps[[self.span.start, self.span.stop]]) >= INSTANT_SHARE * abs(
            self.excess_bpm
        )
        is_a_drop = self.steps[0] and self.excess_bpm <= -DROP_BPM
        return any(self.steps) and bool(
            is_instant or is_a_drop or self._share("offset", *FACTORS) >= POSSIBLE_SHARE
        )

    @cached_property
    def kind(self) -> str:
        """The first that applies."""
        is_high, is_early = self.excess_bpm > 0, self.span.start <= DRY_BEGINS_BY_S
        signs = (
            ("stuck", self._is_stuck),
            ("lag", lambda: self._share("lag") >= NAMED_SHARE),
            ("spike", lambda: self.is_brief),
            ("cadence_lock", lambda: self._share("cadence_lock") >= NAMED_SHARE and self._is_locked()),
            ("half", lambda: self._is_scaled("half")),
            ("double", lambda: self._is_scaled("double")),
            ("cadence_lock", self._is_locked),
            ("dry_strap", lambda: is_high and is_early and self._share("dry_strap") >= POSSIBLE_SHARE),
            ("plateau", lambda: not self.drop and self.plateau is not None),
            ("offset", self._is_offset),
            ("high" if is_high else "low", lambda: abs(self.excess_bpm) >= NEAR_BPM),
        )
        return next((kind for kind, applies in signs if applies()), "suspect")

    @cached_property
    def offset_bpm(self) -> float:
        """The mean size of its steps."""
        sizes = [inside - outside for outside, inside in self.sides_bpm]
        return float(np.mean(sizes, where=self.steps))

    def _evidence(self) -> str:
        lasting, mean, expected = f"for {len(self.hr)} s", np.nanmean(self.hr), self.expected.mean()
        averages, against = (
            f"The reading averages {mean:.0f} bpm {lasting}",
            f"where {expected:.0f} is expected",
        )
        match self.kind:
            case "spike":
                peak = np.nanargmax(np.abs(self.hr - self.expected))
                return f"The reading leaps from about {self.expected[peak]:.0f} to {self.hr[peak]:.0f} bpm {lasting}."
            case "stuck":
                wanted = f"{self.expected.min():.0f} to {self.expected.max():.0f}"
                return f"The reading stays at about {mean:.0f} bpm {lasting}, where {wanted} is expected."
            case "cadence_lock":
                apart, multiple = self.nearest_rhythm
                return f"{averages} and mostly keeps within {max(apart, 1):.0f} of {RHYTHMS[multiple]}, {against}."
            case "offset":
                step = "with a step that effort does not explain"
                return f"The reading is off by a steady {self.offset_bpm:+.0f} bpm {lasting}, {step}."
            case "half" | "double":
                return f"{averages}, about {self.kind} the {expected:.0f} that is expected."
            case "plateau" if high := self.plateau:
                jump = f"The reading jumps to about {typical(high.hr):.0f} bpm for {len(high.hr)} s"
                return f"{jump}, where {high.expected.mean():.0f} is expected."
            case "lag":
                return f"The reading falls behind a rise that effort calls for, {lasting}."
            case "dry_strap":
                return f"{averages} early in the workout and reaches {np.nanmax(self.hr):.0f}, {against}."
        edges = [name for name, is_step in zip(("begins", "ends"), self.steps, strict=True) if is_step]
        return f"{averages}, {against}" + (f", and {' and '.join(edges)} with a step." if edges else ".")

    def finding(self) -> Finding:
        """The stretch as a finding that is only reported."""
        finding = Finding("hr", self.kind, self.span.start, self.span.stop, self.confidence, self._evidence())
        offset_bpm = self.offset_bpm if self.kind == "offset" else np.nan
        return replace(finding, factor=FACTORS.get(self.kind, np.nan), offset_bpm=offset_bpm, repaired=False)
