"""Align two recordings by what they measured, and say on what evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hrlab.devices.clocks import Window
from hrlab.devices.matching import (
    CLOSE_BPM,
    MAX_DELAY_S,
    CourseMatch,
    LevelMatch,
    delayed,
    match_course,
    match_level,
    match_smoothing,
    without_bias,
)
from hrlab.workouts import Workout
from hrlab.workouts.workout import EFFORT

CLOCKS, DISTANCE = "clocks", "distance"
HEART_TAU_S = 30.0  # heart rate follows effort with about this time constant
MIN_BEST_CLOSE = 0.975  # of the best stretch of two heart rates, which other workouts seldom reach
TOGETHER_S = 15  # two devices that were started by one hand begin within this of each other
DISTANCE_TOLERANCE = 0.03  # as a share, between two devices' totals for one route
FLAT_MPS = 0.01  # no measured speed varies less
ALL_BUT_EQUAL = 0.95  # with this correlation, even a short recording convinces


@dataclass(frozen=True)
class Needed:
    """What a match must reach to convince."""

    correlation: float
    strength: float
    close: float
    contrast: float


# Where the clocks suggest one session, and where they do not. The second is beyond what other workouts of
# the same athlete reach by chance.
LIKELY, UNLIKELY = Needed(0.4, 14.0, 0.25, 5.0), Needed(0.55, 20.0, 0.45, 7.0)


@dataclass(frozen=True)
class Alignment:
    """Where a second recording lies in a first."""

    offset_s: int  # the second of the first recording at which the second begins
    basis: str  # what decided it: a channel, "effort" for two different channels, or "clocks"
    evidence: str  # the same as a sentence, with its figures
    is_sure: bool = True
    is_likely: bool = True  # whether it was found in a likely window


def _spelled(channel: str) -> str:
    return "heart rate" if channel == "hr" else channel


def recorded(workout: Workout, channel: str) -> np.ndarray:
    """(T,) a channel with NaN in the pauses, where the other device may have gone on."""
    return np.where(workout.paused, np.nan, workout.channel(channel))


def _convinces(match: CourseMatch, window: Window) -> bool:
    needed = LIKELY if window.is_likely else UNLIKELY
    if window.is_likely and match.correlation >= ALL_BUT_EQUAL:
        return True
    return match.correlation >= needed.correlation and match.strength >= needed.strength


def is_one_heart(match: LevelMatch, is_likely: bool = True) -> bool:
    """Whether two heart rates agree too well to be two people's, or two workouts'."""
    needed = LIKELY if is_likely else UNLIKELY
    keeps_together = is_likely and match.best_close >= MIN_BEST_CLOSE
    return match.close >= needed.close and (match.contrast >= needed.contrast or keeps_together)


def _by_course(
    signals: dict[tuple[str, str], tuple[np.ndarray, np.ndarray]], window: Window
) -> Alignment | None:
    """By the best of these pairs of signals, each under the names of its two channels."""
    matches = {
        names: match_course(*pair, window.around_s, window.within_s) for names, pair in signals.items()
    }
    convincing = [(names, match) for names, match in matches.items() if _convinces(match, window)]
    if not convincing:
        return None
    (ours, theirs), match = max(convincing, key=lambda found: found[1].strength)
    figures = f"(correlation {match.correlation:.2f} over {match.shared_s} s)"
    if ours == theirs:
        return Alignment(match.offset_s, ours, f"Their {_spelled(ours)} rises and falls together {figures}.")
    evidence = f"The {_spelled(ours)} of one follows the {_spelled(theirs)} of the other {figures}."
    is_kept = abs(match.offset_s - window.around_s) <= MAX_DELAY_S  # such evidence is no more exact than this
    return Alignment(window.around_s if is_kept else match.offset_s, "effort", evidence)


def _by_motion(first: Workout, second: Workout, window: Window) -> Alignment | None:
    shared = (name for name in EFFORT if first.has(name) and second.has(name))
    return _by_course(
        {(name, name): (recorded(first, name), recorded(second, name)) for name in shared}, window
    )


def _set_off_together(first: Workout, second: Workout, window: Window) -> bool:
    """Whether they start at one moment, but for any time zone, and cover the same distance."""
    if abs(window.around_s) > TOGETHER_S or not (first.has(DISTANCE) and second.has(DISTANCE)):
        return False
    ours, theirs = (np.nanmax(workout.channel(DISTANCE)) for workout in (first, second))
    return bool(abs(ours - theirs) <= DISTANCE_TOLERANCE * ours)


def _has_one_speed(workout: Workout) -> bool:
    if not workout.has("speed"):
        return workout.meta.get("speed_from") == "average"
    return bool(np.nanstd(recorded(workout, "speed")) < FLAT_MPS)


def _by_distance(first: Workout, second: Workout, window: Window) -> Alignment | None:
    """For exports whose speed is only the workout's average."""
    is_flat = _has_one_speed(first) or _has_one_speed(second)
    ends_together = abs(window.around_s + len(second) - len(first)) <= TOGETHER_S
    if window.is_likely and is_flat and ends_together and _set_off_together(first, second, window):
        return Alignment(
            window.around_s, DISTANCE, "They start and end together, and cover the same distance."
        )
    return None


