"""Which episodes are repaired, and with what. An episode that fails any gate is only reported."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, median_filter

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.glitches import MAX_SPIKE_S
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.regimes.naming import Stretch
from hrlab.anomalies.repair import FAST_S, bridge, undone
from hrlab.anomalies.signals import average, interpolated, typical
from hrlab.workouts import Expectation
from hrlab.workouts.sports import ON_FOOT

NETWORK_SHARE = 0.5  # of an estimate that is far from any trusted sample; the rest is the bridge
MIN_TRUSTED_S, MIN_TRUSTED_SHARE = (
    60,
    0.25,
)  # and of the repair's length: with less, the workout's level is unknown
MAX_DISAGREEMENT_BPM = 12.0  # between the network's estimate and the bridge
HARDER, EASIER = 1.15, 0.7  # times the effort of the trusted seconds: beyond these the model is a poor guide
MAX_FOOT_MPS = 6.5  # held for longer than a sprint, this is a vehicle or a wrong position
RUNNING_MPS, MIN_RUNNING_BPM, MIN_RIDING_BPM = 2.0, 105.0, 90.0  # slower is a walk; lower is hardly ever real
MIN_ERROR_SDS = 1.7  # the error must be this many times the estimate's own doubt
PLAUSIBLE_SDS = 3.0  # of the expectation for this athlete at this effort
RAMP_S, RAMP_BPM = 30, 6.0  # near an edge, an undone sample this far from its neighbours is still on the ramp
MAX_JUMP_BPM, MAX_JUMPS = (
    20.0,
    0.01,
)  # an undone reading with a larger share of such jumps was not merely distorted
MAX_SPREAD = 0.45  # of the error: an undone reading that strays further from the estimate is not believed
MAX_SHIFT_SPREAD = 0.65  # the same for a shift, which is long, and whose size its drop gives
JITTER_BPM, SMOOTHING_S = 2.5, 9  # a noisier undone reading is smoothed


def estimate(
    trusted: np.ndarray, expectation: Expectation, judgement: Judgement
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of the true heart rate. It meets the trusted samples at each edge."""
    mean, sd = bridge(trusted, expectation)
    away_s = distance_transform_edt(np.isnan(trusted)) if np.isfinite(trusted).any() else np.inf
    share = NETWORK_SHARE * judgement.faulty * (1 - np.exp(-away_s / FAST_S))
    return mean + share * (judgement.hr - mean), sd + share * (judgement.sd - sd).clip(min=0)


def _undo(stretch: Stretch, finding: Finding) -> np.ndarray:
    """The reading with its distortion reversed; NaN on its ramps, and throughout where it cannot be reversed."""
    true = undone(stretch.hr, finding)
    if np.isnan(true).all() or np.mean(np.abs(np.diff(true)) > MAX_JUMP_BPM) > MAX_JUMPS:
        return np.full(len(true), np.nan)
    error, length = interpolated(true - stretch.expected), len(true)
    spread = MAX_SHIFT_SPREAD if stretch.episode.is_shift else MAX_SPREAD
    if np.ptp(np.quantile(error, [0.1, 0.9])) > spread * abs(stretch.excess_bpm):
        return np.full(length, np.nan)
    from_edge = np.minimum(
        np.arange(length) + RAMP_S * (finding.start_s == 0),
        np.arange(length)[::-1] + RAMP_S * (finding.end_s == len(stretch.workout)),
    )
    ramp = np.abs(error - median_filter(error, 2 * RAMP_S + 1, mode="mirror")) > RAMP_BPM
    if typical(np.abs(np.diff(true, 2)), 0.0) > JITTER_BPM:
        true = np.where(
            np.isnan(true), np.nan, median_filter(interpolated(true), SMOOTHING_S, mode="nearest")
        )
    return np.where(ramp & (from_edge < RAMP_S), np.nan, true)


@dataclass(frozen=True)
class Candidate:
    """A repair that is being considered. The arrays are over the episode's seconds."""

    stretch: Stretch
    values: np.ndarray  # bpm, what would be written
    is_undone: bool
    expectation: Expectation
    judgement: Judgement
    trusted: np.ndarray  # (T,) bool, over the whole workout

    @property
    def span(self) -> slice:
        return self.stretch.episode.span

    @property
    def is_brief(self) -> bool:
        return len(self.values) <= MAX_SPIKE_S

    def apart(self, other: np.ndarray) -> float:
        """The median distance in bpm from `other`, over the recorded seconds."""
        return typical(np.abs(self.values - other)[np.isfinite(self.stretch.hr)])


def _is_a_sensor_fault(c: Candidate) -> bool:
    return c.stretch.kind != "plateau"


