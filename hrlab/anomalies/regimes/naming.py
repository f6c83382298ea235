"""An episode as a finding: the network's name for it is checked against the reading, and the evidence is worded."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.episodes import Episode
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, rhythm, typical
from hrlab.workouts import Workout

FACTORS = {"half": 0.5, "double": 2.0}
RHYTHMS = {1.0: "the cadence", 0.5: "half the cadence", 2.0: "twice the cadence"}
NEAR_RHYTHM_BPM = 12.0  # real locks wander this far
MAX_SPIKE_S = 20
STEP_S, STEP_SHARE = 12, 0.6  # an edge is a step if this share of the error comes or goes within this time
INSTANT_SHARE = 0.8  # of a step, in one second
MAX_SEAM_BPM, EXACT_SEAM_BPM = 12.0, 3.0  # between an undone reading and its trusted neighbours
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

    @cached_property
    def hr(self) -> np.ndarray:
        return self.workout.hr[self.episode.span].astype(float)

    @cached_property
    def expected(self) -> np.ndarray:
        return self.estimate[self.episode.span]

    @cached_property
    def excess_bpm(self) -> float:
        return typical(self.hr - self.expected)

    def _sides(self, edge_s: int) -> tuple[float, float]:
        """The reading before and after an edge: in the very seconds beside it, if the change is that quick."""
        padded = np.pad(self.workout.hr, STEP_S, constant_values=np.nan)
        before, after = np.split(padded[edge_s : edge_s + 2 * STEP_S].astype(float), 2)
        settled = typical(before[: STEP_S // 2]), typical(after[STEP_S // 2 :])
        is_instant = abs(after[0] - before[-1]) >= INSTANT_SHARE * abs(settled[1] - settled[0])
        return (before[-1], after[0]) if is_instant else settled

    @cached_property
    def sides_bpm(self) -> list[tuple[float, float]]:
        """For the start and then the end: the reading just outside and just inside. NaN where there is none."""
        return [self._sides(self.episode.start_s), self._sides(self.episode.end_s)[::-1]]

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

    def _factor_fits(self, factor: float) -> bool:
        seams = self._seams_bpm(factor)
        return bool(np.isnan(seams).all() or (seams <= MAX_SEAM_BPM).any())

    @property
    def _is_plateau(self) -> bool:
        is_steady = np.ptp(np.nanquantile(self.hr, [0.2, 0.8])) < PLATEAU_SPREAD * self.excess_bpm
        return (
            self.steps[0] and typical(self.hr) >= PLATEAU_BPM and (is_steady or self.episode.kind == "offset")
        )

    @cached_property
    def kind(self) -> str:
        kind, plain = self.episode.kind, "high" if self.excess_bpm > 0 else "low"
        if kind == "cadence_lock" and self.nearest_rhythm[0] <= NEAR_RHYTHM_BPM:
            return kind
        if len(self.hr) <= MAX_SPIKE_S and kind != "lag":
            return "spike"
        if kind in ("stuck", "lag") or (kind in FACTORS and self._factor_fits(FACTORS[kind])):
            return kind
        if (self._seams_bpm(FACTORS["half"]) <= EXACT_SEAM_BPM).all():
            return "half"
        if kind == "dry_strap" and self.episode.start_s <= DRY_BEGINS_BY_S:
            return kind
        if self.excess_bpm > 0 and self._is_plateau:
            return "plateau"
        if kind in ("offset", *FACTORS) and any(self.steps):
            return "offset"
        return "suspect" if kind == "suspect" else plain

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
