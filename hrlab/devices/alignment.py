"""Align two recordings by what they measured, and decide what they are to each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hrlab.devices import matching
from hrlab.devices.clocks import CLOCK_ERROR_S, Window, start_gap_s
from hrlab.devices.matching import MAX_DELAY_S, MIN_SHARED_S, match_course, match_level, shifted
from hrlab.devices.sensors import adds_to, is_read
from hrlab.workouts import Entry, Workout
from hrlab.workouts.channels import EFFORT, POSITION

CLOCKS, DISTANCE = "clocks", "distance"
SAME_READINGS = "It holds the same readings."
HEART_TAU_S = 30.0  # heart rate follows effort with about this time constant
SAME_BUTTON_S = 2  # starts and ends that are both this close show that the clocks agree
TOGETHER_S = 15  # two devices that were started by one hand begin within this of each other
DISTANCE_TOLERANCE = 0.03  # as a share, between two devices' totals for one route
FLAT_MPS = 0.01  # no measured speed varies less
SAME, DOUBTFUL, COPY, SEPARATE = "same session", "doubtful", "copy", "separate"
# Two people on one route share their speed, but not these. Each has the most by which two meters on one
# body typically differ, as a share of the value.
BODY = {"cadence": 0.03, "power": 0.12}
MEASURED = (*EFFORT, *POSITION, "altitude", "temperature")  # beside heart rate; the others follow from these
COPY_TOLERANCE = 0.01  # as a share of the value, for rounding in another format
MIN_BODY_CORRELATION = 0.8
MIN_REPEAT_CORRELATION = 0.9  # one route or one programme, done twice, stays under this in some channel
MAX_SUSPECT = 0.3  # a reading that is more likely to be wrong says nothing of whose heart it is
# Without a sound reading for the first share of the time, a sensor can hardly show a match. Beyond the second, the
# readings that it has left are in doubt too, and cannot speak against one.
FAILING_SHARE, FAILED_SHARE = 0.5, 0.8
TROUBLED_SHARE = 0.1  # the same, where the recordings' edges and distance already show one session
MIN_SURE_CLOSE = 0.7  # with this share of heart rates in agreement, it is a meter that is wrong
Signals = tuple[np.ndarray, np.ndarray]
Suspect = Callable[[Workout], np.ndarray]  # (T,) the probability that each second's heart rate is wrong


@dataclass(frozen=True)
class Alignment:
    """Where a second recording lies in a first, and what it is to that one."""

    offset_s: int  # the second of the first recording at which the second begins
    basis: str  # what decided it: a channel, "effort" for two different channels, or "clocks"
    evidence: str  # the same as a sentence, with its figures
    kind: str = SAME  # or DOUBTFUL, COPY or SEPARATE
    is_likely: bool = True  # whether it was found in a likely window

    def shift_s(self, first: Entry, second: Entry) -> int:
        """What is added to the second recording's clock to align it."""
        return self.offset_s - (start_gap_s(first, second) or 0)


def _spelled(channel: str) -> str:
    return "heart rate" if channel == "hr" else channel


def _recorded(workout: Workout, channel: str) -> np.ndarray:
    """(T,) a channel with NaN in the pauses, where the other device may have gone on."""
    return np.where(workout.paused, np.nan, workout.channel(channel))


def _lacks_heart_rate(share: float, *workouts: Workout) -> bool:
    """Whether any of their heart rates is missing for this share of the time."""
    return any(w.has("hr") and np.isnan(w.hr[~w.paused]).mean() >= share for w in workouts)


def _by_course(signals: dict[tuple[str, str], Signals], window: Window) -> Alignment | None:
    """By the best of these pairs of signals, each under the names of its two channels."""
    matches = {
        names: match_course(*pair, window.around_s, window.within_s) for names, pair in signals.items()
    }
    convincing = [(names, match) for names, match in matches.items() if match.convinces(window.is_likely)]
    if not convincing:
        return None
    (ours, theirs), match = max(convincing, key=lambda found: found[1].strength)
    figures = f"(correlation {match.correlation:.2f} over {match.shared_s} s)"
    if ours == theirs:
        return Alignment(match.offset_s, ours, f"Their {_spelled(ours)} rises and falls together {figures}.")
    evidence = f"The {_spelled(ours)} of one follows the {_spelled(theirs)} of the other {figures}."
    is_kept = abs(match.offset_s - window.around_s) <= MAX_DELAY_S  # such evidence is no more exact than this
    return Alignment(window.around_s if is_kept else match.offset_s, "effort", evidence)


def _shared(first: Workout, second: Workout) -> list[str]:
    return [name for name in ("hr", *EFFORT) if first.has(name) and second.has(name)]


def _motion(first: Workout, second: Workout) -> dict[tuple[str, str], Signals]:
    """The channels of effort that both have."""
    return {(n, n): (_recorded(first, n), _recorded(second, n)) for n in _shared(first, second) if n != "hr"}


