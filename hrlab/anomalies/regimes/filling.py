"""Write the repairs into a workout's heart rate, and fill its gaps as far as the limits allow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hrlab.anomalies.findings import MAX_QUIET_GAP_S, Finding, covered, dropouts
from hrlab.anomalies.regimes.assessment import STRAY_S, Assessment
from hrlab.anomalies.regimes.judgement import SUSPECT_BPM
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.signals import interpolated
from hrlab.workouts import Workout

MIN_RECORDED = 0.4  # with less of its heart rate, a workout is no guide to its long dropouts
PAIRING_S = 5  # a sensor that takes this long to send its first reading has no fault
FACTOR_SD_BPM, OFFSET_SD_BPM = 1.0, 3.0  # of an undone reading: from rounding, and from the size of a step
NO_TRUSTED = "no trusted heart rate: it is left empty, unless detector.fill_from_forecast=true"


class Filled(NamedTuple):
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


def _gaps(workout: Workout, faults: list[Finding], longest_s: float) -> tuple[list[Finding], np.ndarray]:
    """The dropouts, and the seconds that are filled without a finding. Nothing is filled beside a doubted reading."""
    length = len(workout)
    inside, doubted = covered(faults, length), covered((f for f in faults if not f.repaired), length)
    gaps, quiet = [], np.zeros(length, bool)
    for gap in dropouts(workout, np.isnan(workout.hr)):
        is_anchored = not doubted[max(gap.start_s - 1, 0) : gap.end_s + 1].any()
        if gap.duration_s <= MAX_QUIET_GAP_S:
            quiet[gap.span] = is_anchored
        elif gap.duration_s > longest_s or (gap.end_s > PAIRING_S and not inside[gap.span].all()):
            gaps.append(replace(gap, repaired=is_anchored and gap.duration_s <= longest_s))
    return gaps, quiet


def _within(finding: Finding, longest_s: float) -> Finding:
    """A stuck or impossible reading is no reading, so it obeys the limit of a dropout."""
    is_too_long = finding.kind in ("stuck", "spike") and finding.repaired and finding.duration_s > longest_s
    return replace(finding, repaired=False, emptied=True) if is_too_long else finding


def fill(workout: Workout, assessed: Assessment, settings: RegimeSettings) -> Filled:
    length, longest_s = len(workout), _longest_fill_s(workout, assessed, settings)
    faults = [_within(finding, longest_s) for finding in assessed.findings]
    gaps, quiet = _gaps(workout, faults, longest_s)
    emptied = covered((f for f in faults if f.emptied), length)
    left_empty = workout.paused | emptied | covered((gap for gap in gaps if not gap.repaired), length)
    written = (covered((f for f in (*faults, *gaps) if f.repaired), length) | quiet) & ~left_empty
    hr, sd = np.where(emptied, np.nan, workout.hr), np.full(length, np.nan)
    suspect = np.where(np.isnan(workout.hr), np.nan, assessed.judgement.suspect)
    if written.any() or emptied.any():
        mean, spread = assessed.estimate()
        doubted = covered((f for f in faults if not f.repaired), length)
        if (
            spikes := written & doubted
        ).any():  # these take the level of the readings around them, right or not
            mean = np.where(spikes, interpolated(np.where(written, np.nan, hr), np.nan), mean)
        hr = np.where(written, mean.clip(settings.min_hr_bpm, settings.max_hr_bpm), hr)
        undone_sd = np.where(
            covered((f for f in faults if f.kind == "offset"), length), OFFSET_SD_BPM, FACTOR_SD_BPM
        )
        sd = np.where(written, np.where(np.isnan(assessed.trusted), spread, undone_sd), np.nan)
        # The network is not shown what the rules found, so there the estimate gives the probability.
        by_rule = covered((f for f in faults if f.kind in ("spike", "stuck")), length) & (written | emptied)
        beyond = ndtr((np.abs(workout.hr - mean) - SUSPECT_BPM) / spread)
        suspect = np.where(by_rule, np.maximum(suspect, beyond), suspect)
    notes = [NO_TRUSTED] if emptied.any() and np.isfinite(hr).sum() <= STRAY_S else []
    return Filled(hr.astype(np.float32), sd, suspect, faults + gaps, notes)