def _has_a_name(c: Candidate) -> bool:
    """In a stretch that is neither low nor high on the whole, many seconds are right."""
    return c.stretch.kind != "suspect"


def _has_effort(c: Candidate) -> bool:
    """Without effort to go by, only a step on each side shows what the heart did."""
    return (bool(c.expectation.channels) and not c.expectation.unseen_sport) or (
        all(c.stretch.steps) and (c.is_undone or c.is_brief)
    )


def _effort_denies_it(c: Candidate) -> bool:
    """A high reading at a higher effort, or a low one while walking or standing, may be the model's error."""
    workout = c.stretch.workout
    if c.is_undone or c.is_brief or c.stretch.kind in ("stuck", "lag") or not c.trusted.any():
        return True
    is_carried = workout.sport in ON_FOOT and typical(workout.channel("speed")[c.span]) > MAX_FOOT_MPS
    if is_carried and c.stretch.excess_bpm < 0:
        return False
    names = (
        ("speed", "cadence")
        if workout.sport in ON_FOOT
        else ("power",)
        if workout.has("power")
        else ("speed",)
    )
    for effort in (workout.channel(name) for name in names if workout.has(name)):
        own, usual = average(effort[c.span][np.isfinite(c.stretch.hr)]), average(effort[c.trusted])
        if own > HARDER * usual if c.stretch.excess_bpm > 0 else own < EASIER * usual:
            return any(c.stretch.steps)
    return True


def _cannot_be_this_low(c: Candidate) -> bool:
    """An easy day is low too. A false low needs a step (two in a walk), or a level at which nobody works."""
    stretch = c.stretch
    if (
        stretch.excess_bpm > 0
        or c.is_undone
        or c.is_brief
        or stretch.kind in ("stuck", "lag", "cadence_lock")
    ):
        return True
    if stretch.workout.sport not in ON_FOOT:
        return any(stretch.steps) or typical(stretch.hr) < MIN_RIDING_BPM
    if stretch.workout.sport != "running" or typical(stretch.workout.channel("speed")[c.span]) < RUNNING_MPS:
        return all(stretch.steps)
    return any(stretch.steps) or typical(stretch.hr) < MIN_RUNNING_BPM


def _has_a_level(c: Candidate) -> bool:
    """The workout's own sound part gives it, or for an undone reading, the athlete's other workouts."""
    if c.is_undone:
        return c.trusted.sum() >= MIN_TRUSTED_S or c.expectation.n_history > 0
    return c.trusted.sum() >= max(MIN_TRUSTED_S, MIN_TRUSTED_SHARE * len(c.values))


def _estimates_agree(c: Candidate) -> bool:
    doubt_bpm = typical(c.judgement.sd[c.span]) * c.is_undone
    return c.apart(c.judgement.hr[c.span]) <= MAX_DISAGREEMENT_BPM + doubt_bpm


def _outweighs_its_doubt(c: Candidate) -> bool:
    is_its_own_proof = c.is_undone or c.is_brief or c.stretch.kind in ("stuck", "lag")
    return is_its_own_proof or c.apart(c.stretch.hr) >= MIN_ERROR_SDS * typical(c.judgement.sd[c.span])


def _is_plausible(c: Candidate) -> bool:
    return c.is_brief or c.apart(c.expectation.hr[c.span]) <= PLAUSIBLE_SDS * typical(
        c.expectation.sd[c.span]
    )


GATES: dict[Callable[[Candidate], bool], str] = {
    _is_a_sensor_fault: "",
    _has_a_name: "many of its seconds may be right",
    _has_effort: "there is no effort that the model knows to estimate it from",
    _has_a_level: "too little of the workout is sound to estimate it from",
    _effort_denies_it: "effort differs here too, and may explain it",
    _cannot_be_this_low: "a sound heart rate can be this low",
    _estimates_agree: "two estimates of the truth disagree",
    _outweighs_its_doubt: "the truth is too uncertain here",
    _is_plausible: "the repair would be implausible for this athlete at this effort",
}


def _objection(candidate: Candidate) -> str | None:
    return next((reason for gate, reason in GATES.items() if not gate(candidate)), None)


def propose(
    stretch: Stretch, finding: Finding, expectation: Expectation, judgement: Judgement, trusted: np.ndarray
) -> tuple[np.ndarray, str | None]:
    """The undone reading, with NaN where it is to be estimated; and why no repair is made, or None if one is."""
    true = _undo(stretch, finding)
    reversal = Candidate(stretch, true, True, expectation, judgement, trusted)
    if np.isfinite(true).any() and _objection(reversal) is None:
        return true, None
    estimated = Candidate(stretch, stretch.expected, False, expectation, judgement, trusted)
    return np.full(len(true), np.nan), _objection(estimated)
