"""Write the repairs into a workout's heart rate, and fill its gaps as far as the limits allow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from hrlab.anomalies.findings import MAX_QUIET_GAP_S, Finding, covered, dropouts
from hrlab.anomalies.regimes.assessment import STRAY_S, Assessment
from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.regimes.judgement import SUSPECT_BPM
from hrlab.anomalies.regimes.plateaus import DRY_BEGINS_BY_S
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.regimes.stretch import EXACT_BPM, MIN_DROPOUTS, VAGAL_BPM
from hrlab.anomalies.signals import interpolated, typical, wears_a_strap
from hrlab.workouts import Expectation, Workout

MIN_RECORDED = 0.4  # with less of its heart rate, a workout is no guide to its long dropouts
PAIRING_S = 5  # a sensor that takes this long to send its first reading has no fault
FAULT_BPM = 25.0  # the usual error of a reading that is wrong
UNSEEN_CHANCE = 0.02  # the chance that a wrist sensor seems sound beside a gap or a fault, but is wrong
UNCHECKED_CHANCE = 0.2  # the same beside a dropout, with neither effort nor history to check it against
NEARBY_S = 300  # each further dropout within this time adds that chance again
NO_TRUSTED = "no trusted heart rate: it is left empty, unless detector.fill_from_forecast=true"


class Filled(NamedTuple):
    """A workout's heart rate with its repairs and fills written in."""

    hr: np.ndarray  # (T,) bpm
    sd: np.ndarray  # (T,) bpm where a value was written, else NaN
    suspect: np.ndarray  # (T,) where there was a reading, else NaN
    findings: list[Finding]
    notes: list[str]


def _longest_fill_s(workout: Workout, assessed: Assessment, settings: RegimeSettings) -> float:
    if np.isfinite(assessed.trusted).sum() <= STRAY_S:
        return np.inf if settings.fill_from_forecast else 0.0
    is_guided = (
        assessed.expectation.channels and np.isfinite(workout.hr[~workout.paused]).mean() >= MIN_RECORDED
    )
    return settings.max_fill_s if is_guided else settings.max_blind_fill_s


def _gaps(
    workout: Workout, faults: list[Finding], longest_s: float, max_fill_s: float
) -> tuple[list[Finding], np.ndarray]:
    """The dropouts, and the seconds that are filled without a finding.

    Nothing is filled beside a doubted reading. A dropout inside a fault is part of that fault.
    """
    length = len(workout)
    inside, doubted = covered(faults, length), covered((f for f in faults if not f.repaired), length)
    gaps, quiet = [], np.zeros(length, bool)
    for gap in dropouts(workout, np.isnan(workout.hr)):
        is_anchored = not doubted[max(gap.start_s - 1, 0) : gap.end_s + 1].any()
        is_inside = inside[gap.span].all()
        if gap.duration_s <= MAX_QUIET_GAP_S:
            quiet[gap.span] = is_anchored
        elif gap.duration_s > (max_fill_s if is_inside else longest_s):
            gaps.append(replace(gap, repaired=False))
        elif gap.end_s > PAIRING_S and not is_inside:
            gaps.append(replace(gap, repaired=is_anchored))
    return gaps, quiet


