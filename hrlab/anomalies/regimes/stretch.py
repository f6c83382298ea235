"""A stretch that the network doubts, as a finding. Its kind is checked against the reading, and put into words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.extents import REACH_S, STEP_SHARE, Extent, Step, net_size_bpm
from hrlab.anomalies.regimes.features import SWING_S
from hrlab.anomalies.regimes.glitches import shows_a_freeze
from hrlab.anomalies.regimes.judgement import BY_SHAPE, CLASSES, Judgement
from hrlab.anomalies.repair import undone
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, average, interpolated, rhythm, typical
from hrlab.workouts import Workout

FACTORS = {"half": 0.5, "double": 2.0}
RHYTHMS = {1.0: "the", 0.5: "half the", 1.5: "1.5 times the", 2.0: "twice the"}  # of the cadence, in words
EXACT_BPM, NEAR_BPM = 4.0, 12.0  # two heart rates this close match beyond doubt, and roughly
NAMED_SHARE = 0.5  # this share of the network's vote names a fault
POSSIBLE_SHARE = 0.25  # and this share does if the reading shows a sign of that fault
MAX_SPIKE_S, DRY_BY_S = 20, 300  # sweat wets a strap within the second of these times
ROUGH_BPM, ROUGH_SHARE = 2.0, 0.1  # a median swing of this size leaves this share of the chance of a rhythm
MIN_RHYTHM_S = 5  # a briefer peak is one wrong sample
MAX_HEART_BPM, BRIEF_S = 15.0, 5  # the most by which exertion changes heart rate in this time
STRAY_SHARE = 0.25  # an offset may stray by this share of its size, for this share of the time
SMOOTHING_S = 9  # the running median that is taken of a noisy undone reading


@dataclass
class Stretch:
    """Seconds that may be a fault. The arrays that it is given cover the whole workout."""

    extent: Extent
    workout: Workout
    expected: np.ndarray  # (T,) bpm, from effort alone
    judgement: Judgement
    estimate: np.ndarray  # (T,) bpm, the true heart rate as the sound seconds suggest it
    estimate_sd: np.ndarray  # (T,) bpm

    def __post_init__(self) -> None:
        self.span = self.extent.span
        self.hr = self.workout.hr[self.span].astype(float)
        self.change_bpm = self.hr - self.estimate[self.span]
        self.excess_bpm = typical(self.change_bpm)
        votes = np.where(np.isnan(self.hr), 0, self.judgement.regimes[1:, self.span]).sum(1)
        self.votes = dict(zip(CLASSES[1:], votes / (votes.sum() + 1e-9), strict=False))

    @cached_property
    def steps(self) -> list[tuple[Step, float, float]]:
        """Each step at an edge that holds most of the error, with the reading inside it and its excess there."""
        found, error = [], self.workout.hr - self.expected
        for step, inward in ((self.extent.first, 1), (self.extent.last, -1)):
            excess_bpm = inward * net_size_bpm(step, error) if step else 0.0
            holds_most = excess_bpm * self.excess_bpm > STEP_SHARE * self.excess_bpm**2
            if step and (holds_most or self.extent.is_shift):
                inside_s = step.after_s if inward > 0 else step.before_s
                found.append((step, self.workout.hr[inside_s], excess_bpm))
        return found

    @property
    def offset_bpm(self) -> float:
        """The mean size of the steps, or NaN without any."""
        return average(np.array([excess for _, _, excess in self.steps]))

    @cached_property
    def real(self) -> float:
        """The probability that the excess is a real fast rhythm, which holds its rate and is no exact doubling."""
        size_bpm, high_bpm = np.abs(self.change_bpm), self.change_bpm.clip(min=0)
        is_held = np.count_nonzero(high_bpm >= np.nanmax(high_bpm) - NEAR_BPM) > MIN_RHYTHM_S
        if not is_held or (len(self.steps) == 2 and self._is_scaled("double")):
            return 0.0
        swing_bpm = self.hr - uniform_filter1d(interpolated(self.hr), SWING_S, mode="nearest")
        is_rough = len(self.hr) > 2 * SWING_S and typical(np.abs(swing_bpm)) >= ROUGH_BPM
        real = average(self.judgement.real[self.span] * high_bpm) / (average(size_bpm) + 1e-9)
        return ROUGH_SHARE * real if is_rough else real

    @property
    def is_like_exertion(self) -> bool:
        """Whether it is a high that comes and goes no faster than a heart does under an effort."""
        around = interpolated(self.workout.hr)[max(self.span.start - REACH_S, 0) : self.span.stop + REACH_S]
        change_bpm = np.abs(around[BRIEF_S:] - around[:-BRIEF_S]).max(initial=0)
        return self.excess_bpm > 0 and not np.isnan(self.hr).any() and change_bpm <= MAX_HEART_BPM

    @cached_property
    def nearest_rhythm(self) -> tuple[float, float]:
        """How far the reading usually is from the legs' rhythm, and the multiple of it that is nearest."""
        rate = rhythm(self.workout)[self.span]
        rate = np.where(rate >= MIN_RHYTHM_RPM, rate, np.nan)
        return min((typical(np.abs(self.hr - multiple * rate), np.inf), multiple) for multiple in RHYTHMS)

    def _is_scaled(self, kind: str) -> bool:
        """Undone, it meets its neighbours: exactly, or roughly if the network takes it for that kind."""
        seams_bpm = [abs(inside / FACTORS[kind] - (inside - excess)) for _, inside, excess in self.steps]
        if self.votes[kind] >= NAMED_SHARE:
            return min(seams_bpm, default=0) <= NEAR_BPM
        is_possible = len(seams_bpm) == 2 or self.votes[kind] >= POSSIBLE_SHARE
        return is_possible and max(seams_bpm, default=np.inf) <= EXACT_BPM

    def kind(self) -> str:
        """The first kind of fault that the network's vote and the reading both allow."""
        votes, is_shift, apart_bpm = self.votes, self.extent.is_shift, self.nearest_rhythm[0]
        is_instant = any(step.after_s - step.before_s == 1 for step, _, _ in self.steps)
        is_shifted = is_instant or votes["offset"] + votes["half"] >= POSSIBLE_SHARE
        is_voted_a_lock = votes["cadence_lock"] >= POSSIBLE_SHARE and not is_shift
        is_an_early_high = self.excess_bpm > 0 and self.span.start <= DRY_BY_S
        strays = np.abs(self.change_bpm - self.offset_bpm) > STRAY_SHARE * abs(self.excess_bpm)
        signs = {
            "stuck": votes["stuck"] >= NAMED_SHARE and shows_a_freeze(self.workout, len(self.hr)),
            "lag": votes["lag"] >= NAMED_SHARE,
            "spike": len(self.hr) <= MAX_SPIKE_S and not is_shift,
            "cadence_lock": apart_bpm <= (NEAR_BPM if is_voted_a_lock else 1),
            "half": self._is_scaled("half"),
            "double": self._is_scaled("double"),
            "dry_strap": votes["dry_strap"] >= POSSIBLE_SHARE and is_an_early_high,
            "offset": is_shift or (is_shifted and self.steps and strays.mean() < STRAY_SHARE),
            "high": self.excess_bpm >= NEAR_BPM,
            "low": self.excess_bpm <= -NEAR_BPM,
        }
        return next((kind for kind, applies in signs.items() if applies), "suspect")

    def finding(self, kind: str) -> Finding:
        """A finding of this `kind` that is only reported. Its evidence states what was measured, and no more."""
        estimate, offset_bpm = self.estimate[self.span], np.nan
        reading = f"averages {average(self.hr):.0f} bpm for {len(self.hr)} s"
        against = f"{estimate[np.isfinite(self.hr)].mean():.0f}"
        if kind == "cadence_lock":
            apart_bpm, multiple = self.nearest_rhythm
            reading += (
                f" and is mostly within {max(np.ceil(apart_bpm), 1):.0f} of {RHYTHMS[multiple]} cadence"
            )
        elif kind == "offset":
            offset_bpm = self.offset_bpm
            reading += f" and lies {offset_bpm:+.0f} from the reading beside it"
        elif kind in ("suspect", "spike"):
            reading += f" and is up to {np.nanmax(np.abs(self.change_bpm)):.0f} off"
        elif kind in FACTORS:
            reading += f", about {kind} the true rate"
        elif kind in BY_SHAPE:
            reading = f"keeps between {np.nanmin(self.hr):.0f} and {np.nanmax(self.hr):.0f} bpm for {len(self.hr)} s"
            against = f"{estimate.min():.0f} to {estimate.max():.0f}"
        edges = ["begins" if step is self.extent.first else "ends" for step, _, _ in self.steps]
        evidence = f"The reading {reading}, where {against} is estimated."
        evidence += f" It {' and '.join(edges)} with a step." if edges else ""
        start, end, factor = self.span.start, self.span.stop, FACTORS.get(kind, np.nan)
        confidence = float(self.judgement.wrong[self.span].max())
        return Finding("hr", kind, start, end, confidence, evidence, factor, offset_bpm, repaired=False)

    def undone(self, finding: Finding) -> np.ndarray:
        """The reading with its factor or offset reversed, in bpm. It is NaN wherever that gives no heart rate."""
        true, start = undone(self.hr, finding), finding.start_s
        for step, _, _ in self.steps:
            true[max(step.before_s + 1 - start, 0) : step.after_s - start] = np.nan
        if not self.extent.is_shift:
            error = true - self.estimate[self.span]
            true[np.abs(error - typical(error)) > STRAY_SHARE * abs(self.excess_bpm)] = np.nan
        if typical(np.abs(np.diff(true, 2)), 0.0) > EXACT_BPM / 2:  # doubling a reading doubles its noise
            true = np.where(np.isnan(true), np.nan, median_filter(interpolated(true), SMOOTHING_S))
        return true
