"""The steps of the default detector, in order."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat
from scipy.special import ndtr

from hrlab.anomalies.detector import Detector, limits
from hrlab.anomalies.findings import (
    MAX_QUIET_GAP_S,
    Cleaned,
    Expect,
    Finding,
    believable,
    covered,
    dropouts,
    in_order,
)
from hrlab.anomalies.regimes import repairs
from hrlab.anomalies.regimes.episodes import find_episodes
from hrlab.anomalies.regimes.glitches import (
    find_glitches,
    impossible_readings,
    is_placeholder,
    without_glitches,
)
from hrlab.anomalies.regimes.judgement import SUSPECT_BPM, Judgement
from hrlab.anomalies.regimes.naming import Stretch
from hrlab.anomalies.regimes.power import find_power_faults, repair_power
from hrlab.anomalies.regimes.scale import find_scale, scaled
from hrlab.anomalies.signals import typical
from hrlab.anomalies.thresholds import Thresholds
from hrlab.config import Share, component
from hrlab.workouts import Expectation, Workout

if TYPE_CHECKING:
    from hrlab.anomalies.regimes.network import FaultNetwork

FIT_SDS = 1.5  # power is rescaled only if heart rate then follows it this well
FAR_SDS = 3.0  # a whole workout this far from the expected level is remarked on
MIN_RECORDED = 0.4  # with less of its heart rate, a workout is no guide to its long dropouts
PAIRING_S = 5  # a sensor that takes this long to send its first reading has no fault
MASKED_FROM = 0.35  # the probability of a fault from which a second is not learned from
MAX_DOUBTFUL = 0.25  # with a larger share of heart rate in doubt, it cannot judge the scale of power
UNDONE_SD_BPM = 1.0  # a reading is rounded to whole beats before it is undone
PLACEHOLDER = "no heart rate: the channel holds a placeholder throughout, and is left empty"
NO_TRUSTED = "no trusted heart rate: it is left empty, unless detector.fill_from_forecast=true"


@dataclass
class Assessment:
    """What has been made of one workout's heart rate."""

    judgement: Judgement
    trusted: np.ndarray  # (T,) bpm, as recorded or undone; NaN in faults and gaps
    findings: list[Finding]
    notes: list[str] = field(default_factory=list)


def _far_level(trusted: np.ndarray, expectation: Expectation) -> list[str]:
    level = typical(trusted - expectation.hr)
    if not (expectation.channels and abs(level) > FAR_SDS * np.median(expectation.sd)):
        return []
    return [
        f"heart rate is {level:+.0f} bpm from expected throughout: no fault explains it, so it is unchanged"
    ]


def _left(finding: Finding, reason: str) -> Finding:
    return (
        replace(finding, evidence=f"{finding.evidence} It is unchanged, as {reason}.") if reason else finding
    )


