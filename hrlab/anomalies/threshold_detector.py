"""The detector of Segers (2025), section 4.4: thresholds on the errors of a model with power and one without.

It tells how long a fault lasts and which sensor has it, but not its cause, so its kinds are `spike`,
`subsequence` and `whole_workout` for heart rate and `scale` for power.
"""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from hrlab.anomalies.detector import Detector, repaired_by
from hrlab.anomalies.findings import Cleaned, Expect, Finding, covered, dropouts
from hrlab.anomalies.signals import average, interpolated, joined
from hrlab.anomalies.thresholds import Thresholds, absolute_errors
from hrlab.config import component
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.spans import spans


def _confidence(error_bpm: float, threshold_bpm: float) -> float:
    """A half at the threshold, nearing one far above it."""
    return error_bpm**2 / (error_bpm**2 + threshold_bpm**2)


@component
class ThresholdDetector(Detector):
    """The method of Segers (2025), which puts thresholds on the errors of two models."""

    point_sds: PositiveFloat = 3.0
    point_min_bpm: PositiveFloat = 10.0
    subsequence_sds: PositiveFloat = 3.0
    tolerated_dip_s: NonNegativeFloat = 10.0
    min_subsequence_s: PositiveFloat = 10.0
    abrupt_change_bpm: PositiveFloat = 20.0
    max_abrupt_s: PositiveFloat = 600.0
    whole_sds: PositiveFloat | None = None  # k in μ + kσ; None takes the precision-recall search's threshold
    repair: Literal["interpolation", "forecast", "constant_error", "athlete_mean"] = "constant_error"
    whole_repair: Literal["forecast", "athlete_mean"] = "forecast"

    def examine(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Cleaned:
        """Flag whatever exceeds a threshold, and repair it."""
        expectation = expect(workout)
        errors = absolute_errors(workout.hr, expectation)
        findings = self._whole(errors, expectation, thresholds)
        if findings and findings[0].channel == "hr":
            return repaired_by(self.whole_repair, workout, expectation, findings)
        points = self._points(workout.hr - expectation.hr)
        errors[:, covered(points, len(workout))] = np.nan
        stretches = self._subsequences(errors, thresholds) if expectation.channels and not findings else []
        inside = covered(stretches, len(workout))
        findings += stretches + [point for point in points if not inside[point.start_s]]
        findings += dropouts(workout, np.isnan(workout.hr) & ~inside & workout.has("hr"))
        return repaired_by(self.repair, workout, expectation, findings)

    def _whole(self, errors: np.ndarray, expectation: Expectation, thresholds: Thresholds) -> list[Finding]:
        first, second = map(average, errors)
        limit = thresholds.power.for_workouts(self.whole_sds)
        if not (first > limit and expectation.channels and expectation.n_history):
            return []
        of_hr = second > thresholds.no_power.for_workouts(self.whole_sds)
        if not of_hr and "power" not in expectation.channels:
            return []
        evidence = f"The mean error is {first:.0f} bpm, over the limit of {limit:.0f}, and {second:.0f} without power."
        channel, kind = ("hr", "whole_workout") if of_hr else ("power", "scale")
        return [
            Finding(channel, kind, 0, errors.shape[1], _confidence(first, limit), evidence, repaired=of_hr)
        ]

    def _points(self, residual: np.ndarray) -> list[Finding]:
        before, here, after = residual[:-2], residual[1:-1], residual[2:]
        deviation, local_sd = np.abs(here - (before + after) / 2), np.abs(after - before) / 2
        stands_out = (deviation > self.point_sds * local_sd) & (deviation - local_sd > self.point_min_bpm)
        findings = []
        for t in np.flatnonzero(stands_out).tolist():
            evidence = f"The error is {deviation[t]:.0f} bpm from that of the seconds on both sides."
            confidence = _confidence(float(deviation[t]), self.point_min_bpm)
            findings.append(Finding("hr", "spike", t + 1, t + 2, confidence, evidence))
        return findings

    def _between_abrupt_changes(self, error: np.ndarray) -> np.ndarray:
        """(T,) bool: from each sudden rise of the error to the sudden fall that follows it."""
        change, mask = np.diff(interpolated(error)), np.zeros(len(error), bool)
        falls = np.flatnonzero(change < -self.abrupt_change_bpm)
        for rise in np.flatnonzero(change > self.abrupt_change_bpm):
            for fall in falls[(falls > rise) & (falls <= rise + self.max_abrupt_s)][:1]:
                mask[rise + 1 : fall + 1] = True
        return mask

    def _subsequences(self, errors: np.ndarray, thresholds: Thresholds) -> list[Finding]:
        first, second = (e.for_samples(self.subsequence_sds) for e in (thresholds.power, thresholds.no_power))
        flagged = ((errors[0] > first) & (errors[1] > second)) | self._between_abrupt_changes(errors[0])
        findings = []
        for start, end in spans(joined(flagged, self.tolerated_dip_s)).tolist():
            if end - start >= self.min_subsequence_s and (size := average(errors[0, start:end])) > 0:
                evidence = f"The error averages {size:.0f} bpm, where the limit is {first:.0f}."
                findings.append(Finding("hr", "subsequence", start, end, _confidence(size, first), evidence))
        return findings