def _set_off_together(first: Workout, second: Workout, window: Window) -> bool:
    """Whether they start at one moment, but for any time zone, and cover the same distance."""
    if abs(window.around_s) > TOGETHER_S or not (first.has(DISTANCE) and second.has(DISTANCE)):
        return False
    ours, theirs = (np.nanmax(workout.channel(DISTANCE)) for workout in (first, second))
    return bool(abs(ours - theirs) <= DISTANCE_TOLERANCE * ours)


def _by_distance(first: Workout, second: Workout, window: Window) -> Alignment | None:
    """For exports whose speed is only the workout's average."""
    is_flat = any(
        np.nanstd(_recorded(w, "speed")) < FLAT_MPS
        if w.has("speed")
        else w.meta.get("speed_from") == "average"
        for w in (first, second)
    )
    ends_together = abs(window.around_s + len(second) - len(first)) <= TOGETHER_S
    if window.is_likely and is_flat and ends_together and _set_off_together(first, second, window):
        evidence = "They start and end together, and cover the same distance."
        return Alignment(window.around_s, DISTANCE, evidence)
    return None


def _by_heart_rate(first: Workout, second: Workout, window: Window) -> Alignment | None:
    if not (first.has("hr") and second.has("hr")):
        return None
    course, other = match_course(first.hr, second.hr, window.around_s, window.within_s), second.hr
    if course.correlation >= matching.SIDE_BY_SIDE:
        other = other + np.nanmedian(first.hr - shifted(other, course.offset_s, len(first)))
    match = match_level(first.hr, other, window.around_s, window.within_s)
    if not match.is_one_heart(window.is_likely):
        return _by_course({("hr", "hr"): (first.hr, second.hr)}, window)
    near = f"within {matching.CLOSE_BPM:.0f} bpm of one course for {match.close:.0%} of the time"
    return Alignment(
        matching.without_delay(first.hr, other, match.offset_s), "hr", f"Their heart rates keep {near}."
    )


def _by_effort(first: Workout, second: Workout, window: Window) -> Alignment | None:
    """For recordings that have no working channel in common, such as a trainer's power and a watch's heart rate."""

    def signal(workout: Workout, name: str, other_name: str) -> np.ndarray:
        values = workout.channel(name)
        return matching.delayed(values, HEART_TAU_S) if other_name == "hr" else values

    if _shared(first, second) and not _lacks_heart_rate(FAILING_SHARE, first, second):
        return None
    channels = ([name for name in ("hr", *EFFORT) if workout.has(name)] for workout in (first, second))
    signals = {(a, b): (signal(first, a, b), signal(second, b, a)) for a, b in product(*channels)}
    return _by_course(signals, window)


def _by_edges(first: Workout, second: Workout, window: Window) -> Alignment | None:
    """For a heart rate of which too little is left to match. A delay that both edges share is the clock's."""
    edges_s = window.around_s, window.around_s + len(second) - len(first)
    is_together = window.overlaps and max(map(abs, edges_s)) <= CLOCK_ERROR_S
    if is_together and _lacks_heart_rate(FAILING_SHARE, first, second):
        evidence = "They start and end together, and one heart rate is mostly missing or faulty."
        return Alignment(window.around_s - sorted([0, *edges_s])[1], CLOCKS, evidence)
    return None


def align(first: Workout, second: Workout, windows: Sequence[Window]) -> Alignment | None:
    """Find where `second` lies in `first`, among the offsets of `windows`.

    Power, cadence or speed decides where both have it, since heart rate includes each sensor's own delay.
    If nothing matches, recordings that overlap by their clocks are left as they are, and others give None.
    """
    for window in windows:
        others = (by(first, second, window) for by in (_by_distance, _by_heart_rate, _by_effort, _by_edges))
        if alignment := _by_course(_motion(first, second), window) or next(filter(None, others), None):
            return replace(alignment, is_likely=window.is_likely)
    if not windows[0].overlaps:
        evidence = (
            "They start together in different time zones and cover the same distance, but do not match."
        )
        likely = (w for w in windows if w.is_other_device and _set_off_together(first, second, w))
        return next((Alignment(w.around_s, CLOCKS, evidence, DOUBTFUL) for w in likely), None)
    if shared := " or ".join(map(_spelled, _shared(first, second))):
        evidence = f"Their clocks overlap, but no shift makes their {shared} match."
    else:
        evidence = "Their clocks overlap, and they have no channel in common to check that by."
    return Alignment(windows[0].around_s, CLOCKS, evidence, DOUBTFUL if shared else SAME)


def relative_difference(first: np.ndarray, second: np.ndarray) -> float:
    """The median difference of two aligned efforts, as a share of their mean. NaN if they hardly overlap."""
    both = (first > 0) & (second > 0)
    if both.sum() < MIN_SHARED_S:
        return np.nan
    return float(np.median(2 * np.abs(first - second)[both] / (first + second)[both]))


