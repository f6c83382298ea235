"""What all detectors share, and the function that applies one to a workout."""

import numpy as np

from hrlab.anomalies.findings import Cleaned, Expect, Finding, covered, in_order, mask_faults
from hrlab.anomalies.repair import METHODS, uncertainty
from hrlab.anomalies.thresholds import Thresholds
from hrlab.workouts import Expectation, Workout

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


def repaired_by(method: str, workout: Workout, expectation: Expectation, findings: list[Finding]) -> Cleaned:
    """`workout` with its heart-rate findings replaced by one of the repair methods."""
    faulty = covered((finding for finding in findings if finding.repaired), len(workout)) & ~workout.paused
    trusted = np.where(faulty, np.nan, workout.hr)
    estimate = METHODS[method](trusted, expectation)
    faulty &= np.isfinite(estimate)
    hr = np.where(faulty, estimate, workout.hr).astype(np.float32)
    sd = np.where(faulty, uncertainty(estimate, trusted, expectation), np.nan)
    notes = limits(workout, expectation)
    return Cleaned(workout, workout.with_channels(hr=hr), expectation, in_order(findings), sd, notes)
