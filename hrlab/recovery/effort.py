"""Whether the effort fell at a recovery's onset. It plays no part in finding one, but a gate reads it."""

from typing import NamedTuple

import numpy as np

from hrlab.recovery.settings import EffortSettings
from hrlab.workouts import Workout
from hrlab.workouts.effort import flat_riding_speed, grade_adjusted_speed, road_load_w
from hrlab.workouts.sports import ON_FOOT

CHANNELS = ("power", "speed")  # in order of preference
STOPPED, EASED, CONTINUED, UNKNOWN = "stopped", "eased", "continued", "unknown"
MIN_COVERAGE = 0.5  # the share of a window's seconds that must have a value


class EffortChange(NamedTuple):
    """What the effort did at an onset. `before` and `after` are means of `channel`, in W or m/s."""

    kind: str = UNKNOWN
    channel: str | None = None
    before: float = np.nan
    after: float = np.nan
    by_terrain: bool = False  # it eased only because a climb ended or a descent began


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) > MIN_COVERAGE * len(values) else np.nan


def _flat_speed(speed: np.ndarray, gradient: np.ndarray, sport: str) -> np.ndarray:
    if sport in ON_FOOT:
        return grade_adjusted_speed(speed, speed * gradient)
    return flat_riding_speed(road_load_w(speed, gradient)) if sport == "cycling" else np.nan * speed


def _terrain(workout: Workout, windows: tuple[slice, slice]) -> tuple[float, float]:
    """How far the mean gradient falls, and the share of grade-adjusted speed that remains. NaN where unknown."""
    speed, gradient = workout.channel("speed"), workout.channel("gradient")
    before, after = (_mean(_flat_speed(speed[each], gradient[each], workout.sport)) for each in windows)
    fall = _mean(gradient[windows[0]]) - _mean(gradient[windows[1]])
    return fall, after / before if before > 0 else np.nan


def effort_change(workout: Workout, onset_s: int, settings: EffortSettings) -> EffortChange:
    """The change in the first channel that shows any effort before the onset.

    Speed misleads on hills, and so does a watch's estimate of running power. So a crest or the start of a descent
    counts as easing, and slowing down for a climb does not, unless grade-adjusted speed says the opposite.
    """
    windows = slice(max(onset_s - settings.window_s, 0), onset_s), slice(onset_s, onset_s + settings.window_s)
    for name in (name for name in CHANNELS if name in workout.channels):
        before, after = (_mean(workout.channels[name][window]) for window in windows)
        if not (before > 0 and after >= 0):
            continue
        if after / before <= settings.stopped_ratio:
            return EffortChange(STOPPED, name, before, after)
        fell = after / before <= settings.eased_ratio
        if name == "power" and (fell or workout.sport not in ON_FOOT):
            return EffortChange(EASED if fell else CONTINUED, name, before, after)
        gradient_fall, cost_ratio = _terrain(workout, windows)
        crest, no_easier = gradient_fall >= settings.crest_gradient_fall, cost_ratio >= 1
        eased = cost_ratio <= settings.eased_ratio or ((fell or crest) and not no_easier)
        return EffortChange(EASED if eased else CONTINUED, name, before, after, eased and crest and not fell)
    return EffortChange()
