"""What all detectors share, and the two baselines that the default one is compared with."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from hrlab.anomalies.findings import Cleaned, Expect, Finding, covered, dropouts, in_order, mask_faults
from hrlab.anomalies.repair import METHODS, bridge
from hrlab.anomalies.signals import average, interpolated, joined
from hrlab.anomalies.thresholds import Thresholds, absolute_errors
from hrlab.config import component
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import spans

NO_HR = "no heart rate: nothing to check"
NO_EFFORT = "no effort channel: heart rate could not be compared with power, speed or cadence"
NO_MODEL = "no model of this sport: the expected heart rate is that of another, with a wider interval"
NO_HISTORY = "no history: the level of heart rate and the scale of power could not be judged"


class Detector:
    """Finds faults and repairs them. A new detector implements `examine`."""

    def examine(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Cleaned:
        """Find and repair the faults of `workout`. `expect` gives the expectation of it, or of a changed copy."""
        raise NotImplementedError

    def sound_part(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Workout:
        """What the athlete's other workouts may learn from this one."""
        return mask_faults(self.examine(workout, expect, thresholds))

    def clean(
        self, workout: Workout, expect: Expect | Expectation, thresholds: Thresholds | None = None
    ) -> Cleaned:
        """Give a function as `expect`, such as `profile.expect`, so that repaired power can be tried on it."""
        function = expect if callable(expect) else lambda _: expect
        return self.examine(workout, function, thresholds or Thresholds())


def limits(workout: Workout, expectation: Expectation) -> list[str]:
    """Why a workout cannot be checked in full, if it cannot."""
    if not workout.has("hr"):
        return [NO_HR]
    if not expectation.channels:
        return [NO_EFFORT]
    return [NO_MODEL] * expectation.unseen_sport + [NO_HISTORY] * (not expectation.n_history)


def _repaired_by(method: str, workout: Workout, expectation: Expectation, findings: list[Finding]) -> Cleaned:
    """`workout` with its heart-rate findings replaced by one of the repair methods."""
    faulty = covered((finding for finding in findings if finding.repaired), len(workout)) & ~workout.paused
    trusted = np.where(faulty, np.nan, workout.hr)
    estimate = METHODS[method](trusted, expectation)
    faulty &= np.isfinite(estimate)
    hr = np.where(faulty, estimate, workout.hr).astype(np.float32)
    mean, sd = bridge(trusted, expectation)
    sd = np.where(faulty, np.hypot(sd, estimate - mean), np.nan)  # the error to expect, if `bridge` is right
    notes = limits(workout, expectation)
    return Cleaned(workout, workout.with_channels(hr=hr), expectation, in_order(findings), sd, notes)


@component
class CapDetector(Detector):
    """A baseline that interpolates over heart rate that is missing or out of range."""

    min_hr_bpm: PositiveFloat = 30.0
    max_hr_bpm: PositiveFloat = 220.0

    def examine(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Cleaned:
        """Flag the missing and the impossible readings, and interpolate over them."""
        outside = (workout.hr < self.min_hr_bpm) | (workout.hr > self.max_hr_bpm)
        evidence = f"Heart rate is outside {self.min_hr_bpm:.0f} to {self.max_hr_bpm:.0f} bpm."
        findings = [Finding("hr", "spike", a, b, 1.0, evidence) for a, b in spans(outside).tolist()]
        findings += dropouts(workout, np.isnan(workout.hr) & workout.has("hr"))
        return _repaired_by("interpolation", workout, expect(workout), findings)


def _confidence(error_bpm: float, threshold_bpm: float) -> float:
    """A half at the threshold, nearing one far above it."""
    return error_bpm**2 / (error_bpm**2 + threshold_bpm**2)


@component
class ThresholdDetector(Detector):
    """The method of Segers (2025), which puts thresholds on the errors of two models.

    It tells how long a fault lasts and which sensor has it, but not its cause, so its kinds are `spike`,
    `subsequence` and `whole_workout` for heart rate and `scale` for power.
    """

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
            return _repaired_by(self.whole_repair, workout, expectation, findings)
        points = self._points(workout.hr - expectation.hr)
        errors[:, covered(points, len(workout))] = np.nan
        stretches = self._subsequences(errors, thresholds) if expectation.channels and not findings else []
        inside = covered(stretches, len(workout))
        findings += stretches + [point for point in points if not inside[point.start_s]]
        findings += dropouts(workout, np.isnan(workout.hr) & ~inside & workout.has("hr"))
        return _repaired_by(self.repair, workout, expectation, findings)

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
