"""Find the faults in a workout's recorded heart rate, and decide which of them to repair."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes import repairs
from hrlab.anomalies.regimes.episodes import find_episodes
from hrlab.anomalies.regimes.glitches import (
    copies_cadence,
    find_glitches,
    impossible_readings,
    without_glitches,
)
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.regimes.naming import PLATEAU_RISE_BPM, Stretch
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.regimes.shifts import with_shifts
from hrlab.workouts import Expectation, Workout

Judge = Callable[[Workout, Expectation], Judgement]
UNDECIDED = 0.4  # the most that `suspect` says of a stretch that may be a real interval
STRAY_S = 5  # so few sound seconds are no trusted sample: they are the edges of a fault


@dataclass
class Assessment:
    expectation: Expectation
    judgement: Judgement
    sound: np.ndarray  # (T,) bool: recorded, and in no fault
    trusted: np.ndarray  # (T,) bpm, where it is sound or has been undone; else NaN
    findings: list[Finding]

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of the true heart rate."""
        return repairs.estimate(self.trusted, self.expectation, self.judgement)


def _is_lost(stretch: Stretch, assessed: Assessment) -> bool:
    """Whether the whole workout is a sensor's own signal, with nothing of the heart left in it."""
    is_locked = stretch.kind == "cadence_lock" and assessed.expectation.n_history > 0
    return (is_locked or stretch.kind == "stuck") and bool(assessed.sound.sum() <= STRAY_S)


def _may_be_an_interval(stretch: Stretch, expectation: Expectation) -> bool:
    """Without effort, a rise or a fall that a heart can make says nothing against the reading."""
    changes = np.array([abs(inside - outside) for outside, inside in stretch.sides_bpm])
    is_gradual = np.isfinite(changes).any() and not (changes >= PLATEAU_RISE_BPM).any()
    return bool(is_gradual) and not expectation.channels and stretch.kind != "stuck"


def _decided(stretch: Stretch, assessed: Assessment, settings: RegimeSettings) -> Finding:
    """The finding for one episode. Where its reading can be undone, that becomes trusted."""
    finding = stretch.finding()
    if not stretch.episode.is_sure:
        return finding
    if _is_lost(stretch, assessed):
        return replace(finding, repaired=settings.fill_from_forecast, emptied=not settings.fill_from_forecast)
    true, objection = repairs.propose(
        stretch, finding, assessed.expectation, assessed.judgement, assessed.sound
    )
    if objection is None:
        assessed.trusted[finding.span] = true
        return replace(finding, repaired=True)
    return (
        replace(finding, evidence=f"{finding.evidence} It is unchanged, as {objection}.")
        if objection
        else finding
    )


def assess(workout: Workout, expectation: Expectation, judge: Judge, settings: RegimeSettings) -> Assessment:
    glitches, length = find_glitches(workout, settings.min_hr_bpm, settings.min_change_bpm), len(workout)
    shown = without_glitches(workout, glitches)
    judgement = judge(shown, expectation) if shown.has("hr") else Judgement.sound(expectation)
    if (copied := copies_cadence(workout)).any():
        judgement = judgement.with_certain("cadence_lock", copied)
    episodes = list(find_episodes(shown, judgement, settings.min_confidence, settings.min_repair_confidence))
    episodes = with_shifts(episodes, shown.hr, expectation.hr, judgement, settings.min_repair_confidence)
    trusted = np.where(covered(glitches, length), np.nan, workout.hr).astype(float)
    for episode in episodes:
        trusted[episode.span] = np.nan
    glitches += impossible_readings(trusted, settings.min_hr_bpm, settings.max_hr_bpm)
    trusted[covered(glitches, length)] = np.nan

    assessed = Assessment(expectation, judgement, np.isfinite(trusted), trusted, [])
    mean = assessed.estimate()[0] if episodes else expectation.hr
    for stretch in (Stretch(episode, shown, mean, expectation.hr) for episode in episodes):
        span, size_bpm = stretch.episode.span, np.nanmax(np.abs(stretch.hr - stretch.expected))
        if _may_be_an_interval(stretch, expectation):
            trusted[span], judgement.suspect[span] = stretch.hr, judgement.suspect[span].clip(max=UNDECIDED)
        elif size_bpm < settings.min_change_bpm and stretch.kind != "lag":
            trusted[span] = stretch.hr
        else:
            assessed.findings.append(_decided(stretch, assessed, settings))
    taken = covered((f for f in assessed.findings if f.repaired or f.emptied), length)
    assessed.findings += [glitch for glitch in glitches if not taken[glitch.span].all()]
    return assessed