def _difference(first: Workout, second: Workout, channel: str, offset_s: int) -> float:
    return relative_difference(first.channel(channel), shifted(second.channel(channel), offset_s, len(first)))


def _is_copy(first: Workout, second: Workout, offset_s: int) -> bool:
    """Whether `second` holds nothing that `first` lacks."""
    if len(second) - len(first) > MIN_SHARED_S or not all(map(first.has, filter(second.has, MEASURED))):
        return False
    # A sparser copy differs in the values that were filled in between its readings.
    read = {n: np.where(is_read(second, n), second.channel(n), np.nan) for n in ("hr", *BODY)}
    second = second.with_channels(**read)
    if second.has("hr") and adds_to(first.hr, shifted(second.hr, offset_s, len(first))):
        return False
    # Speed is often worked out again from positions, so it can differ between copies.
    return not any(_difference(first, second, name, offset_s) > COPY_TOLERANCE for name in BODY)


def _correlations(first: Workout, second: Workout, offset_s: int) -> dict[str, float]:
    """For each channel of effort that both have, how well it agrees from second to second."""
    return {
        n: match_course(*pair, offset_s, 2).correlation for (n, _), pair in _motion(first, second).items()
    }


def may_be_a_repeat(first: Workout, second: Workout, alignment: Alignment) -> bool:
    """Whether a match that the clocks do not support may only be the same route or programme on another occasion."""
    if alignment.is_likely or alignment.basis not in EFFORT:
        return False
    correlations = _correlations(first, second, alignment.offset_s)
    if first.has("hr") and second.has("hr"):
        if match_level(first.hr, second.hr, alignment.offset_s, MAX_DELAY_S).is_one_heart(is_likely=False):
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
    if level.is_one_heart():
        return two_people if "cadence" in differing and level.close < MIN_SURE_CLOSE else None
    if differing:
        return two_people
    # A faulty sensor goes its own way. A reading that runs beside the other is a second heart's.
    course = match_course(first.hr, second.hr, offset_s, MAX_DELAY_S)
    correlations = _correlations(first, second, offset_s)
    moves_alike = any(correlations.get(name, 0.0) >= MIN_BODY_CORRELATION for name in BODY)
    share = FAILING_SHARE if level.close >= matching.SURE_CLOSE else FAILED_SHARE
    is_explained = _lacks_heart_rate(TROUBLED_SHARE if alignment.basis == DISTANCE else share, first, second)
    if alignment.kind == DOUBTFUL or (
        (moves_alike or is_explained) and course.correlation < matching.ALL_BUT_EQUAL
    ):
        return None
    return DOUBTFUL, "Their heart rates seldom agree, so they may be two people's."


def _relate(first: Workout, second: Workout, windows: Sequence[Window]) -> Alignment | None:
    """`align`, with copies and other people's recordings told apart. None for workouts at different times."""
    if windows[0].overlaps and _is_copy(first, second, windows[0].around_s) and second.has("hr"):
        return Alignment(windows[0].around_s, CLOCKS, SAME_READINGS, COPY)
    if not (alignment := align(first, second, windows)):
        return None
    if alignment.kind == SAME and _is_copy(first, second, alignment.offset_s):
        return replace(alignment, kind=COPY, evidence=SAME_READINGS)
    if may_be_a_repeat(first, second, alignment):
        return None
    if not (objection := _objection(first, second, alignment)):
        gap_s = windows[0].around_s
        clocks_agree = max(abs(gap_s), abs(gap_s + len(second) - len(first))) <= SAME_BUTTON_S
        is_delay = clocks_agree and alignment.basis == "hr" and abs(alignment.offset_s) <= MAX_DELAY_S
        return replace(alignment, offset_s=gap_s) if is_delay else alignment
    if not windows[0].overlaps:
        return None  # neither their clocks nor their readings tie them together
    return replace(alignment, kind=objection[0], evidence=f"{alignment.evidence} {objection[1]}")


def relate(
    first: Workout, second: Workout, windows: Sequence[Window], suspect: Suspect | None
) -> Alignment | None:
    """What `second` is to `first`. None for workouts at different times.

    With `suspect`, recordings that the clocks join and the readings do not are compared again without their faults.
    Each is judged against its own effort, since another person's would make a sound heart rate look faulty.
    """
    whole = _relate(first, second, windows)
    if not suspect or (whole and whole.kind in (SAME, COPY)) or not any(w.is_likely for w in windows):
        return whole
    ours, theirs = (
        w.with_channels(hr=np.where(suspect(w) > MAX_SUSPECT, np.nan, w.hr)) if w.has("hr") else w
        for w in (first, second)
    )
    if (sound := _relate(ours, theirs, windows)) and sound.kind == SAME:
        return replace(sound, evidence=f"{sound.evidence} Faulty heart rate was left out of this.")
    return whole
