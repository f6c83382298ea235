"""Find the faults in a workout's recorded heart rate, and decide which of them to repair."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes import repairs
from hrlab.anomalies.regimes.easy_effort import resting
from hrlab.anomalies.regimes.extent import fault_probability, find_spans
from hrlab.anomalies.regimes.glitches import (
    copies_cadence,
    find_glitches,
    impossible_readings,
    without_glitches,
)
from hrlab.anomalies.regimes.grounds import between_leaps, is_reportable
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.regimes.naming import finding_of
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.regimes.shifts import find_shifts, with_shifts
from hrlab.anomalies.regimes.stretch import Stretch
from hrlab.anomalies.signals import typical
from hrlab.workouts import Expectation, Workout

Judge = Callable[[Workout, Expectation], Judgement]
UNDECIDED = 0.4  # the most that `suspect` says of a stretch that nothing speaks against
STRAY_S = 5  # so few sound seconds are no trusted sample: they are the edges of a fault


@dataclass
class Assessment:
    """What was made of a workout's heart rate, before anything is written."""

    expectation: Expectation
    judgement: Judgement
    sound: np.ndarray  # (T,) bool: recorded, and in no fault
    trusted: np.ndarray  # (T,) bpm, where it is sound or has been undone; else NaN
    findings: list[Finding]

    def estimate(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of the true heart rate in the `wanted` seconds, in bpm."""
        return repairs.estimate(self.trusted, self.expectation, self.judgement, wanted)


def _is_lost(kind: str, assessed: Assessment) -> bool:
    """Whether the whole workout is a sensor's own signal, with nothing of the heart left in it."""
    is_locked = kind == "cadence_lock" and assessed.expectation.n_history > 0
    return (is_locked or kind == "stuck") and bool(assessed.sound.sum() <= STRAY_S)


def _matters(stretch: Stretch, kind: str, settings: RegimeSettings) -> bool:
    """A brief stretch must be certain, and any must be large enough. A lag or a freeze shows in its shape."""
    if stretch.is_brief and stretch.confidence < settings.min_repair_confidence:
        return False
    errors = np.abs(stretch.hr - stretch.expected)
    size_bpm = np.nanmax(errors) if kind == "stuck" else typical(errors)
    return kind == "lag" or size_bpm >= settings.min_change_bpm


def _decided(stretch: Stretch, finding: Finding, assessed: Assessment, settings: RegimeSettings) -> Finding:
    """The finding with its outcome. Where its reading can be undone, that becomes trusted."""
    true = repairs.undo(stretch, finding)
    objection = repairs.objection(stretch, finding.kind, true, assessed.sound)
    if stretch.confidence < settings.min_repair_confidence:
        objection = objection or "the fault is not certain enough"
    elif _is_lost(finding.kind, assessed):
        return replace(finding, repaired=settings.fill_from_forecast, emptied=not settings.fill_from_forecast)
    if objection:
        return replace(finding, evidence=f"{finding.evidence} It is unchanged, as {objection}.")
    assessed.trusted[finding.span] = true
    return replace(finding, repaired=True)


def _dismiss(span: slice, workout: Workout, assessed: Assessment, max_suspect: float = 1.0) -> None:
    """Take the reading in `span` as sound after all."""
    assessed.trusted[span], assessed.sound[span] = workout.hr[span], np.isfinite(workout.hr[span])
    assessed.judgement.suspect[span] = assessed.judgement.suspect[span].clip(max=max_suspect)


def assess(workout: Workout, expectation: Expectation, judge: Judge, settings: RegimeSettings) -> Assessment:
    """Find the faults by rule and by `judge`, and decide on each."""
    glitches, length = find_glitches(workout, settings.min_hr_bpm, settings.min_change_bpm), len(workout)
    shown = without_glitches(workout, glitches)
    judgement = judge(shown, expectation) if shown.has("hr") else Judgement.sound(expectation)
    if (copied := copies_cadence(workout)).any():
        judgement = judgement.with_certain("cadence_lock", copied)
    faulty = fault_probability(shown, judgement)
    found = find_spans(shown.hr, expectation.hr, faulty, settings.min_confidence, settings.min_change_bpm)
    shifts = find_shifts(shown.hr, expectation.hr, faulty, settings.min_repair_confidence) if found else ()
    places, doubted = with_shifts(found, shifts), np.zeros(length, bool)
    for span, _ in places:
        doubted[span] = True
    trusted = np.where(doubted | covered(glitches, length), np.nan, workout.hr).astype(float)
    glitches += impossible_readings(trusted, settings.min_hr_bpm, settings.max_hr_bpm)
    trusted[covered(glitches, length)] = np.nan

    assessed = Assessment(expectation, judgement, np.isfinite(trusted), trusted, [])
    mean, sd = assessed.estimate(doubted) if found else (expectation.hr, expectation.sd)
    at_rest = resting(shown) > 0.5 if places else np.zeros(length, bool)
    for span, drop in places:
        confidence = float(faulty[span].max())
        stretch = Stretch(span, confidence, drop, shown, expectation, judgement, mean, sd, at_rest)
        finding = finding_of(stretch)
        if not is_reportable(stretch, finding.kind) and (part := between_leaps(stretch)):
            for rest in (slice(span.start, part.span.start), slice(part.span.stop, span.stop)):
                _dismiss(rest, shown, assessed, UNDECIDED)
            mean, sd = assessed.estimate(doubted)
            stretch = replace(part, estimate=mean, estimate_sd=sd)
            finding = finding_of(stretch)
        if not is_reportable(stretch, finding.kind):
            _dismiss(stretch.span, shown, assessed, UNDECIDED)
        elif _matters(stretch, finding.kind, settings):
            assessed.findings.append(_decided(stretch, finding, assessed, settings))
        else:
            _dismiss(stretch.span, shown, assessed)
    taken = covered((f for f in assessed.findings if f.repaired or f.emptied), length)
    assessed.findings += [glitch for glitch in glitches if not taken[glitch.span].all()]
    return assessed