def _anchor_sd(
    workout: Workout, expectation: Expectation, gaps: list[Finding], suspect: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """(T,) bpm: the doubt about the readings that a written value is anchored on.

    A wrist sensor is often wrong just before it drops out, the more so if it keeps dropping out. The network
    sees less of that without effort or history. Without both, it misses most of what goes wrong while the sensor
    settles or the athlete works. And where a gap is long beside the sound part of the workout, the level that
    moves the estimate `mean` away from the expectation may itself be false.
    """
    starts, sound_s = np.array([gap.start_s for gap in gaps]), np.count_nonzero(np.isfinite(suspect))
    blindness = 1 + (not expectation.follows_effort) + (not expectation.n_history)
    unseen = 0.0 if wears_a_strap(workout) else UNSEEN_CHANCE * blindness
    is_unchecked = unseen > 0 and not (expectation.follows_effort or expectation.n_history)
    chance, of_level = np.full(len(workout), unseen), np.zeros(len(workout))
    for gap in gaps:
        others = np.count_nonzero((starts > gap.start_s - NEARBY_S) & (starts < gap.end_s + NEARBY_S)) - 1
        beside = np.nan_to_num(suspect[max(gap.start_s - 1, 0) : gap.end_s + 1]).max()
        is_strained = gap.start_s < DRY_BEGINS_BY_S or mean[gap.span].max() > VAGAL_BPM
        each = UNCHECKED_CHANCE if is_unchecked and is_strained else unseen
        chance[gap.span] = beside + each * (1 + min(int(others), MIN_DROPOUTS))
        of_level[gap.span] = gap.duration_s / (gap.duration_s + sound_s)
    level_variance = expectation.follows_effort * of_level * (mean - expectation.hr) ** 2
    return np.sqrt(chance * FAULT_BPM**2 + level_variance)


def written_sd(
    workout: Workout,
    expectation: Expectation,
    findings: list[Finding],
    suspect: np.ndarray,
    estimate: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """(T,) bpm: the standard deviation of an estimate that is written, with the doubt about what it rests on.

    `findings` are those of heart rate. `suspect` is (T,), and NaN wherever the reading is not sound. `estimate`
    is the mean and standard deviation, in bpm, that take the sound readings to be true.
    """
    mean, spread = estimate
    is_offset = covered((f for f in findings if f.kind == "offset"), len(workout))
    spread = np.where(is_offset, spread.clip(EXACT_BPM), spread)  # the size of a step is never exact
    gaps = [finding for finding in findings if finding.kind == "dropout"]
    return np.hypot(spread, _anchor_sd(workout, expectation, gaps, suspect, mean))


def _hedged(apart: np.ndarray, spread: np.ndarray, wrong: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far to move an estimate towards a reading that is `apart` from it, and the doubt that this adds, in bpm.

    A fault is repaired whole, but some of its seconds are more likely right than `wrong`. Those draw the
    estimate towards them, though no further than its `spread`.
    """
    wrong = uniform_filter1d(wrong, int(HEART_S), mode="nearest")  # or the repair would flicker with it
    pull = ((1 - 2 * wrong).clip(min=0) * apart).clip(-spread, spread)
    return pull, np.minimum((1 - wrong) * np.abs(apart), spread)


def _never_raised(estimate: np.ndarray, reading: np.ndarray, faults: list[Finding]) -> np.ndarray:
    """The estimate, held at or under the reading in a `high` fault. The evidence there only speaks for lowering."""
    is_high = covered((f for f in faults if f.kind == "high"), len(reading))
    return np.where(is_high, np.fmin(estimate, interpolated(reading, np.nan)), estimate)


def _within(finding: Finding, longest_s: float) -> Finding:
    """A stuck or impossible reading is no reading, so it obeys the limit of a dropout."""
    is_too_long = finding.kind in ("stuck", "spike") and finding.repaired and finding.duration_s > longest_s
    return replace(finding, repaired=False, emptied=True) if is_too_long else finding


def _if_useful(gap: Finding, sd: np.ndarray, settings: RegimeSettings) -> Finding:
    """The dropout, left empty if its estimate is too doubtful to be of use."""
    doubt_bpm = typical(sd[gap.span])
    if not gap.repaired or doubt_bpm <= settings.max_fill_sd_bpm:
        return gap
    evidence = f"{gap.evidence} It is left empty, as an estimate would be uncertain by {doubt_bpm:.0f} bpm."
    return replace(gap, repaired=False, evidence=evidence)


def fill(workout: Workout, assessed: Assessment, settings: RegimeSettings) -> Filled:
    """Carry out the repairs that `assessed` has decided on, and fill the gaps."""
    length, longest_s = len(workout), _longest_fill_s(workout, assessed, settings)
    faults = [_within(finding, longest_s) for finding in assessed.findings]
    gaps, quiet = _gaps(workout, faults, longest_s, max(longest_s, settings.max_fill_s))
    emptied = covered((f for f in faults if f.emptied), length)
    written = covered((f for f in (*faults, *gaps) if f.repaired), length) | quiet
    suspect = np.where(np.isnan(workout.hr), np.nan, assessed.judgement.suspect)
    if not (written | emptied).any():
        return Filled(workout.hr.astype(np.float32), np.full(length, np.nan), suspect, faults + gaps, [])

    mean, spread = assessed.estimate(written | emptied)
    of_sound = np.where(assessed.sound, suspect, np.nan)
    sd = written_sd(workout, assessed.expectation, faults + gaps, of_sound, (mean, spread))
    if np.isfinite(longest_s):  # else the user has asked for the forecast, however doubtful
        gaps = [_if_useful(gap, sd, settings) for gap in gaps]
    written &= ~(workout.paused | emptied | covered((gap for gap in gaps if not gap.repaired), length))
    hr = np.where(emptied, np.nan, workout.hr)
    # A spike inside a fault that is left takes the level of the readings around it, right or not.
    if (spikes := written & covered((f for f in faults if not f.repaired), length)).any():
        around = interpolated(np.where(written, np.nan, hr), np.nan)
        mean, sd = np.where(spikes, around, mean), np.where(spikes, np.hypot(sd, around - mean), sd)
    by_rule = covered((f for f in faults if f.kind in ("spike", "stuck")), length) & (written | emptied)
    is_estimated = np.isnan(assessed.trusted) & np.isfinite(workout.hr) & ~by_rule
    pull, doubt = _hedged(np.where(is_estimated, workout.hr - mean, 0), spread, assessed.judgement.wrong)
    estimate = _never_raised(mean + pull, np.where(by_rule, np.nan, workout.hr), faults)
    hr = np.where(written, estimate.clip(settings.min_hr_bpm, settings.max_hr_bpm), hr)
    sd = np.where(written, np.hypot(sd, doubt), np.nan)
    # The network is not shown what the rules found, so there the estimate gives the probability.
    beyond = ndtr((np.abs(workout.hr - mean) - SUSPECT_BPM) / spread)
    suspect = np.where(by_rule, np.maximum(suspect, beyond), suspect)
    notes = [NO_TRUSTED] if emptied.any() and np.isfinite(hr).sum() <= STRAY_S else []
    return Filled(hr.astype(np.float32), sd, suspect, faults + gaps, notes)
