"""The steps of the default detector, in order."""

from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat
from scipy.ndimage import uniform_filter1d

from hrlab.anomalies.detector import Detector, limits
from hrlab.anomalies.findings import Cleaned, Expect, Finding, covered, dropouts, in_order
from hrlab.anomalies.regimes.episodes import Episode, find_episodes, finding_of, holds
from hrlab.anomalies.regimes.lag import find_lags
from hrlab.anomalies.regimes.power import find_power_faults, repair_power
from hrlab.anomalies.regimes.scale import find_scale, scaled
from hrlab.anomalies.repair import bridge
from hrlab.anomalies.signals import interpolated, typical
from hrlab.anomalies.thresholds import Thresholds
from hrlab.config import component
from hrlab.workouts import Expectation, Workout

Share = Annotated[float, Field(ge=0, le=1)]
UNDO_SD_BPM, JITTER_BPM, SMOOTHING_S = 1.0, 1.5, 9
FAR_SDS = 3.0  # a whole workout this far from the expected level is remarked on


@dataclass
class Reading:
    """What has been made of a workout's heart rate so far."""

    trusted: np.ndarray  # (T,) as recorded or undone; NaN where it has to be bridged
    undo_sd: np.ndarray  # (T,) NaN where nothing was undone
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def accept(self, episode: Episode, finding: Finding) -> None:
        self.findings.append(finding)
        undone = episode.undone()
        jitter = typical(np.abs(np.diff(undone, 2)), 0.0) / 1.65
        if jitter > JITTER_BPM:
            undone += uniform_filter1d(interpolated(undone), SMOOTHING_S, mode="nearest") - interpolated(
                undone
            )
        self.trusted[episode.time] = undone
        doubt = episode.estimate_sd[episode.core].min() if finding.kind == "offset" else 0.0
        self.undo_sd[episode.time] = np.where(
            np.isnan(undone), np.nan, np.linalg.norm([UNDO_SD_BPM, jitter / 2, doubt])
        )


def _is_decidable(episode: Episode, expectation: Expectation, min_history: int) -> bool:
    """A fault of level needs a known athlete and effort, unless the workout itself shows the right level."""
    if episode.kind in ("spike", "stuck", "cadence_lock"):
        return True
    if not expectation.channels:
        return min(episode.edges_bpm) >= 0.5 * abs(np.median(episode.excess))
    return expectation.n_history >= min_history or not episode.is_whole


