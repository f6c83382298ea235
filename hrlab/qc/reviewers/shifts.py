"""PH01 and PH02: which stretches of heart rate are shifted or scaled, and by how much."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from hrlab.qc.edges import Edge
from hrlab.qc.fixes import Fix
from hrlab.qc.grid import CELL_S, WARM_UP_S, swing
from hrlab.qc.reviewers.interface import Case, Verdict
from hrlab.qc.reviewers.response import Response

AGREEMENT = (0.5, 1.7)  # an edge is a step when the fit finds between these shares of it
AFTER_PAUSE_S = 45.0
RIVAL_SHARE = 0.7  # another edge of this share of a step's size makes it less remarkable
EFFORT_CHANGE_SHARE = 0.3  # of the mean effort
FULL_TRUST_S = 300.0  # an opening stretch this long gets all of the benefit of the doubt


@dataclass
class ShiftSettings:
    min_step_bpm: float = 15.0
    min_step_without_effort_bpm: float = 30.0
    min_stretch_s: float = 60.0  # a shorter excursion is a spike, and is interpolated
    min_spike_bpm: float = 30.0
    max_edges: int = 12  # with more, the signal is too noisy to correct
    max_rivals: int = 1  # passing edges of about a step's size; with more, it is not corrected
    min_step_to_error: float = 6.0  # a step's size over the fit's mean error,
    min_jump_to_error: float = 3.0  # and the same for one that is faster than any heart
    doubtful_change_bpm: float = 25.0  # a change point with no edge: REVIEW from here
    clear_change_bpm: float = 35.0  # and corrected from here, if the fit is then close
    max_fall_bpm: float = 30.0  # a larger downward drift is in doubt; hearts themselves drift upward
    min_whole_bpm: float = 20.0  # a whole workout this far from its baseline is in doubt,
    min_whole_sds: float = 4.0  # and is corrected if that is also this many day-to-day deviations
    scale_factors: list[float] = field(default_factory=lambda: [0.5, 2.0])
    scale_tolerance: float = 0.06
    typical_running_bpm: float = 148.0  # stand-ins for a baseline, only to tell which side of a step is right
    typical_other_bpm: float = 135.0
    trust_start_bpm: float = 25.0  # the opening level is taken as right unless another is this much nearer
    trust_start_with_baseline_bpm: float = 8.0


def separate_spikes(case: Case, edges: list[Edge], limits: ShiftSettings) -> tuple[list[Fix], list[Edge]]:
    """Fixes for brief excursions, and the edges that are left."""
    first_s, last_s = case.trace.clock_s[case.trace.hr > 0][[0, -1]].tolist()
    spans, rest = [], list(edges)
    for out, back in pairwise(edges):
        brief = back.before_s - out.after_s < limits.min_stretch_s
        if out in rest and brief and (out.abrupt or back.abrupt) and -2 < back.size_bpm / out.size_bpm < -0.5:
            spans.append((out.before_s + 1e-3, back.after_s, max(abs(out.size_bpm), abs(back.size_bpm))))
            rest.remove(out)
            rest.remove(back)
    inner = []
    for edge in rest:
        size = abs(edge.size_bpm) if edge.abrupt else 0.0
        if edge.time_s - first_s < limits.min_stretch_s:
            spans.append((first_s, edge.after_s, size))
        elif last_s - edge.time_s < limits.min_stretch_s:
            spans.append((edge.after_s, math.inf, size))
        else:
            inner.append(edge)
    return [Fix("interpolate", a, b) for a, b, size in spans if size >= limits.min_spike_bpm and a < b], inner


def _near_pause(case: Case, edge: Edge) -> bool:
    near = case.trace.between(edge.before_s - AFTER_PAUSE_S, edge.after_s)
    return bool(case.trace.pauses[max(near.start - 1, 0) : near.stop].any())


def follows_effort(case: Case, edge: Edge) -> bool:
    """Whether a heart could have made `edge`, in the warm-up, near a pause, or following effort."""
    grid = case.trace.grid
    if edge.is_impossible:
        return False
    if edge.size_bpm > 0 and edge.time_s < WARM_UP_S:
        return True
    if _near_pause(case, edge):
        return True
    effort = grid.speed if grid.effort is None else grid.effort
    if effort is None:
        return False
    earlier, recent, end = grid.time_s.searchsorted([edge.before_s - 90, edge.before_s - 20, edge.after_s])
    if not earlier < recent < end:
        return False
    change = effort[recent:end].mean() - effort[earlier:recent].mean()
    return bool(change * np.sign(edge.size_bpm) > EFFORT_CHANGE_SHARE * effort.mean())


def lasting_steps(response: Response, edges: list[Edge]) -> list[Edge]:
    """The edges whose change of level lasts and is not explained by effort. The least likely goes first."""
    steps = [edge for edge in edges if edge.abrupt or response.is_reliable]
    while steps:
        fitted = response.fit([step.time_s for step in steps]).steps_bpm
        shares = fitted / [step.size_bpm for step in steps]
        misses = np.maximum(AGREEMENT[0] - shares, shares - AGREEMENT[1])
        if misses.max() <= 0:
            return [_resized(step, size_bpm) for step, size_bpm in zip(steps, fitted.tolist(), strict=True)]
        del steps[misses.argmax()]
    return []


def _resized(step: Edge, fitted_bpm: float) -> Edge:
    """A ramp's ends also hold the heart's own change in that time, so the fit gets an equal say."""
    return step if step.abrupt else step._replace(size_bpm=(step.size_bpm + fitted_bpm) / 2)


def stand_out(response: Response, steps: list[Edge], edges: list[Edge], limits: ShiftSettings) -> bool:
    """Whether `steps` are well clear of the fit's error, and unlike the workout's other edges."""
    error_bpm = np.abs(response.fit([step.time_s for step in steps]).residual_bpm).mean()
    others = [edge for edge in edges if edge.before_s not in {step.before_s for step in steps}]
    floor_bpm = 0.0 if response.has_effort else limits.min_step_without_effort_bpm
    for step in steps:
        alike = [e for e in others if e.is_impossible >= step.is_impossible and e.abrupt >= step.abrupt]
        rivals = sum(abs(edge.size_bpm) > RIVAL_SHARE * abs(step.size_bpm) for edge in alike)
        needed = limits.min_jump_to_error if step.is_impossible else limits.min_step_to_error
        if rivals > limits.max_rivals or abs(step.size_bpm) < max(needed * error_bpm, floor_bpm):
            return False
    return True


def hidden_step(case: Case, time_s: float, size_bpm: float) -> Edge:
    """The edge of a change point that lies in a gap or on a slow ramp."""
    clock_s = case.trace.clock_s[case.trace.hr > 0]
    near = ((clock_s[1:] >= time_s - 3 * CELL_S) & (clock_s[:-1] <= time_s + 3 * CELL_S)).nonzero()[0]
    gaps_s = clock_s[near + 1] - clock_s[near]
    before = near[gaps_s.argmax()]
    if gaps_s.max() > 3 * CELL_S:
        return Edge(float(clock_s[before]), float(clock_s[before + 1]), size_bpm, math.nan, True)
    return Edge(time_s - 3 * CELL_S, time_s + 3 * CELL_S, size_bpm, math.nan, False)


def _scale_factor(ratio: float, swing_ratio: float, limits: ShiftSettings) -> float | None:
    """A known factor that both the level and the size of the swings have changed by."""
    for factor in limits.scale_factors:
        level_agrees = abs(ratio / factor - 1) <= limits.scale_tolerance
        if level_agrees and swing_ratio > 0 and math.log(swing_ratio) / math.log(factor) > 0.5:
            return factor
    return None


def _true_stretch(case: Case, stretch: np.ndarray, levels: np.ndarray, limits: ShiftSettings) -> int:
    """The stretch whose level, carried through the workout, gives the most believable mean."""
    grid = case.trace.grid
    means = (grid.hr - levels[stretch])[grid.settled].mean() + levels
    if case.baseline:
        usual, trust = case.baseline.hr_bpm, limits.trust_start_with_baseline_bpm
    else:
        running = case.trace.records.sport == "running"
        usual = limits.typical_running_bpm if running else limits.typical_other_bpm
        trust = limits.trust_start_bpm
    doubt = np.abs(means - usual)
    doubt[0] -= trust * min(np.count_nonzero(stretch == 0) * CELL_S / FULL_TRUST_S, 1)
    return int(doubt.argmin())


def correct_steps(case: Case, response: Response, steps: list[Edge], limits: ShiftSettings) -> list[Verdict]:
    """A fix for each stretch between `steps` that is off the true level."""
    grid = case.trace.grid
    bounds = [float(case.trace.time_s[0]), *(step.time_s for step in steps), math.inf]
    stretch = np.searchsorted(bounds[1:], grid.time_s, "right")
    levels = np.cumsum([0.0, *(step.size_bpm for step in steps)])
    ratios = np.cumprod([1.0, *(step.ratio for step in steps)])
    true = _true_stretch(case, stretch, levels, limits)
    swings = [swing(grid.hr[grid.settled & (stretch == index)][1:-1]) for index in range(len(levels))]
    verdicts = []
    for index in (np.abs(levels - levels[true]) >= limits.min_step_bpm).nonzero()[0]:
        factor = _scale_factor(ratios[index] / ratios[true], swings[index] / (swings[true] + 1e-9), limits)
        ramps = [step for step in steps[max(index - 1, 0) : index + 1] if not step.abrupt]
        seams = tuple(Fix("interpolate", step.before_s + 1e-3, step.after_s) for step in ramps)
        evidence = f"from {bounds[index]:.0f} s, by a step that effort does not explain"
        span = bounds[index], bounds[index + 1]
        if factor and not response.favours_scale(bounds[1:-1], span, factor):
            factor = None
        verdicts.append(_correction(span, levels[index] - levels[true], factor, evidence, seams))
    return verdicts


def correct_whole(case: Case, limits: ShiftSettings) -> list[Verdict]:
    """Compare the whole workout with what the athlete's history, or a model, expects."""
    if case.baseline is None:
        return []
    hr = case.trace.grid.hr[case.trace.grid.settled]
    error_bpm = float(hr.mean()) - case.baseline.hr_bpm
    if abs(error_bpm) < limits.min_whole_bpm:
        return []
    if abs(error_bpm) < limits.min_whole_sds * case.baseline.sd_bpm:
        reason = f"heart rate is {error_bpm:+.0f} bpm from the athlete's usual, which itself varies"
        return [Verdict("REVIEW", reason, ("PH01",))]
    if case.baseline.low_bpm < hr.mean() < case.baseline.high_bpm:
        reason = f"heart rate is {error_bpm:+.0f} bpm off for the effort, yet ordinary: either may be wrong"
        return [Verdict("REVIEW", reason, ("PH01",))]
    swing_ratio = swing(hr) / (case.baseline.swing_bpm + 1e-9)
    factor = _scale_factor(hr.mean() / case.baseline.hr_bpm, swing_ratio, limits)
    evidence = "throughout, against the athlete's usual at this effort"
    return [_correction((0.0, math.inf), error_bpm, factor, evidence)]


def _correction(
    span: tuple[float, float],
    error_bpm: float,
    factor: float | None,
    evidence: str,
    seams: tuple[Fix, ...] = (),
) -> Verdict:
    if factor:
        fix = Fix("multiply", *span, 1 / factor)
        return Verdict("FIX", f"heart rate is scaled by {factor:g} {evidence}", ("PH02",), (fix, *seams))
    fix = Fix("add", *span, -round(float(error_bpm), 1))
    return Verdict("FIX", f"heart rate is off by {error_bpm:+.0f} bpm {evidence}", ("PH01",), (fix, *seams))
