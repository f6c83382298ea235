"""One decision for each fault of heart rate: it is repaired if the expected gain outweighs the expected harm."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import distance_transform_edt, median_filter

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes.effort import for_network
from hrlab.anomalies.regimes.glitches import Glitches, impossible_readings
from hrlab.anomalies.regimes.extents import find_extents
from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.regimes.stretch import EXACT_BPM, Stretch
from hrlab.anomalies.repair import bridge, undone
from hrlab.anomalies.signals import average, interpolated, typical
from hrlab.workouts import Expectation

# What a beat of harm costs, in beats of error that are removed: with effort and history, with one, and with neither.
HARM_COSTS = (1.0, 8.0, 50.0)
RHYTHM_COST = 10.0  # the same for a beat of a real fast rhythm
NETWORK_SHARE = 0.5  # of an estimate that is far from any trusted sample; the rest is the bridge
MIN_SOUND_S = 60  # with fewer sound seconds, the workout's own level is unknown
STRAY_S = 5  # so few sound seconds are no trusted sample: they are the edges of a fault
MAX_STRAY_SHARE = 0.5  # an undone reading may wander about the estimate by this share of the fault's size
SMOOTHING_S = 9  # the running median that is taken of a noisy undone reading
MAX_FAULTS, MAX_FAULTS_AN_HOUR = 15, 30  # a sensor with more of both is wrong between its faults too


@dataclass
class Assessment:
    """What was made of a workout's heart rate, before anything is written."""

    expectation: Expectation
    judgement: Judgement
    trusted: np.ndarray  # (T,) bpm, where it is sound or has been undone; else NaN
    findings: list[Finding] = field(default_factory=list)
    is_erratic: bool = False  # whether the sensor fails so often that no reading can anchor a repair

    def estimate(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of the true heart rate in the `wanted` seconds, in bpm.

        It meets the trusted samples at each edge, and leans towards the network's estimate inside a fault.
        """
        mean, sd = bridge(self.trusted, self.expectation, wanted)
        away_s = distance_transform_edt(np.isnan(self.trusted)) if np.isfinite(self.trusted).any() else np.inf
        share = NETWORK_SHARE * self.judgement.faulty * -np.expm1(-away_s / HEART_S)
        apart = self.judgement.hr - mean
        return mean + share * apart, np.sqrt(sd**2 + share * (1 - share) * apart**2)


def _undone(stretch: Stretch, finding: Finding) -> np.ndarray:
    """The reading with its factor or offset reversed, in bpm. It is NaN wherever that gives no heart rate."""
    true, start = undone(stretch.hr, finding), finding.start_s
    for step, _, _ in stretch.steps:
        true[max(step.before_s + 1 - start, 0) : step.after_s - start] = np.nan
    if not stretch.extent.is_shift:
        error = true - stretch.estimate[finding.span]
        is_stray = ~(np.abs(error - typical(error)) <= MAX_STRAY_SHARE * abs(stretch.excess_bpm) / 2)
        true[is_stray | (is_stray[np.isfinite(stretch.hr)].mean() > 0.25)] = np.nan
    if typical(np.abs(np.diff(true, 2)), 0.0) > EXACT_BPM / 2:  # doubling a reading doubles its noise
        true = np.where(np.isnan(true), np.nan, median_filter(interpolated(true), SMOOTHING_S))
    return true


def _decided(
    stretch: Stretch, sd: np.ndarray, assessed: Assessment, grounds: int, settings: RegimeSettings
) -> Finding | None:
    """The stretch's finding with its outcome, or None if it is too slight. `sd` is the estimate's, (T,) in bpm.

    A wrong second trades its error for that of the estimate. A sound second takes the whole change as harm.
    """
    span, judgement, kind = stretch.span, stretch.judgement, stretch.kind()
    change_bpm = stretch.hr - stretch.estimate[span]
    size_bpm = np.nanmax(np.abs(change_bpm)) if kind in ("stuck", "lag", "spike") else typical(np.abs(change_bpm))
    if size_bpm < settings.min_change_bpm:
        return None
    finding = stretch.finding(kind, float(judgement.wrong[span].max()))
    true, sound_s = _undone(stretch, finding), np.isfinite(assessed.trusted).sum()
    is_undone, has_history = np.isfinite(true).any(), assessed.expectation.n_history > 0
    wrong = finding.confidence if stretch.extent.is_shift else judgement.wrong[span]
    gain_bpm = average(wrong * (np.abs(change_bpm) - (EXACT_BPM if is_undone else sd[span])))
    harm_bpm = HARM_COSTS[2 - grounds] * average((1 - wrong) * np.abs(change_bpm))
    rhythm_bpm = RHYTHM_COST * average(judgement.real[span] * change_bpm.clip(min=0))
    stretch.debug = locals()
    if rhythm_bpm > average(np.abs(change_bpm)) and stretch.excess_bpm > 0:
        finding, reason = stretch.finding("plateau", finding.confidence), "a real change of rhythm looks the same"
    elif assessed.is_erratic:
        reason = "the sensor is too often wrong to anchor a repair"
    elif finding.confidence < settings.min_repair_confidence:
        reason = "the fault is not certain enough"
    elif sound_s <= STRAY_S and kind == "cadence_lock" and has_history:
        return replace(finding, repaired=settings.fill_from_forecast, emptied=not settings.fill_from_forecast)
    elif sound_s < MIN_SOUND_S and not (is_undone and has_history):
        reason = "too little of the workout is sound to estimate it from"
    elif gain_bpm <= harm_bpm + rhythm_bpm:
        reason = "the expected gain of a repair does not outweigh its risk"
    else:
        assessed.trusted[span] = true
        return replace(finding, repaired=True)
    return replace(finding, evidence=f"{finding.evidence} It is unchanged, as {reason}.")


def assess(
    glitches: Glitches, expectation: Expectation, judgement: Judgement, settings: RegimeSettings
) -> Assessment:
    """Find the faults in the reading that the network was shown, and decide on each."""
    shown, limits = glitches.shown, (settings.min_confidence, settings.min_repair_confidence)
    extents, doubted = find_extents(shown.hr, expectation.hr, judgement.wrong, *limits), np.zeros(len(shown), bool)
    for extent in extents:
        doubted[extent.span] = True
    sound = np.where(glitches.mask, np.nan, shown.hr).astype(float)
    assessed = Assessment(expectation, judgement, np.where(doubted, np.nan, sound))
    hours = np.isfinite(shown.hr).sum() / 3600
    assessed.is_erratic = len(extents) + len(glitches.findings) > max(MAX_FAULTS, MAX_FAULTS_AN_HOUR * hours)
    if extents:
        mean, sd = assessed.estimate(doubted)
        evident = for_network(shown, expectation)
        grounds = bool(evident.channels) + (evident.n_history > 0)
    for extent in extents:
        if finding := _decided(Stretch(extent, shown, expectation.hr, mean, judgement), sd, assessed, grounds, settings):
            assessed.findings.append(finding)
        else:
            assessed.trusted[extent.span] = sound[extent.span]
    impossible = impossible_readings(np.where(doubted, np.nan, sound), settings.min_hr_bpm, settings.max_hr_bpm)
    assessed.trusted[glitches.mask | covered(impossible, len(shown))] = np.nan
    taken = covered((f for f in assessed.findings if f.repaired or f.emptied), len(shown))
    for glitch in glitches.findings + impossible:
        if not taken[glitch.span].all():
            assessed.findings.append(replace(glitch, repaired=not assessed.is_erratic))
    return assessed
