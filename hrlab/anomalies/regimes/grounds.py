"""The grounds for doubting a stretch: the effort, the athlete's history and the reading's own shape.

The network is confident even where its expectation is a guess, so its vote alone is never enough.
"""

from dataclasses import replace

import numpy as np

from hrlab.anomalies.regimes.easy_effort import is_light_work
from hrlab.anomalies.regimes.naming import FACTORS
from hrlab.anomalies.regimes.shifts import DROP_BPM, Leap, leaps
from hrlab.anomalies.regimes.stretch import EXACT_BPM, FAR_BPM, NEAR_BPM, VAGAL_BPM, Stretch
from hrlab.anomalies.signals import typical
from hrlab.workouts.workout import Z90

MAX_FALL_BPM_S = 2.0  # no heart slows faster than this, even when the work stops
FAR_SDS = 2.5  # a level that is this many spreads off is odd even in a person with no history
EXPLAINED_S = 300  # over a shorter time, any model may meet a reading by chance


def _is_faster_than_a_heart(leap: Leap) -> bool:
    return abs(leap.size_bpm) > MAX_FALL_BPM_S * (leap.after_s - leap.before_s)


def is_against_effort(stretch: Stretch) -> bool:
    """Whether recorded effort calls for another heart rate. A rest allows any, and light work a low one."""
    if not stretch.expectation.follows_effort:
        return False
    if stretch.drop and _is_faster_than_a_heart(stretch.drop):
        return True
    allowed = stretch.at_rest | (stretch.excess_bpm < 0 and is_light_work(stretch.workout))
    return bool(allowed[stretch.span][np.isfinite(stretch.hr)].mean() <= 0.5)


def is_explained(stretch: Stretch, sound: np.ndarray) -> bool:
    """Whether the (T,) `sound` seconds show that the model explains this workout.

    Most of them must lie in the expectation's 90% interval, or follow it closely at a level of their own.
    Those that do must last some minutes, or as long as the stretch.
    """
    error = (stretch.workout.hr - stretch.expectation.hr)[sound]
    inside_s = np.count_nonzero(np.abs(error) <= Z90 * stretch.expectation.sd[sound])
    parallel_s = np.count_nonzero(np.abs(error - typical(error)) <= EXACT_BPM)
    return bool(max(inside_s, parallel_s) >= max(len(error) / 2, min(EXPLAINED_S, len(stretch.hr))))


def _is_no_chance_lock(stretch: Stretch) -> bool:
    """A runner's heart often beats near the step rate, so a lock must be exact or far from the estimate."""
    apart_bpm, multiple = stretch.nearest_rhythm
    reach_bpm = NEAR_BPM if stretch.expectation.n_history else EXACT_BPM
    return apart_bpm == 0 or (multiple >= 1 and apart_bpm <= reach_bpm and abs(stretch.excess_bpm) >= FAR_BPM)


def has_a_sensor_shape(stretch: Stretch, kind: str) -> bool:
    """Whether the reading does what a sensor does and a heart does not, whatever its level."""
    if kind in ("stuck", *FACTORS) or (kind in ("cadence_lock", "plateau") and _is_no_chance_lock(stretch)):
        return True
    return stretch.drop is not None or stretch.has_an_abrupt_edge or stretch.is_patchy


def is_reportable(stretch: Stretch, kind: str) -> bool:
    """Whether anything speaks against the stretch. Without ground for a level, only its own shape can."""
    expectation = stretch.expectation
    if has_a_sensor_shape(stretch, kind):
        return True
    if not expectation.channels:  # a history in the sport still gives the level of a whole workout
        is_whole = bool(np.isnan(stretch.sides_bpm).any(axis=1).all())
        return is_whole and expectation.n_history > 0 and not expectation.unseen_sport
    is_far = abs(stretch.excess_bpm) >= FAR_SDS * typical(stretch.estimate_sd[stretch.span])
    return (is_far or expectation.n_history > 0 or any(stretch.steps)) and is_against_effort(stretch)


def between_leaps(stretch: Stretch) -> Stretch | None:
    """The part of a stretch from a leap that no heart makes to the leap back, if it has one.

    Without ground for a level the network may doubt far more than the fault, whose edges then lie inside the stretch.
    """
    found = list(filter(_is_faster_than_a_heart, leaps(stretch.hr, DROP_BPM)))
    back = next((leap for leap in reversed(found) if leap.size_bpm * found[0].size_bpm < 0), None)
    first_s = stretch.span.start
    return back and replace(stretch, span=slice(first_s + found[0].before_s + 1, first_s + back.after_s))


def _looks_wrong(stretch: Stretch, kind: str) -> bool:
    """Whether the reading shows that this stretch is the wrong one, and not only that something changed.

    A high stretch that only ends with a drop may be right, and the reading after the drop wrong. A small
    step, or a resting level at work, counts only in an athlete whose response is known.
    """
    is_high, last = stretch.excess_bpm > 0 and kind in ("high", "offset"), stretch.leaps[1]
    if is_high and last and last.size_bpm <= -DROP_BPM and not (stretch.is_patchy or stretch.steps[0]):
        return False
    if has_a_sensor_shape(stretch, kind):
        return True
    is_resting_level = typical(stretch.hr) < VAGAL_BPM and stretch.excess_bpm <= -DROP_BPM
    return stretch.expectation.n_history > 0 and (any(stretch.steps) or is_resting_level)


def lacking_grounds(stretch: Stretch, kind: str) -> list[str]:
    """In words, each of the three grounds that a repair of this stretch could not rest on."""
    grounds = {
        "no recorded effort rules it out": is_against_effort(stretch),
        "the athlete has no other workout": stretch.expectation.n_history > 0,
        "a heart can make this shape": _looks_wrong(stretch, kind),
    }
    return [reason for reason, holds in grounds.items() if not holds]