@component
class RegimeDetector(Detector):
    min_confidence: Share = 0.5  # a weaker case is no finding
    min_lag_confidence: Share = 0.5
    min_rescale_confidence: Share = 0.95  # a weaker `scale` is reported, and power left as it is
    min_history_workouts: int = 3  # to judge the level of a whole workout, or the scale of its power
    min_change_bpm: PositiveFloat = 10.0
    min_hr_bpm: PositiveFloat = 30.0
    max_hr_bpm: PositiveFloat = 230.0
    max_power_w: PositiveFloat = 2500.0
    max_fill_s: NonNegativeFloat = 900.0  # a longer dropout is reported and left empty
    max_blind_fill_s: NonNegativeFloat = 30.0  # the same, without an effort channel

    def examine(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Cleaned:
        of_power = [self._fillable(f, self.max_fill_s) for f in find_power_faults(workout, self.max_power_w)]
        of_power = [finding for finding in of_power if finding.confidence >= self.min_confidence]
        repaired = repair_power(workout, of_power)
        expectation = expect(repaired)
        if not workout.has("hr"):
            no_sd = np.full(len(workout), np.nan)
            return Cleaned(
                workout, repaired, expectation, in_order(of_power), no_sd, limits(workout, expectation)
            )
        reading = self._read(repaired, expectation)
        if scale := self._scale(repaired, reading, expectation, expect, thresholds):
            of_power.append(scale)
            rescaled = scaled(repaired, 1 / scale.factor)
            if scale.repaired:
                repaired, expectation = rescaled, expect(rescaled)
                reading = self._read(repaired, expectation)
        else:
            reading.notes += _far_level(reading.trusted, expectation)
        self._add_lags(reading, expectation)
        hr, sd = self._repair(workout, reading, expectation)
        findings, notes = in_order(of_power + reading.findings), limits(workout, expectation) + reading.notes
        return Cleaned(workout, repaired.with_channels(hr=hr), expectation, findings, sd, notes)

    def _read(self, workout: Workout, expectation: Expectation) -> Reading:
        reading = Reading(workout.hr.astype(float), np.full(len(workout), np.nan))
        for episode in find_episodes(workout, expectation, self.min_hr_bpm, self.max_hr_bpm):
            finding = finding_of(episode)
            impossible = np.mean((episode.hr < self.min_hr_bpm) | (episode.hr > self.max_hr_bpm)) > 0.5
            if finding.confidence < self.min_confidence and not impossible:
                continue
            if impossible or holds(episode, self.min_change_bpm):
                if impossible or _is_decidable(episode, expectation, self.min_history_workouts):
                    reading.accept(episode, finding)
                else:
                    where = f"from {finding.start_s} to {finding.end_s} s"
                    reading.notes.append(
                        f"possibly {finding.kind} {where}: the evidence cannot decide, so it is unchanged"
                    )
        return reading

    def _scale(
        self,
        workout: Workout,
        reading: Reading,
        expectation: Expectation,
        expect: Expect,
        thresholds: Thresholds,
    ) -> Finding | None:
        if expectation.n_history < self.min_history_workouts:
            return None
        finding = find_scale(workout, reading.trusted, expectation, expect, thresholds.gap_sds)
        if finding is None or finding.confidence < self.min_confidence:
            return None
        return replace(finding, repaired=finding.confidence >= self.min_rescale_confidence)

    def _add_lags(self, reading: Reading, expectation: Expectation) -> None:
        if not expectation.channels:
            return
        taken = covered(reading.findings, len(reading.trusted))
        for lag in find_lags(np.where(taken, np.nan, reading.trusted), expectation.hr):
            if (
                lag.confidence >= max(self.min_lag_confidence, self.min_confidence)
                and not taken[lag.span].any()
            ):
                reading.findings.append(lag)
                reading.trusted[lag.span] = np.nan

    @staticmethod
    def _fillable(finding: Finding, longest_s: float) -> Finding:
        return replace(finding, repaired=finding.kind != "dropout" or finding.duration_s <= longest_s)

    def _repair(
        self, raw: Workout, reading: Reading, expectation: Expectation
    ) -> tuple[np.ndarray, np.ndarray]:
        """Add the dropouts to `reading`, and return the repaired heart rate with its uncertainty."""
        longest_s = self.max_fill_s if expectation.channels else self.max_blind_fill_s
        missing = np.isnan(raw.hr) & ~covered(reading.findings, len(raw))
        reading.findings += [self._fillable(finding, longest_s) for finding in dropouts(raw, missing)]
        replaced = covered((f for f in reading.findings if f.repaired), len(raw)) & ~raw.paused
        if not replaced.any():
            return raw.hr, reading.undo_sd
        mean, sd = bridge(reading.trusted, expectation)
        hr = np.where(replaced, mean.clip(self.min_hr_bpm, self.max_hr_bpm), raw.hr).astype(np.float32)
        return hr, np.where(replaced, np.where(np.isnan(reading.undo_sd), sd, reading.undo_sd), np.nan)


def _far_level(trusted: np.ndarray, expectation: Expectation) -> list[str]:
    level = typical(trusted - expectation.hr)
    if not (expectation.channels and abs(level) > FAR_SDS * np.median(expectation.sd)):
        return []
    return [
        f"heart rate is {level:+.0f} bpm from expected throughout: no fault explains it, so it is unchanged"
    ]
