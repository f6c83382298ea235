"""The rule of common training software, for comparison: cap, and interpolate."""

import numpy as np
from pydantic import PositiveFloat

from hrlab.anomalies.detector import Detector, repaired_by
from hrlab.anomalies.findings import Cleaned, Expect, Finding, dropouts
from hrlab.anomalies.thresholds import Thresholds
from hrlab.config import component
from hrlab.workouts import Workout
from hrlab.workouts.spans import spans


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
        return repaired_by("interpolation", workout, expect(workout), findings)
