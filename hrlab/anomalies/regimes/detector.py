"""The steps of the default detector, in order."""

from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from hrlab.anomalies.detector import Detector, limits, repaired_by
from hrlab.anomalies.findings import Cleaned, Expect, Finding, covered, dropouts, in_order
from hrlab.anomalies.regimes.episodes import find_episodes
from hrlab.anomalies.regimes.evidence import finding_of
from hrlab.anomalies.regimes.lag import find_lags
from hrlab.anomalies.regimes.power import believable, find_power_faults, repair_power
from hrlab.anomalies.regimes.reading import Reading
from hrlab.anomalies.regimes.scale import find_scale, scaled
from hrlab.anomalies.regimes.signatures import has_signature, is_decidable
from hrlab.anomalies.repair import bridge
from hrlab.anomalies.signals import typical
from hrlab.anomalies.thresholds import Thresholds
from hrlab.config import Share, component
from hrlab.workouts import Expectation, Workout

FIT_SDS = 1.5  # power is rescaled only if heart rate then follows it this well
FAR_SDS = 3.0  # a whole workout this far from the expected level is remarked on
MIN_RECORDED = 0.4  # with less of its heart rate, a workout is no guide to its long dropouts
PAIRING_S = 5  # a sensor that takes this long to send its first reading has no fault
REMARKABLE = 0.99  # so is an episode of this confidence that fits no kind of fault


def _filled_up_to(longest_s: float, findings: list[Finding]) -> list[Finding]:
    return [
        replace(f, repaired=False) if f.kind == "dropout" and f.duration_s > longest_s else f
        for f in findings
    ]


def _fits(trusted: np.ndarray, expectation: Expectation) -> bool:
    return bool(np.nanstd(trusted - expectation.hr) <= FIT_SDS * np.median(expectation.sd))


def _far_level(trusted: np.ndarray, expectation: Expectation) -> list[str]:
    level = typical(trusted - expectation.hr)
    if not (expectation.channels and abs(level) > FAR_SDS * np.median(expectation.sd)):
        return []
    return [
        f"heart rate is {level:+.0f} bpm from expected throughout: no fault explains it, so it is unchanged"
    ]


@component
class RegimeDetector(Detector):
    min_confidence: Share = 0.5  # a weaker case is no finding
    min_rescale_confidence: Share = 0.95  # a weaker `scale` is reported, and power left as it is
    min_history_workouts: NonNegativeInt = 3  # to judge the scale of power
    min_change_bpm: PositiveFloat = 10.0
    min_hr_bpm: PositiveFloat = 30.0
    max_hr_bpm: PositiveFloat = 230.0
    max_power_w: PositiveFloat = 2500.0
    max_fill_s: NonNegativeFloat = 900.0  # a longer dropout is reported and left empty
    max_blind_fill_s: NonNegativeFloat = 30.0  # the same, without an effort channel

    def examine(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Cleaned:
        of_power = self._confident(
            _filled_up_to(self.max_fill_s, find_power_faults(workout, self.max_power_w))
        )
        repaired = repair_power(workout, of_power)
        effort = believable(repaired, of_power)
        expectation = expect(effort)
        if not workout.has("hr"):
            return replace(repaired_by("forecast", repaired, expectation, of_power), raw=workout)

        reading = self._read(workout, expectation)
        if scale := self._scale(effort, reading, expectation, expect, thresholds):
            rescaled = expect(scaled(effort, 1 / scale.factor))
            is_sure = scale.confidence >= self.min_rescale_confidence and _fits(reading.trusted, rescaled)
            of_power.append(replace(scale, repaired=is_sure))
            if is_sure:
                repaired, expectation = scaled(repaired, 1 / scale.factor), rescaled
                reading = self._read(workout, expectation)
        else:
            reading.notes += _far_level(reading.trusted, expectation)

        self._add_lags(reading, expectation)
        self._add_dropouts(reading, workout, expectation)
        hr, sd = self._repair(reading, workout, expectation)
        findings, notes = in_order(of_power + reading.findings), limits(workout, expectation) + reading.notes
        return Cleaned(workout, repaired.with_channels(hr=hr), expectation, findings, sd, notes)

    def _confident(self, findings: list[Finding]) -> list[Finding]:
        return [finding for finding in findings if finding.confidence >= self.min_confidence]

    def _read(self, workout: Workout, expectation: Expectation) -> Reading:
        reading = Reading(workout.hr)
        for episode in find_episodes(workout, expectation, self.min_hr_bpm, self.max_hr_bpm):
            impossible = np.mean((episode.hr < self.min_hr_bpm) | (episode.hr > self.max_hr_bpm)) > 0.5
            fits = episode.confidence >= self.min_confidence and has_signature(episode, self.min_change_bpm)
            if impossible or (fits and is_decidable(episode)):
                finding = finding_of(episode)
                reading.accept(episode, replace(finding, confidence=1.0) if impossible else finding)
            elif fits or (episode.confidence > REMARKABLE and episode.steps()):
                reading.notes.append(
                    f"possibly {episode.kind} from {episode.time[0]} to {episode.time[-1] + 1} s: "
                    "the evidence cannot decide, so it is unchanged"
                )
        return reading

    def _scale(
        self,
        effort: Workout,
        reading: Reading,
        expectation: Expectation,
        expect: Expect,
        thresholds: Thresholds,
    ) -> Finding | None:
        """Power is judged by heart rate, so not while that is in doubt."""
        if reading.notes or expectation.n_history < self.min_history_workouts:
            return None
        scale = find_scale(effort, reading.trusted, expectation, expect, thresholds.gap_sds)
        return scale if scale and scale.confidence >= self.min_confidence else None

    def _add_lags(self, reading: Reading, expectation: Expectation) -> None:
        if expectation.channels:
            taken = covered(reading.findings, len(reading.trusted))
            for lag in self._confident(find_lags(np.where(taken, np.nan, reading.trusted), expectation.hr)):
                if not taken[lag.span].any():
                    reading.add(lag)

    def _add_dropouts(self, reading: Reading, workout: Workout, expectation: Expectation) -> None:
        """A gap that is short enough to fill belongs to any fault around it."""
        is_guided = expectation.channels and np.isfinite(workout.hr[~workout.paused]).mean() >= MIN_RECORDED
        longest_s = self.max_fill_s if is_guided else self.max_blind_fill_s
        gaps = _filled_up_to(longest_s, dropouts(workout, np.isnan(workout.hr)))
        gaps = [gap for gap in gaps if gap.start_s > 0 or gap.end_s > PAIRING_S]
        taken = covered((f for f in reading.findings if f.repaired), len(workout))
        reading.findings += [gap for gap in gaps if not (gap.repaired and taken[gap.span].all())]

    def _repair(
        self, reading: Reading, workout: Workout, expectation: Expectation
    ) -> tuple[np.ndarray, np.ndarray]:
        """The repaired heart rate, and its uncertainty."""
        replaced = covered((f for f in reading.findings if f.repaired), len(workout)) & ~workout.paused
        replaced &= ~covered(
            (f for f in reading.findings if f.kind == "dropout" and not f.repaired), len(workout)
        )
        if not replaced.any():
            return workout.hr, reading.undo_sd
        mean, sd = bridge(reading.trusted, expectation)
        hr = np.where(replaced, mean.clip(self.min_hr_bpm, self.max_hr_bpm), workout.hr).astype(np.float32)
        return hr, np.where(replaced, np.where(np.isnan(reading.undo_sd), sd, reading.undo_sd), np.nan)
