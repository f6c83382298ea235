"""Abrupt high plateaus. A real fast rhythm of the heart makes them too, so they are never repaired."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hrlab.anomalies.regimes.extent import STEP_S
from hrlab.anomalies.regimes.stretch import ABRUPT_BPM, FAR_BPM, NEAR_BPM, VAGAL_BPM, Stretch
from hrlab.anomalies.signals import interpolated, typical
from hrlab.workouts.signals import spans

DRY_BEGINS_BY_S = 300  # a sensor settles within this time, as sweat wets a strap


def _is_plateau(stretch: Stretch) -> bool:
    """Whether it is high and steady from an abrupt start.

    The start may be hidden by a gap, or be a small step from a heart that was fast already, in which case the end
    is abrupt. Neither counts while the sensor is settling. A reading that climbs to its level is no plateau.
    """
    if not (stretch.excess_bpm > 0 and typical(stretch.hr) >= VAGAL_BPM):
        return False
    rises_bpm = np.array([inside - outside for outside, inside in stretch.sides_bpm])
    begins, ends = (rises_bpm >= ABRUPT_BPM) | stretch.steps
    is_hidden = np.isnan(rises_bpm[0]) and stretch.excess_bpm >= ABRUPT_BPM and not stretch.is_patchy
    climbs = typical(stretch.hr) - stretch.sides_bpm[0][1] > NEAR_BPM / 2
    if not (begins or (stretch.span.start > DRY_BEGINS_BY_S and (is_hidden or (ends and not climbs)))):
        return False
    # A fast rhythm keeps to one rate, or to one distance from the rate that effort calls for.
    courses = (stretch.hr, stretch.hr - stretch.expected)
    return min(np.ptp(np.nanquantile(course, [0.2, 0.8])) for course in courses) < stretch.excess_bpm / 2


def _at_its_level(stretch: Stretch) -> Stretch:
    """The stretch, carried on to both sides for as long as the reading keeps to the same level."""
    is_level = np.abs(interpolated(stretch.workout.hr) - typical(stretch.hr)) <= NEAR_BPM / 2
    is_level[stretch.span] = True
    start, end = next(run for run in spans(is_level).tolist() if run[1] >= stretch.span.stop)
    return replace(stretch, span=slice(start, end))


def _high_parts(stretch: Stretch) -> Iterator[tuple[int, int]]:
    """The seconds of the stretch that lie well over the estimate, and those from each jump up to the next jump down."""
    yield from spans(interpolated(stretch.hr - stretch.expected) >= NEAR_BPM).tolist()
    hr = interpolated(stretch.workout.hr)[stretch.span.start : stretch.span.stop + STEP_S]
    change = hr[STEP_S:] - hr[:-STEP_S]
    falls = spans(change <= -ABRUPT_BPM)[:, 0] + STEP_S
    for start in spans(change >= ABRUPT_BPM)[:, 1].tolist():
        if len(later := falls[falls > start]):
            yield start, min(int(later[0]), len(stretch.hr))


def plateaus(stretch: Stretch) -> Iterator[Stretch]:
    """The plateaus that the stretch is, is a part of, or holds beside other doubtful seconds."""
    if stretch.excess_bpm > 0:
        if _is_plateau(stretch):
            yield stretch
        if (wider := _at_its_level(stretch)).span != stretch.span and _is_plateau(wider):
            yield wider
    first_s = stretch.span.start
    for start, end in _high_parts(stretch):
        part = replace(stretch, span=slice(first_s + start, first_s + end))
        if not part.is_brief and part.excess_bpm >= FAR_BPM and part.has_an_abrupt_edge and _is_plateau(part):
            yield part
