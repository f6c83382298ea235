"""One decision for each fault of heart rate: it is repaired if the expected gain outweighs the expected harm."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.special import expit, logit

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes.effort import for_network
from hrlab.anomalies.regimes.extents import Extent, find_extents, with_shifts
from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.regimes.glitches import Glitches, impossible_readings
from hrlab.anomalies.regimes.judgement import BY_SHAPE, Judgement
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.regimes.stretch import EXACT_BPM, Stretch
from hrlab.anomalies.repair import bridge
from hrlab.anomalies.signals import average
from hrlab.workouts import Expectation
from hrlab.workouts.signals import spans

# The probabilities are less sure, and so a mistake costs more, where effort or history is lacking.
ALARM_COSTS = (0.5, 2.8)  # of a sound second inside a finding, in wrong seconds that are missed
HARM_COSTS = (2.0, 12.0)  # of a beat of harm, in beats of error removed; with more lacking, none is risked
# A high is left if it is this likely to be a real fast rhythm. The limit rises to the second, as a sensor that locks
# in every other workout is the likelier cause of this one too.
MAX_RHYTHM, MAX_RHYTHM_IF_HABITUAL = 0.025, 0.4
PLATEAU_BPM = 20.0  # such a high is called a plateau from this size
UNSHAPED = ("high", "suspect", "dry_strap")  # only their level shows these faults
MIN_SOUND_S = 120  # with fewer sound seconds, the workout's own level is lacking too
STRAY_S = 5  # so few sound seconds are no trusted sample: they are the edges of a fault
NETWORK_SHARE = 0.5  # of an estimate that is far from any trusted sample; the rest is the bridge
# A sensor is erratic if it has more than this many faults, this many an hour, and this share of wrong seconds.
MAX_FAULTS, MAX_FAULTS_AN_HOUR, MAX_WRONG = 12, 24, 0.15
ERRATIC_ALARM_COST = 12.0  # as all of its readings are in doubt, only the worst are marked


@dataclass
class Assessment:
    """What was made of a workout's heart rate, before anything is written."""

    expectation: Expectation
    judgement: Judgement
    trusted: np.ndarray  # (T,) bpm, where it is sound or has been undone; else NaN
    has_effort: bool  # of a kind that is evidence against the reading
    has_history: bool
    is_erratic: bool  # whether the sensor fails so often that no reading can anchor a repair
    findings: list[Finding] = field(default_factory=list)

    def estimate(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of the true heart rate in the `wanted` seconds, in bpm.

        It meets the trusted samples at each edge, and leans towards the network's estimate inside a fault.
        """
        mean, sd = bridge(self.trusted, self.expectation, wanted)
        away_s = distance_transform_edt(np.isnan(self.trusted)) if np.isfinite(self.trusted).any() else 0
        share = NETWORK_SHARE * self.judgement.faulty * -np.expm1(-away_s / HEART_S)
        apart = self.judgement.hr - mean
        return mean + share * apart, np.sqrt(sd**2 + share * (1 - share) * apart**2)


def _net_gain_bpm(stretch: Stretch, confidence: float, is_undone: bool, harm_cost: float) -> float:
    """The mean fall of the error that a repair should bring, less the cost of its harm.

    A wrong second trades its error for that of the estimate. A sound second takes the whole change as harm.
    """
    change_bpm, span = np.abs(stretch.change_bpm), stretch.span
    wrong = confidence if stretch.extent.is_shift else stretch.judgement.wrong[span]
    gain_bpm = wrong * (change_bpm - (EXACT_BPM if is_undone else stretch.estimate_sd[span]))
    return average(gain_bpm - harm_cost * (1 - wrong) * change_bpm)


def _decided(
    stretch: Stretch, assessed: Assessment, locked_share: float, settings: RegimeSettings
) -> Finding | None:
    """The stretch's finding with its outcome, or None if it is too slight or may be an unrecorded effort."""
    kind = stretch.kind()
    # Without effort or history, the estimate keeps near to the reading, and so understates its error.
    size = average if assessed.has_effort and assessed.has_history else np.nanmax
    if kind not in BY_SHAPE and size(np.abs(stretch.change_bpm)) < settings.min_change_bpm:
        return None
    if kind in UNSHAPED and not assessed.has_effort and stretch.is_like_exertion:
        return None
    may_be_real = stretch.real > np.interp(locked_share, [0, 1], [MAX_RHYTHM, MAX_RHYTHM_IF_HABITUAL])
    finding = stretch.finding("plateau" if may_be_real and stretch.excess_bpm >= PLATEAU_BPM else kind)
    true, sound_s = stretch.undone(finding), np.isfinite(assessed.trusted).sum()
    is_undone = bool(np.isfinite(true).any())
    lacking = [assessed.has_effort, assessed.has_history, sound_s >= MIN_SOUND_S].count(False)
    if lacking and is_undone and (len(stretch.steps) == 2 or stretch.extent.is_shift):
        lacking -= 1  # the reading itself shows what the heart did
    if may_be_real:
        reason = "a real change of rhythm looks the same"
    elif assessed.is_erratic:
        reason = "the sensor is too often wrong to anchor a repair"
    elif finding.confidence < settings.min_repair_confidence or kind == "suspect":
        reason = "the fault is not certain enough"
    elif lacking >= len(HARM_COSTS):
        reason = "too little is known of the effort, the athlete and the workout's level to estimate it"
    elif _net_gain_bpm(stretch, finding.confidence, is_undone, HARM_COSTS[lacking]) <= 0:
        reason = "the expected gain of a repair does not outweigh its risk"
    elif sound_s > STRAY_S or is_undone or settings.fill_from_forecast:
        assessed.trusted[stretch.span] = true
        return replace(finding, repaired=True)
    elif stretch.nearest_rhythm[0] == 0:  # a copy of the cadence is no reading
        return replace(finding, emptied=True)
    else:
        reason = "none of the workout is sound to estimate it from"
    return replace(finding, evidence=f"{finding.evidence} It is unchanged, as {reason}.")


def assess(
    glitches: Glitches,
    expectation: Expectation,
    judgement: Judgement,
    locked_share: float,
    settings: RegimeSettings,
) -> Assessment:
    """Find the faults in the reading that the network was shown, and decide on each.

    `locked_share` is the share of the athlete's other workouts that have a cadence lock.
    """
    shown, wrong = glitches.shown, judgement.wrong
    evident, recorded = for_network(shown, expectation), np.isfinite(shown.hr)
    grounds = bool(evident.channels), evident.n_history > 0
    costs = [ALARM_COSTS[not all(grounds)], ERRATIC_ALARM_COST]
    edge, erratic_edge = expit(logit(settings.min_confidence) + np.log(costs))
    extents = list(find_extents(shown.hr, wrong, edge, settings.min_confidence))
    most_faults = max(MAX_FAULTS, MAX_FAULTS_AN_HOUR * recorded.sum() / 3600)
    is_frequent = len(extents) + len(glitches.findings) > most_faults
    if is_erratic := is_frequent and average(np.maximum(wrong, glitches.mask)[recorded]) > MAX_WRONG:
        extents = [Extent(slice(*run)) for run in spans(recorded & (wrong >= erratic_edge)).tolist()]
    elif extents and evident.channels:  # only effort shows that the low side of a drop is the wrong one
        extents = with_shifts(extents, shown.hr, expectation.hr, wrong, settings.min_repair_confidence)
    doubted, sound = np.zeros(len(shown), bool), np.where(glitches.mask, np.nan, shown.hr).astype(float)
    for extent in extents:
        doubted[extent.span] = True
    assessed = Assessment(expectation, judgement, np.where(doubted, np.nan, sound), *grounds, is_erratic)
    impossible = impossible_readings(assessed.trusted, settings.min_hr_bpm, settings.max_hr_bpm)
    assessed.trusted[covered(impossible, len(shown))] = np.nan
    estimate = assessed.estimate(doubted) if extents else ()
    for extent in extents:
        stretch = Stretch(extent, shown, expectation.hr, judgement, *estimate)
        if finding := _decided(stretch, assessed, locked_share, settings):
            assessed.findings.append(finding)
        else:
            assessed.trusted[extent.span] = sound[extent.span]
    assessed.trusted[glitches.mask] = np.nan
    taken = covered((f for f in assessed.findings if f.repaired or f.emptied), len(shown))
    left = (glitch for glitch in glitches.findings + impossible if not taken[glitch.span].all())
    assessed.findings += [replace(glitch, repaired=not is_erratic) for glitch in left]
    return assessed
