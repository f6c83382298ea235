"""Decide what two recordings that overlap in time are to each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hrlab.devices.alignment import ALL_BUT_EQUAL, CLOCKS, DISTANCE, Alignment, align, is_one_heart, recorded
from hrlab.devices.clocks import Window
from hrlab.devices.matching import MAX_DELAY_S, MIN_SHARED_S, match_course, match_level, shifted
from hrlab.devices.sensors import adds_to, is_read
from hrlab.workouts import Workout
from hrlab.workouts.workout import EFFORT

SAME, DOUBTFUL, COPY, SEPARATE = "same session", "doubtful", "copy", "separate"
# Two people on one route share their speed, but not these. Each has the most by which two meters on one
# body typically differ, as a share of the value.
BODY = {"cadence": 0.03, "power": 0.12}
COPY_TOLERANCE = 0.01  # as a share of the value, for rounding in another format
MIN_BODY_CORRELATION = 0.8
MIN_REPEAT_CORRELATION = 0.9  # one route or one programme, done twice, stays under this in some channel
MIN_FAILING_SHARE = 0.1  # a sensor without a reading for this share of the time is in trouble
MIN_SURE_CLOSE = 0.7  # with this share of heart rates in agreement, it is a meter that is wrong


@dataclass(frozen=True)
class Relation:
    """What a second recording is to a first, and where it lies in it."""

    kind: str  # SAME, DOUBTFUL, COPY or SEPARATE
    offset_s: int
    basis: str
    evidence: str


def relative_difference(first: np.ndarray, second: np.ndarray) -> float:
    """The median difference of two aligned efforts, as a share of their mean. NaN if they hardly overlap."""
    both = (first > 0) & (second > 0)
    if both.sum() < MIN_SHARED_S:
        return np.nan
    return float(np.median(2 * np.abs(first - second)[both] / (first + second)[both]))


def _difference(first: Workout, second: Workout, channel: str, offset_s: int) -> float:
    return relative_difference(first.channel(channel), shifted(second.channel(channel), offset_s, len(first)))


def _as_read(workout: Workout) -> Workout:
    """Without the values that were filled in between readings, in which a sparser copy differs."""
    names = filter(workout.has, ("hr", *BODY))
    return workout.with_channels(
        **{n: np.where(is_read(workout, n), workout.channel(n), np.nan) for n in names}
    )


def _is_copy(first: Workout, second: Workout, offset_s: int) -> bool:
    """Whether `second` holds nothing that `first` lacks."""
    if len(second) - len(first) > MIN_SHARED_S or not all(map(first.has, filter(second.has, EFFORT))):
        return False
    second = _as_read(second)
    if second.has("hr") and adds_to(first.hr, shifted(second.hr, offset_s, len(first))):
        return False
    # Speed is often worked out again from positions, so it can differ between copies.
    return not any(_difference(first, second, name, offset_s) > COPY_TOLERANCE for name in BODY)


def _correlations(first: Workout, second: Workout, offset_s: int) -> dict[str, float]:
    """For each channel of effort that both have, how well it agrees from second to second."""
    return {
        name: match_course(recorded(first, name), recorded(second, name), offset_s, 2).correlation
        for name in EFFORT
        if first.has(name) and second.has(name)
    }


def _is_failing(workout: Workout) -> bool:
    return bool(np.isnan(workout.hr[~workout.paused]).mean() >= MIN_FAILING_SHARE)


def may_be_a_repeat(first: Workout, second: Workout, alignment: Alignment) -> bool:
    """Whether a match that the clocks do not support may only be the same route or programme on another occasion."""
    if alignment.is_likely or alignment.basis not in EFFORT:
        return False
    correlations = _correlations(first, second, alignment.offset_s)
    if first.has("hr") and second.has("hr"):
        if is_one_heart(match_level(first.hr, second.hr, alignment.offset_s, MAX_DELAY_S), is_likely=False):
            return False
        if "cadence" not in correlations:
            return True
    return min(correlations.values()) < MIN_REPEAT_CORRELATION


def _objection(first: Workout, second: Workout, alignment: Alignment) -> tuple[str, str] | None:
    """Why two aligned recordings may not be of one person: the kind of relation, and a sentence."""
    offset_s = alignment.offset_s
    differing = [name for name, most in BODY.items() if _difference(first, second, name, offset_s) > most]
    two_people = SEPARATE, f"Their {' and '.join(differing)} differ, as for two people."
    if not (first.has("hr") and second.has("hr")):
        return two_people if "cadence" in differing else None
    level = match_level(first.hr, second.hr, offset_s, MAX_DELAY_S)
    if is_one_heart(level):
        return two_people if "cadence" in differing and level.close < MIN_SURE_CLOSE else None
    if differing:
        return two_people
    # A faulty sensor goes its own way. A reading that runs beside the other is a second heart's.
    runs_beside = match_course(first.hr, second.hr, offset_s, MAX_DELAY_S).correlation >= ALL_BUT_EQUAL
    correlations = _correlations(first, second, offset_s)
    moves_alike = any(correlations.get(name, 0.0) >= MIN_BODY_CORRELATION for name in BODY)
    is_explained = alignment.basis == DISTANCE and (_is_failing(first) or _is_failing(second))
    if not alignment.is_sure or ((moves_alike or is_explained) and not runs_beside):
        return None
    return DOUBTFUL, "Their heart rates seldom agree, so they may be two people's."


def relate(first: Workout, second: Workout, windows: Sequence[Window]) -> Relation | None:
    """What `second` is to `first`. None if they are workouts at different times."""
    if windows[0].overlaps and _is_copy(first, second, windows[0].around_s) and second.has("hr"):
        return Relation(COPY, windows[0].around_s, CLOCKS, "It holds the same readings.")
    if not (alignment := align(first, second, windows)):
        return None
    kind, evidence = SAME if alignment.is_sure else DOUBTFUL, alignment.evidence
    if alignment.is_sure and _is_copy(first, second, alignment.offset_s):
        kind, evidence = COPY, "It holds the same readings."
    elif may_be_a_repeat(first, second, alignment):
        return None
    elif objection := _objection(first, second, alignment):
        kind, evidence = objection[0], f"{evidence} {objection[1]}"
        if not windows[0].overlaps:
            return None  # neither their clocks nor their readings tie them together
    return Relation(kind, alignment.offset_s, alignment.basis, evidence)