@component
class RegimeDetector(Detector):
    """A network judges each second of heart rate. Rules find what needs no judgement, and decide on repairs."""

    min_confidence: Share = 0.5  # a weaker case is no finding
    min_rescale_confidence: Share = 0.95  # a weaker `scale` is reported, and power left as it is
    min_history_workouts: NonNegativeInt = 3  # to judge the scale of power
    min_change_bpm: PositiveFloat = 10.0
    min_hr_bpm: PositiveFloat = 30.0
    max_hr_bpm: PositiveFloat = 230.0
    max_power_w: PositiveFloat = 2500.0
    max_fill_s: NonNegativeFloat = 900.0  # a longer dropout or stuck reading is reported and left empty
    max_blind_fill_s: NonNegativeFloat = 30.0  # the same, without an effort channel
    min_repair_confidence: Share = 0.93  # a weaker fault of heart rate is reported, and left as it is
    fill_from_forecast: bool = False  # for a workout with no trusted sample, in place of leaving it empty
    weights: str | None = None  # a folder of `hrlab train experiment=faults`; none: the shipped network

    @cached_property
    def network(self) -> "FaultNetwork":
        from hrlab.anomalies.regimes.network import load_network, shipped_network  # imports torch

        return load_network(self.weights) if self.weights else shipped_network()

    def sound_part(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Workout:
        of_power = self._power_faults(workout)
        effort = believable(repair_power(workout, of_power), of_power)
        glitches = find_glitches(workout, self.min_hr_bpm, self.min_change_bpm)
        if not (shown := without_glitches(effort, glitches)).has("hr"):
            return shown
        faulty = self.network.judge(shown, expect(effort)).faulty >= MASKED_FROM
        return shown.with_channels(hr=np.where(faulty, np.nan, shown.hr))

    def examine(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Cleaned:
        of_power = self._power_faults(workout)
        repaired = repair_power(workout, of_power)
        effort = believable(repaired, of_power)
        expectation = expect(effort)
        if not workout.has("hr") or is_placeholder(workout.hr, self.min_hr_bpm, self.max_hr_bpm):
            return self._without_heart_rate(workout, repaired, expectation, of_power)

        assessed = self._assess(effort, expectation)
        if scale := self._scale(effort, assessed.trusted, expectation, expect, thresholds):
            rescaled = expect(effort := scaled(effort, 1 / scale.factor))
            fits = np.nanstd(assessed.trusted - rescaled.hr) <= FIT_SDS * np.median(rescaled.sd)
            is_sure = bool(fits and scale.confidence >= self.min_rescale_confidence)
            of_power.append(replace(scale, repaired=is_sure))
            if is_sure:
                repaired, expectation = scaled(repaired, 1 / scale.factor), rescaled
                assessed = self._assess(effort, expectation)
        else:
            assessed.notes += _far_level(assessed.trusted, expectation)

        hr, sd, suspect = self._repair(assessed, workout, expectation)
        findings, notes = (
            in_order(of_power + assessed.findings),
            limits(workout, expectation) + assessed.notes,
        )
        return Cleaned(workout, repaired.with_channels(hr=hr), expectation, findings, sd, notes, suspect)

    def _power_faults(self, workout: Workout) -> list[Finding]:
        return [
            replace(f, repaired=False) if f.kind == "dropout" and f.duration_s > self.max_fill_s else f
            for f in find_power_faults(workout, self.max_power_w)
            if f.confidence >= self.min_confidence
        ]

    def _without_heart_rate(
        self, workout: Workout, repaired: Workout, expectation: Expectation, findings: list[Finding]
    ) -> Cleaned:
        nothing = np.full(len(workout), np.nan, np.float32)
        if not workout.has("hr"):
            return Cleaned(
                workout, repaired, expectation, in_order(findings), nothing, limits(workout, expectation)
            )
        evidence = f"The reading is {typical(workout.hr):.0f} bpm throughout, which stands for no reading."
        whole = Finding("hr", "placeholder", 0, len(workout), 1.0, evidence, repaired=False, emptied=True)
        suspect, findings = np.where(np.isnan(workout.hr), np.nan, 1.0), in_order([whole, *findings])
        return Cleaned(
            workout,
            repaired.with_channels(hr=nothing),
            expectation,
            findings,
            nothing,
            [PLACEHOLDER],
            suspect,
        )

    def _assess(self, workout: Workout, expectation: Expectation) -> Assessment:
        """Find the faults of heart rate, and decide which to repair."""
        glitches = find_glitches(workout, self.min_hr_bpm, self.min_change_bpm)
        shown = without_glitches(workout, glitches)
        judgement = (
            self.network.judge(shown, expectation) if shown.has("hr") else Judgement.sound(expectation)
        )
        episodes = list(find_episodes(shown, judgement, self.min_confidence, self.min_repair_confidence))
        trusted = np.where(covered(glitches, len(workout)), np.nan, workout.hr).astype(float)
        for episode in episodes:
            trusted[episode.span] = np.nan
        glitches += impossible_readings(trusted, self.min_hr_bpm, self.max_hr_bpm)
        trusted[covered(glitches, len(workout))] = np.nan
        assessed, sound = Assessment(judgement, trusted, []), np.isfinite(trusted)
        if episodes:
            mean = repairs.estimate(trusted, expectation, judgement)[0]
            for episode in episodes:
                self._decide(Stretch(episode, shown, mean), assessed, expectation, sound)
        taken = covered((f for f in assessed.findings if f.repaired or f.emptied), len(workout))
        assessed.findings += [glitch for glitch in glitches if not taken[glitch.span].all()]
        return assessed

    def _decide(
        self, stretch: Stretch, assessed: Assessment, expectation: Expectation, sound: np.ndarray
    ) -> None:
        """Add the finding for one episode, and trust its reading again where that can be undone."""
        finding = stretch.finding()
        size_bpm = np.nanmax(np.abs(stretch.hr - stretch.expected))
        if size_bpm < self.min_change_bpm and finding.kind != "lag":
            assessed.trusted[finding.span] = stretch.hr
            return
        if stretch.episode.is_sure:
            true, reason = repairs.propose(stretch, finding, expectation, assessed.judgement, sound)
            if self._is_lost(stretch, expectation, sound):
                finding = replace(
                    finding, repaired=self.fill_from_forecast, emptied=not self.fill_from_forecast
                )
            elif reason is not None:
                finding = _left(finding, reason)
            else:
                finding = replace(finding, repaired=True)
                assessed.trusted[finding.span] = true
        assessed.findings.append(finding)

    def _is_lost(self, stretch: Stretch, expectation: Expectation, sound: np.ndarray) -> bool:
        """Whether the whole workout is a sensor's own signal, with nothing of the heart left in it."""
        is_proven = stretch.kind == "stuck" or (stretch.kind == "cadence_lock" and expectation.n_history > 0)
        return is_proven and bool(sound.sum() <= PAIRING_S)

    def _scale(
        self,
        effort: Workout,
        trusted: np.ndarray,
        expectation: Expectation,
        expect: Expect,
        thresholds: Thresholds,
    ) -> Finding | None:
        """Power is judged by heart rate, so not while that is in doubt."""
        is_doubtful = np.isfinite(trusted).sum() < (1 - MAX_DOUBTFUL) * np.isfinite(effort.hr).sum()
        if is_doubtful or expectation.n_history < self.min_history_workouts:
            return None
        scale = find_scale(effort, trusted, expectation, expect, thresholds.gap_sds)
        return scale if scale and scale.confidence >= self.min_confidence else None

    def _gaps(self, assessed: Assessment, workout: Workout, expectation: Expectation) -> np.ndarray:
        """Add the dropouts, and keep every fill within its limit. Returns the seconds that are filled unannounced."""
        length, has_trusted = len(workout), np.isfinite(assessed.trusted).sum() > PAIRING_S
        is_guided = expectation.channels and np.isfinite(workout.hr[~workout.paused]).mean() >= MIN_RECORDED
        longest_s = self.max_fill_s if is_guided else self.max_blind_fill_s
        if not has_trusted:
            longest_s = np.inf if self.fill_from_forecast else 0
        findings = [
            replace(f, repaired=False, emptied=True)
            if f.kind == "stuck" and f.repaired and f.duration_s > longest_s
            else f
            for f in assessed.findings
        ]
        inside, doubted = covered(findings, length), covered((f for f in findings if not f.repaired), length)
        quiet = np.zeros(length, bool)
        for gap in dropouts(workout, np.isnan(workout.hr)):
            is_anchored = not doubted[max(gap.start_s - 1, 0) : gap.end_s + 1].any()
            if gap.duration_s <= MAX_QUIET_GAP_S:
                quiet[gap.span] = is_anchored
            elif gap.duration_s > longest_s or (gap.end_s > PAIRING_S and not inside[gap.span].all()):
                findings.append(replace(gap, repaired=is_anchored and gap.duration_s <= longest_s))
        assessed.findings = findings
        if not has_trusted and any(finding.emptied for finding in findings):
            assessed.notes.append(NO_TRUSTED)
        return quiet

    def _repair(
        self, assessed: Assessment, workout: Workout, expectation: Expectation
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The repaired heart rate, its uncertainty, and the probability that each reading is wrong."""
        quiet, length, findings = self._gaps(assessed, workout, expectation), len(workout), assessed.findings
        emptied = covered((f for f in findings if f.emptied), length)
        unfilled = covered((f for f in findings if f.kind == "dropout" and not f.repaired), length)
        replaced = (covered((f for f in findings if f.repaired), length) | quiet) & ~(
            workout.paused | emptied | unfilled
        )
        hr, sd = np.where(emptied, np.nan, workout.hr), np.full(length, np.nan)
        suspect = np.where(np.isnan(workout.hr), np.nan, assessed.judgement.suspect)
        if replaced.any() or emptied.any():
            mean, spread = repairs.estimate(assessed.trusted, expectation, assessed.judgement)
            hr = np.where(replaced, mean.clip(self.min_hr_bpm, self.max_hr_bpm), hr)
            sd = np.where(replaced, np.where(np.isnan(assessed.trusted), spread, UNDONE_SD_BPM), np.nan)
            by_rule = covered((f for f in findings if f.kind in ("spike", "stuck")), length) & (
                replaced | emptied
            )
            beyond = ndtr((np.abs(workout.hr - mean) - SUSPECT_BPM) / spread)
            suspect = np.where(by_rule, np.maximum(suspect, beyond), suspect)
        return hr.astype(np.float32), sd, suspect