def _by_heart_rate(first: Workout, second: Workout, window: Window) -> Alignment | None:
    if not (first.has("hr") and second.has("hr")):
        return None
    level_with_first = without_bias(first.hr, second.hr, window.around_s, window.within_s)
    match = match_level(first.hr, level_with_first, window.around_s, window.within_s)
    if not is_one_heart(match, window.is_likely):
        return _by_course({("hr", "hr"): (first.hr, second.hr)}, window)
    evidence = (
        f"Their heart rates keep within {CLOSE_BPM:.0f} bpm of one course for {match.close:.0%} of the time."
    )
    return Alignment(match_smoothing(first.hr, level_with_first, match.offset_s)[0], "hr", evidence)


def _shared(first: Workout, second: Workout) -> list[str]:
    return [name for name in ("hr", *EFFORT) if first.has(name) and second.has(name)]


def _by_effort(first: Workout, second: Workout, window: Window) -> Alignment | None:
    """For recordings that have no channel in common, such as a trainer's power and a watch's heart rate."""

    def signal(workout: Workout, name: str, other_name: str) -> np.ndarray:
        return delayed(workout.channel(name), HEART_TAU_S) if other_name == "hr" else workout.channel(name)

    if _shared(first, second):
        return None
    channels = ([name for name in ("hr", *EFFORT) if workout.has(name)] for workout in (first, second))
    return _by_course(
        {(a, b): (signal(first, a, b), signal(second, b, a)) for a, b in product(*channels)}, window
    )


def align(first: Workout, second: Workout, windows: Sequence[Window]) -> Alignment | None:
    """Find where `second` lies in `first`, among the offsets of `windows`.

    Power, cadence or speed decides where both have it, since heart rate includes each sensor's own delay.
    If nothing matches, recordings that overlap by their clocks are left as they are, and others give None.
    """
    for window, method in product(windows, (_by_motion, _by_distance, _by_heart_rate, _by_effort)):
        if alignment := method(first, second, window):
            return replace(alignment, is_likely=window.is_likely)
    if not (windows and windows[0].overlaps):
        evidence = (
            "They start together in different time zones and cover the same distance, but do not match."
        )
        likely = (w for w in windows if w.is_other_device and _set_off_together(first, second, w))
        return next((Alignment(w.around_s, CLOCKS, evidence, is_sure=False) for w in likely), None)
    if shared := " or ".join(map(_spelled, _shared(first, second))):
        evidence = f"Their clocks overlap, but no shift makes their {shared} match."
    else:
        evidence = "Their clocks overlap, and they have no channel in common to check that by."
    return Alignment(windows[0].around_s, CLOCKS, evidence, is_sure=not shared)
