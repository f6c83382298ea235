"""Write the repairs into a workout's heart rate, and fill its gaps as far as the limits allow."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from hrlab.anomalies.findings import (
    MAX_QUIET_GAP_S,
    UNRELIABLE,
    Cleaned,
    Finding,
    covered,
    dropouts,
    in_order,
)
from hrlab.anomalies.regimes.decision import STRAY_S, Assessment
from hrlab.anomalies.regimes.glitches import Glitches
from hrlab.anomalies.regimes.judgement import SUSPECT_BPM
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.regimes.stretch import EXACT_BPM
from hrlab.anomalies.signals import typical, wears_a_strap
from hrlab.workouts import Expectation, Workout

MIN_RECORDED = 0.4  # with less of its heart rate, a workout is no guide to its long dropouts
MOSTLY = 0.5  # a sensor is unreliable if a larger share of its readings is left in doubt
PAIRING_S = 5  # a sensor that takes this long to send its first reading has no fault
FAULT_BPM = 25.0  # the usual error of a reading that is wrong
# The chance that a wrist sensor seems sound beside a gap or a fault but is wrong: with effort and history, with effort
# alone, and without effort. Each further dropout nearby adds it again, up to a limit.
UNSEEN_CHANCES, NEARBY_S, MAX_NEARBY = (0.04, 0.06, 0.15), 300, 3
NO_TRUSTED = "no trusted heart rate: it is left empty, unless detector.fill_from_forecast=true"


def written_sd(
    workout: Workout,
    expectation: Expectation,
    findings: list[Finding],
    suspect: np.ndarray,
    estimate: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """(T,) bpm: the standard deviation of an estimate that is written, with the doubt about what it rests on.

    `findings` are those of heart rate. `suspect` is (T,), and NaN wherever the reading is not sound. `estimate`
    is the mean and standard deviation, in bpm, that take the sound readings to be true. But a wrist sensor is often
    wrong just before it drops out, and beside a long gap the level of a few readings may itself be false.
    """
    (mean, spread), gaps = estimate, [finding for finding in findings if finding.kind == "dropout"]
    is_offset = covered((f for f in findings if f.kind == "offset"), len(workout))
    spread = np.where(is_offset, spread.clip(EXACT_BPM), spread)  # the size of a step is never exact
    starts, sound_s = np.array([gap.start_s for gap in gaps]), np.count_nonzero(np.isfinite(suspect))
    lacking = int(not expectation.n_history) if expectation.follows_effort else 2
    unseen = 0.0 if wears_a_strap(workout) else UNSEEN_CHANCES[lacking]
    chance, of_level = np.full(len(workout), unseen), np.zeros(len(workout))
    for gap in gaps:
        others = np.count_nonzero((starts > gap.start_s - NEARBY_S) & (starts < gap.end_s + NEARBY_S)) - 1
        beside = np.nan_to_num(suspect[max(gap.start_s - 1, 0) : gap.end_s + 1]).max()
        chance[gap.span] += beside + unseen * min(int(others), MAX_NEARBY)
        of_level[gap.span] = expectation.follows_effort * gap.duration_s / (gap.duration_s + sound_s)
    return np.sqrt(spread**2 + chance * FAULT_BPM**2 + of_level * (mean - expectation.hr) ** 2)


def _longest_fill_s(workout: Workout, assessed: Assessment, settings: RegimeSettings) -> float:
    if np.isfinite(assessed.trusted).sum() <= STRAY_S:
        return np.inf if settings.fill_from_forecast else 0.0
    is_patchy = np.isfinite(workout.hr[~workout.paused]).mean() < MIN_RECORDED
    return (
        settings.max_fill_s if assessed.expectation.channels and not is_patchy else settings.max_blind_fill_s
    )


def _within_limit(fault: Finding, trusted: np.ndarray, longest_s: float) -> Finding:
    """A stuck or impossible reading is no reading, so it is emptied if a dropout of its length would stay empty."""
    is_void = fault.repaired and fault.kind in ("stuck", "spike") and np.isnan(trusted[fault.span]).all()
    return replace(fault, repaired=False, emptied=True) if is_void and fault.duration_s > longest_s else fault


def _notes(raw: np.ndarray, new: np.ndarray, faults: list[Finding], is_erratic: bool) -> list[str]:
    doubted = covered((f for f in faults if not (f.repaired or f.emptied or f.kind == "plateau")), len(raw))
    applies = {
        NO_TRUSTED: any(fault.emptied for fault in faults) and np.isfinite(new).sum() <= STRAY_S,
        UNRELIABLE: is_erratic or doubted[np.isfinite(raw)].mean() > MOSTLY,
    }
    return [note for note in applies if applies[note]]


def fill(cleaned: Cleaned, glitches: Glitches, assessed: Assessment, settings: RegimeSettings) -> Cleaned:
    """`cleaned` with the repairs that `assessed` has decided on, and with its gaps filled.

    Nothing is filled beside a reading that is doubted and left. A dropout inside a fault is part of that fault.
    """
    raw, length, judgement = cleaned.raw, len(cleaned.raw), assessed.judgement
    longest_s = _longest_fill_s(raw, assessed, settings)
    faults = [_within_limit(fault, assessed.trusted, longest_s) for fault in assessed.findings]
    inside, left = covered(faults, length), covered((f for f in faults if not f.repaired), length)
    gaps, written = [], covered((f for f in faults if f.repaired), length) & (assessed.trusted != raw.hr)
    for gap in dropouts(raw, np.isnan(raw.hr)):
        is_anchored = not (assessed.is_erratic or left[max(gap.start_s - 1, 0) : gap.end_s + 1].any())
        if gap.duration_s <= MAX_QUIET_GAP_S:
            written[gap.span] = is_anchored
        elif gap.duration_s > max(longest_s, settings.max_fill_s * inside[gap.span].all()):
            gaps.append(replace(gap, repaired=False))
        elif gap.end_s > PAIRING_S and not inside[gap.span].all():
            gaps.append(replace(gap, repaired=is_anchored))

    hr, sd, suspect = raw.hr, cleaned.hr_sd, np.where(np.isnan(raw.hr), np.nan, judgement.suspect)
    if (wanted := written | glitches.mask | covered(faults + gaps, length)).any():
        mean, spread = assessed.estimate(wanted)
        # The network is not shown what the rules found, so there the estimate gives the probability.
        suspect = np.where(glitches.mask, ndtr((np.abs(hr - mean) - SUSPECT_BPM) / spread), suspect)
        of_sound = np.where(inside, np.nan, suspect)
        sd = written_sd(raw, assessed.expectation, faults + gaps, of_sound, (mean, spread))
        for number, gap in enumerate(gaps):
            doubt_bpm = typical(sd[gap.span])
            if gap.repaired and doubt_bpm > settings.max_fill_sd_bpm and np.isfinite(longest_s):
                reason = f"It is left empty, as an estimate would be uncertain by {doubt_bpm:.0f} bpm."
                gaps[number] = replace(gap, repaired=False, evidence=f"{gap.evidence} {reason}")
            written[gap.span] = gaps[number].repaired
        # Inside a fault, a second that is more likely right than wrong draws the estimate towards its reading.
        pull = (1 - 2 * judgement.wrong).clip(min=0) * ~glitches.mask
        mean += pull * np.nan_to_num(hr - mean).clip(-spread, spread)
        # A spike inside a fault that is left takes the level of the readings around it, right or not.
        mean = np.where(left & np.isfinite(glitches.shown.hr), glitches.shown.hr, mean)
        hr = np.where(covered((f for f in faults if f.emptied), length), np.nan, hr)
        written &= ~raw.paused & (np.isnan(hr) == np.isnan(raw.hr))
        hr = np.where(written, mean.clip(settings.min_hr_bpm, settings.max_hr_bpm), hr)
        sd = np.where(written, sd, np.nan)
    return replace(
        cleaned,
        workout=cleaned.workout.with_channels(hr=hr.astype(np.float32)),
        findings=in_order(cleaned.findings + faults + gaps),
        hr_sd=sd,
        notes=cleaned.notes + _notes(raw.hr, hr, faults, assessed.is_erratic),
        suspect=suspect,
    )
