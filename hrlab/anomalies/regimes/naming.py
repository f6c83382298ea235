"""An episode as a finding: the network's name for it is checked against the reading, and the evidence is worded."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.episodes import Episode
from hrlab.anomalies.regimes.glitches import MAX_SPIKE_S
from hrlab.anomalies.regimes.shifts import DROP_BPM, Leap, leaps
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, rhythm, typical
from hrlab.workouts import Workout

FACTORS = {"half": 0.5, "double": 2.0}
RHYTHMS = {1.0: "the cadence", 0.5: "half the cadence", 2.0: "twice the cadence"}
NAMED_SHARE, POSSIBLE_SHARE = (
    0.5,
    0.25,
)  # of the network's vote: enough alone, and enough beside a sign in the reading
ON_RHYTHM_BPM, NEAR_RHYTHM_BPM = 3.0, 12.0  # a lock beyond doubt, and as far as real ones wander
EXACT_RHYTHM_BPM = 1.0  # for a shift, which often lands near half a runner's step rate by chance
ONE_SIDED_BPM = 12.0  # a stretch that is off by less on the whole is neither low nor high
PLATEAU_RISE_BPM = 25.0  # within some twenty seconds, which effort hardly ever causes
STEP_S, STEP_SHARE = 12, 0.6  # an edge is a step if this share of the error comes or goes within this time
INSTANT_SHARE = 0.8  # of a step, between two samples
MAX_SEAM_BPM, EXACT_SEAM_BPM = 12.0, 4.0  # between an undone reading and its trusted neighbours
PLATEAU_BPM, PLATEAU_SPREAD = (
    140.0,
    0.5,
)  # a fast rhythm is at least this, and varies by this share of its excess
DRY_BEGINS_BY_S = 300
RHYTHM_NOTE = "No sensor fault explains it, and a real change of rhythm looks the same, so it is unchanged."


@dataclass
class Stretch:
    """An episode, with the reading and the estimate of the truth that go with it."""

    episode: Episode
    workout: Workout
    estimate: np.ndarray  # (T,) bpm, from outside the episodes
    forecast: np.ndarray  # (T,) bpm, from effort alone

    @cached_property
    def hr(self) -> np.ndarray:
        return self.workout.hr[self.episode.span].astype(float)

    @cached_property
    def expected(self) -> np.ndarray:
        return self.estimate[self.episode.span]

    @cached_property
    def excess_bpm(self) -> float:
        return typical(self.hr - self.expected)

    def _leap(self, edge_s: int, direction: float) -> Leap | None:
        """The change between two samples, near an edge, that holds most of the error."""
        first = max(edge_s - 2 * STEP_S, 0)
        near = leaps(self.workout.hr[first : edge_s + 2 * STEP_S], STEP_SHARE * abs(self.excess_bpm))
        found = (Leap(first + a, first + b, size) for a, b, size in near if size * direction > 0)
        return min(found, key=lambda leap: abs(leap.before_s - edge_s), default=None)

    def _sides(self, edge_s: int, direction: float) -> tuple[float, float]:
        """The reading before and after the steepest change near an edge; the very samples, if it is a leap.

        The sample before a leap is moved on by what the heart was expected to do meanwhile.
        """
        if not 0 < edge_s < len(self.workout):
            return np.nan, np.nan
        near = np.pad(self.workout.hr, 2 * STEP_S, constant_values=np.nan)[edge_s : edge_s + 4 * STEP_S]
        windows = sliding_window_view(near.astype(float), 2 * STEP_S)
        change = np.nan_to_num(windows[:, STEP_S : -STEP_S // 2] - windows[:, STEP_S // 2 : STEP_S]).sum(1)
        window = windows[(direction * change).argmax() if change.any() else STEP_S]
        before, after = typical(window[: STEP_S // 2]), typical(window[-STEP_S // 2 :])
        leap = self._leap(edge_s, direction)
        if leap and not abs(leap.size_bpm) < INSTANT_SHARE * abs(after - before):
            own_bpm = self.forecast[leap.after_s] - self.forecast[leap.before_s]
            return float(self.workout.hr[leap.before_s] + own_bpm), float(self.workout.hr[leap.after_s])
        return before, after

    @cached_property
    def sides_bpm(self) -> list[tuple[float, float]]:
        """For the start and then the end: the reading just outside and just inside. NaN where there is none."""
        up = np.sign(self.excess_bpm)
        return [self._sides(self.episode.start_s, up), self._sides(self.episode.end_s, -up)[::-1]]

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
        rate = rhythm(self.workout)[self.episode.span]
        rate = np.where(rate >= MIN_RHYTHM_RPM, rate, np.nan)
        return min((typical(np.abs(self.hr - multiple * rate), np.inf), multiple) for multiple in RHYTHMS)

    def _seams_bpm(self, factor: float) -> np.ndarray:
        return np.array([abs(inside / factor - outside) for outside, inside in self.sides_bpm])

    def _share(self, *kinds: str) -> float:
        return sum(self.episode.shares[kind] for kind in kinds)

    def _is_locked(self) -> bool:
        reach_bpm = NEAR_RHYTHM_BPM if self._share("cadence_lock") >= POSSIBLE_SHARE else ON_RHYTHM_BPM
        apart_bpm, multiple = self.nearest_rhythm
        lands_there = self.episode.is_shift and multiple < 1
        return apart_bpm <= (EXACT_RHYTHM_BPM if lands_there else reach_bpm)

    def _is_scaled(self, kind: str) -> bool:
        """Undone, it meets its neighbours: exactly, or roughly if the network takes it for that kind."""
        seams = self._seams_bpm(FACTORS[kind])
        seams = seams[np.isfinite(seams)]
        if self._share(kind) >= NAMED_SHARE:
            return not len(seams) or seams.min() <= MAX_SEAM_BPM
        is_possible = len(seams) == 2 or self._share(kind) >= POSSIBLE_SHARE
        return is_possible and len(seams) > 0 and seams.max() <= EXACT_SEAM_BPM

    def _is_plateau(self) -> bool:
        outside, inside = self.sides_bpm[0]
        is_abrupt = self.steps[0] or inside - outside >= PLATEAU_RISE_BPM
        is_steady = np.ptp(np.nanquantile(self.hr, [0.2, 0.8])) < PLATEAU_SPREAD * self.excess_bpm
        return is_abrupt and typical(self.hr) >= PLATEAU_BPM and (is_steady or self._is_offset())

    def _is_offset(self) -> bool:
        """A wrist sensor that has lost the pulse takes seconds to leave it, so a step within one is a shift."""
        jumps = np.abs(np.diff(self.workout.hr, prepend=np.nan, append=np.nan))
        is_instant = np.fmax(*jumps[[self.episode.start_s, self.episode.end_s]]) >= INSTANT_SHARE * abs(
            self.excess_bpm
        )
        is_a_drop = self.steps[0] and self.excess_bpm <= -DROP_BPM
        return any(self.steps) and bool(
            is_instant or is_a_drop or self._share("offset", *FACTORS) >= POSSIBLE_SHARE
        )

    @cached_property
    def kind(self) -> str:
        """The first that applies."""
        is_brief, is_high = len(self.hr) <= MAX_SPIKE_S, self.excess_bpm > 0
        is_early = self.episode.start_s <= DRY_BEGINS_BY_S
        signs = (
            (
                "stuck",
                lambda: self._share("stuck") >= NAMED_SHARE or (not is_brief and np.nanstd(self.hr) == 0),
            ),
            ("lag", lambda: self._share("lag") >= NAMED_SHARE),
            ("spike", lambda: is_brief),
            ("cadence_lock", lambda: self._share("cadence_lock") >= NAMED_SHARE and self._is_locked()),
            ("half", lambda: self._is_scaled("half")),
            ("double", lambda: self._is_scaled("double")),
            ("cadence_lock", self._is_locked),
            ("dry_strap", lambda: is_high and is_early and self._share("dry_strap") >= POSSIBLE_SHARE),
            ("plateau", lambda: is_high and self._is_plateau()),
            ("offset", self._is_offset),
            ("high" if is_high else "low", lambda: abs(self.excess_bpm) >= ONE_SIDED_BPM),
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
            case "plateau":
                return f"The reading jumps to about {typical(self.hr):.0f} bpm {lasting}, {against}. {RHYTHM_NOTE}"
            case "lag":
                return f"The reading falls behind a rise that effort calls for, {lasting}."
            case "dry_strap":
                return f"{averages} early in the workout and reaches {np.nanmax(self.hr):.0f}, {against}."
        edges = [name for name, is_step in zip(("begins", "ends"), self.steps, strict=True) if is_step]
        return f"{averages}, {against}" + (f", and {' and '.join(edges)} with a step." if edges else ".")

    def finding(self) -> Finding:
        episode = self.episode
        finding = Finding(
            "hr", self.kind, episode.start_s, episode.end_s, episode.confidence, self._evidence()
        )
        offset_bpm = self.offset_bpm if self.kind == "offset" else np.nan
        return replace(finding, factor=FACTORS.get(self.kind, np.nan), offset_bpm=offset_bpm, repaired=False)
