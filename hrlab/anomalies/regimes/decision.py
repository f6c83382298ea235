"""One decision for each fault of heart rate: it is repaired if the expected gain outweighs the expected harm."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.special import expit, logit

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes.effort import for_network
from hrlab.anomalies.regimes.extents import find_extents
from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.regimes.glitches import Glitches, impossible_readings
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.regimes.stretch import EXACT_BPM, Stretch
from hrlab.anomalies.repair import bridge
from hrlab.anomalies.signals import average
from hrlab.workouts import Expectation

# The probabilities are less sure, and so a mistake costs more, for each of effort and history that is lacking.
ALARM_COSTS = (0.4, 1.5, 2.0)  # of a sound second inside a finding, in wrong seconds that are missed
HARM_COSTS = (1.0, 8.0, 50.0, np.inf)  # of a beat of harm, in beats of error that are removed
RHYTHM_COST = 10.0  # the same for a beat of a real fast rhythm
MIN_SOUND_S = 120  # with fewer sound seconds, the workout's own level is lacking too
STRAY_S = 5  # so few sound seconds are no trusted sample: they are the edges of a fault
NETWORK_SHARE = 0.5  # of an estimate that is far from any trusted sample; the rest is the bridge
# A sensor is erratic if it has more than this many faults, this many an hour, and this share of wrong seconds.
MAX_FAULTS, MAX_FAULTS_AN_HOUR, MAX_WRONG = 12, 24, 0.15
ERRATIC_ALARM_COST = 8.0  # as all of its readings are in doubt, only the worst are marked


@dataclass
class Assessment:
    """What was made of a workout's heart rate, before anything is written."""

    expectation: Expectation
    judgement: Judgement
    trusted: np.ndarray  # (T,) bpm, where it is sound or has been undone; else NaN
    lacking: int  # how many of effort and history are missing
    is_erratic: bool  # whether the sensor fails so often that no reading can anchor a repair
    findings: list[Finding] = field(default_factory=list)

    def estimate(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of the true heart rate in the `wanted` seconds, in bpm.

        It meets the trusted samples at each edge, and leans towards the network's estimate inside a fault.
        """
        mean, sd = bridge(self.trusted, self.expectation, wanted)
        away_s = distance_transform_edt(np.isnan(self.trusted)) if np.isfinite(self.trusted).any() else np.inf
        share = NETWORK_SHARE * self.judgement.faulty * -np.expm1(-away_s / HEART_S)
        apart = self.judgement.hr - mean
        return mean + share * apart, np.sqrt(sd**2 + share * (1 - share) * apart**2)


def _net_gain_bpm(stretch: Stretch, finding: Finding, is_undone: bool, lacking: int) -> float:
    """The mean fall of the error that a repair should bring, less the cost of its harm.

    A wrong second trades its error for that of the estimate. A sound second takes the whole change as harm.
    """
    change_bpm, span = np.abs(stretch.change_bpm), stretch.span
    wrong = finding.confidence if stretch.extent.is_shift else stretch.judgement.wrong[span]
    gain_bpm = average(wrong * (change_bpm - (EXACT_BPM if is_undone else stretch.estimate_sd[span])))
    return gain_bpm - HARM_COSTS[lacking] * (average((1 - wrong) * change_bpm) + 1e-9)


def _decided(stretch: Stretch, assessed: Assessment, settings: RegimeSettings) -> Finding | None:
    """The stretch's finding with its outcome, or None if it is too slight."""
    kind, change_bpm, expectation = stretch.kind(), stretch.change_bpm, assessed.expectation
    is_judged_by_its_worst = kind in ("stuck", "lag", "spike")
    if (np.nanmax if is_judged_by_its_worst else average)(np.abs(change_bpm)) < settings.min_change_bpm:
        return None
    rhythm_bpm = average(assessed.judgement.real[stretch.span] * change_bpm.clip(min=0))
    finding = stretch.finding("plateau" if RHYTHM_COST * rhythm_bpm > average(np.abs(change_bpm)) else kind)
    true, sound_s = stretch.undone(finding), np.isfinite(assessed.trusted).sum()
    is_undone = bool(np.isfinite(true).any())
    # A reading that can be undone is evidence of its own, if effort or a second step shows the wrong side.
    is_evident = is_undone and (len(stretch.steps) == 2 or expectation.follows_effort)
    lacking = max(assessed.lacking + int(sound_s < MIN_SOUND_S) - is_evident, 0)
    if finding.kind == "plateau":
        reason = "a real change of rhythm looks the same"
    elif assessed.is_erratic:
        reason = "the sensor is too often wrong to anchor a repair"
    elif finding.confidence < settings.min_repair_confidence:
        reason = "the fault is not certain enough"
    elif _net_gain_bpm(stretch, finding, is_undone, lacking) <= 0:
        reason = "the expected gain of a repair does not outweigh its risk"
    elif sound_s > STRAY_S or (expectation.n_history and (is_undone or settings.fill_from_forecast)):
        assessed.trusted[stretch.span] = true
        return replace(finding, repaired=True)
    elif stretch.nearest_rhythm[0] == 0:  # a copy of the cadence is no reading
        return replace(finding, emptied=True)
    else:
        reason = "none of the workout is sound to estimate it from"
    return replace(finding, evidence=f"{finding.evidence} It is unchanged, as {reason}.")


def assess(
    glitches: Glitches, expectation: Expectation, judgement: Judgement, settings: RegimeSettings
) -> Assessment:
    """Find the faults in the reading that the network was shown, and decide on each."""
    shown, wrong = glitches.shown, judgement.wrong
    evident, recorded = for_network(shown, expectation), np.isfinite(shown.hr)
    lacking = (not evident.channels) + (not evident.n_history)
    edge = expit(logit(settings.min_confidence) + np.log([ALARM_COSTS[lacking], ERRATIC_ALARM_COST]))
    extents = find_extents(shown.hr, expectation.hr, wrong, edge[0], settings)
    most_faults = max(MAX_FAULTS, MAX_FAULTS_AN_HOUR * recorded.sum() / 3600)
    is_frequent = len(extents) + len(glitches.findings) > most_faults
    if is_erratic := is_frequent and average(np.maximum(wrong, glitches.mask)[recorded]) > MAX_WRONG:
        extents = find_extents(shown.hr, expectation.hr, wrong, edge[1], settings, whole=False)
    doubted, sound = np.zeros(len(shown), bool), np.where(glitches.mask, np.nan, shown.hr).astype(float)
    for extent in extents:
        doubted[extent.span] = True
    assessed = Assessment(expectation, judgement, np.where(doubted, np.nan, sound), lacking, is_erratic)
    impossible = impossible_readings(assessed.trusted, settings.min_hr_bpm, settings.max_hr_bpm)
    assessed.trusted[covered(impossible, len(shown))] = np.nan
    estimate = assessed.estimate(doubted) if extents else ()
    for extent in extents:
        if finding := _decided(Stretch(extent, shown, expectation.hr, judgement, *estimate), assessed, settings):
            assessed.findings.append(finding)
        else:
            assessed.trusted[extent.span] = sound[extent.span]
    assessed.trusted[glitches.mask] = np.nan
    taken = covered((f for f in assessed.findings if f.repaired or f.emptied), len(shown))
    left = (glitch for glitch in glitches.findings + impossible if not taken[glitch.span].all())
    assessed.findings += [replace(glitch, repaired=not is_erratic) for glitch in left]
    return assessed
