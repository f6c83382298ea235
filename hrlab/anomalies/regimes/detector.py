"""The steps of the default detector, in order."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hrlab.anomalies.detector import Detector, limits
from hrlab.anomalies.findings import LOCKED, Cleaned, Expect, Finding, Learned, believable, in_order
from hrlab.anomalies.regimes.decision import Assessment, assess
from hrlab.anomalies.regimes.effort import allowing_rest, for_network, rest_depth, without_false_stops
from hrlab.anomalies.regimes.filling import fill
from hrlab.anomalies.regimes.glitches import find_glitches, is_placeholder
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.regimes.power import find_power_faults, repair_power
from hrlab.anomalies.regimes.scale import find_scale, scaled
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.signals import typical, wears_a_strap
from hrlab.anomalies.thresholds import Thresholds
from hrlab.config import component
from hrlab.workouts import Expectation, Workout

if TYPE_CHECKING:
    from hrlab.anomalies.regimes.network import FaultModel

FIT_SDS = 1.5  # power is rescaled only if heart rate then follows it this well
FAR_SDS = 3.0  # a whole workout this far from the expected level is remarked on
MASKED_FROM = 0.5  # the probability of a fault from which a second is not learned from
LOCKED_FROM, MIN_LOCKED_S = 0.7, 60  # a workout has a cadence lock if one is this likely for this long
# The network has seen no real rest of many minutes, in which a low but possible pulse is seldom a fault.
RESTING_ODDS, SLOWEST_BPM = 0.02, 40.0
NEAR_BPM, MAX_APART = 12.0, 0.04  # a workout that is further off for a smaller share is learned from whole
MAX_DOUBTFUL = 0.25  # with a larger share of heart rate in doubt, it cannot judge the scale of power
PLACEHOLDER = "no heart rate: the channel holds a placeholder throughout, and is left empty"


def _far_level(assessed: Assessment) -> list[str]:
    expectation = assessed.expectation
    level = typical(assessed.trusted - expectation.hr)
    if not (expectation.channels and abs(level) > FAR_SDS * np.median(expectation.sd)):
        return []
    return [
        f"heart rate is {level:+.0f} bpm from expected throughout: no fault explains it, so it is unchanged"
    ]


def _is_uneventful(workout: Workout, expectation: Expectation) -> bool:
    """Whether the reading keeps so near to the expected course that no mask could matter."""
    error = workout.hr - expectation.hr
    level = typical(error)
    apart_s = np.count_nonzero(np.abs(error - level) > NEAR_BPM)
    return abs(level) < 2 * NEAR_BPM and apart_s < MAX_APART * np.isfinite(error).sum()


def _without_placeholder(cleaned: Cleaned) -> Cleaned:
    hr = cleaned.raw.hr
    evidence = f"The reading is {typical(hr):.0f} bpm throughout, which stands for no reading."
    whole = Finding("hr", "placeholder", 0, len(hr), 1.0, evidence, repaired=False, emptied=True)
    return replace(
        cleaned,
        workout=cleaned.workout.with_channels(hr=np.full_like(hr, np.nan)),
        findings=[whole, *cleaned.findings],
        notes=[PLACEHOLDER],
        suspect=np.where(np.isnan(hr), np.nan, 1.0),
    )


@component
class RegimeDetector(RegimeSettings, Detector):
    """The default detector. A network judges each second of heart rate, and each fault gets one decision.

    Its arguments are the `detector.*` keys, with their units in their names.

    Example:
        ```python
        cleaned = RegimeDetector(max_fill_s=300).clean(workout, profile.expect)
        ```
    """

    @cached_property
    def network(self) -> "FaultModel":
        """The fault network: the shipped one, or that of `weights`."""
        from hrlab.anomalies.regimes.network import load_network, shipped_network  # imports torch

        return load_network(self.weights).fused() if self.weights else shipped_network()

    def sound_part(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Workout:
        """The workout without the heart rate that the network doubts. It is quicker than cleaning."""
        of_power = self._power_faults(workout)
        effort = without_false_stops(believable(repair_power(workout, of_power), of_power))
        shown = find_glitches(effort, self).shown
        if not shown.has("hr") or _is_uneventful(shown, expectation := expect(effort)):
            return shown
        judgement = self._judge(shown, allowing_rest(effort, expectation))
        locked_s = np.count_nonzero(judgement.of("cadence_lock") >= LOCKED_FROM)
        sound = shown.with_channels(hr=np.where(judgement.faulty >= MASKED_FROM, np.nan, shown.hr))
        return replace(sound, meta={**sound.meta, LOCKED: locked_s >= MIN_LOCKED_S})

    def examine(self, workout: Workout, expect: Expect, thresholds: Thresholds) -> Cleaned:
        """Check the power, then the heart rate, then the scale of power, and write the repairs."""

        def expected(effort: Workout) -> Expectation:
            return allowing_rest(effort, expect(effort))

        of_power = self._power_faults(workout)
        repaired = repair_power(workout, of_power)
        effort = without_false_stops(believable(repaired, of_power))
        expectation, nothing = expected(effort), np.full(len(workout), np.nan)
        notes = limits(workout, expectation)
        if not workout.has("hr") or is_placeholder(workout.hr, self.min_hr_bpm, self.max_hr_bpm):
            cleaned = Cleaned(workout, repaired, expectation, in_order(of_power), nothing, notes)
            return _without_placeholder(cleaned) if workout.has("hr") else cleaned

        glitches = find_glitches(effort, self)
        locked_share = expect.locked_share if isinstance(expect, Learned) else 0.0

        def assessed_by(expectation: Expectation) -> Assessment:
            return assess(glitches, expectation, self._judge(glitches.shown, expectation), locked_share, self)

        assessed = assessed_by(expectation)
        if scale := self._scale(effort, assessed, expected, thresholds):
            rescaled = expected(scaled(effort, 1 / scale.factor))
            fits = np.nanstd(assessed.trusted - rescaled.hr) <= FIT_SDS * np.median(rescaled.sd)
            if is_rescaled := bool(fits and scale.confidence >= self.min_rescale_confidence):
                repaired, assessed = scaled(repaired, 1 / scale.factor), assessed_by(rescaled)
            of_power.append(replace(scale, repaired=is_rescaled))
        notes += [] if scale else _far_level(assessed)
        cleaned = Cleaned(workout, repaired, assessed.expectation, of_power, nothing, notes)
        return fill(cleaned, glitches, assessed, self)

    def _judge(self, workout: Workout, expectation: Expectation) -> Judgement:
        if not workout.has("hr"):
            return Judgement.sound(expectation)
        judgement = self.network.judge(workout, for_network(workout, expectation))
        is_resting = (rest_depth(workout) > 0.5) & (workout.hr >= SLOWEST_BPM) & (workout.hr < expectation.hr)
        odds = 1.0 if wears_a_strap(workout) else self.wrist_odds
        return judgement.with_odds(np.where(is_resting, RESTING_ODDS, odds).astype(np.float32))

    def _power_faults(self, workout: Workout) -> list[Finding]:
        return [
            replace(f, repaired=False) if f.kind == "dropout" and f.duration_s > self.max_fill_s else f
            for f in find_power_faults(workout, self.max_power_w)
            if f.confidence >= self.min_confidence
        ]

    def _scale(
        self, effort: Workout, assessed: Assessment, expect: Expect, thresholds: Thresholds
    ) -> Finding | None:
        """Power is judged by heart rate, so not while that is in doubt."""
        is_doubtful = np.isfinite(assessed.trusted).sum() < (1 - MAX_DOUBTFUL) * np.isfinite(effort.hr).sum()
        if is_doubtful or assessed.expectation.n_history < self.min_history_workouts:
            return None
        scale = find_scale(effort, assessed.trusted, assessed.expectation, expect, thresholds.gap_sds)
        return scale if scale and scale.confidence >= self.min_confidence else None
