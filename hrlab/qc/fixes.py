"""A reviewer's own fixes: applied together, checked, and rolled back together if the result is implausible."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from hrlab.qc.baseline import Baseline
from hrlab.qc.trace import Trace

FixAction = Literal["add", "multiply", "interpolate", "trim"]
SHIFTS = ("add", "multiply")
SEAM_S = 20.0  # how far from the end of a shift the step that it removes may lie
SEAM_SHARE = 0.75  # of that step, at most this much may be left


class Fix(NamedTuple):
    """What a reviewer asks for, from `start_s` up to `end_s`."""

    action: FixAction
    start_s: float = 0.0
    end_s: float = math.inf
    value: float = math.nan  # the bpm to add, or the factor to multiply by
    channel: str = "hr"


class Change(NamedTuple):
    """The record of one repair or fix. The times are those of the first and last record involved."""

    source: str  # a rule's id, "reviewer", or "engine" for a dropout that no rule saw
    action: str
    channel: str
    start_s: float
    end_s: float
    value: float = math.nan
    status: str = "applied"
    fault: str = ""  # the kind of the engine's finding, where the values are the engine's


@dataclass
class FixSettings:
    """The limits on a reviewer's own fixes."""

    min_bpm: float = 30.0  # a fix that leaves a lower heart rate is rolled back
    max_bpm: float = 220.0  # a fix that leaves a higher heart rate is rolled back
    min_mean_bpm: float = 70.0  # a fix that leaves its stretch a lower mean is rolled back
    max_mean_bpm: float = 200.0  # a fix that leaves its stretch a higher mean is rolled back
    fill_s: float = 60.0  # `interpolate` leaves a longer hole missing
    min_hr_share: float = 0.5  # a workout with heart rate for a smaller share of its time is excluded


def fill_hole(trace: Trace, values: np.ndarray, span: slice, fill_s: float) -> bool:
    """Fill `values[span]` in place from the readings on both sides, if at most `fill_s` is missing."""
    start_s, end_s = trace.clock_s[span.start], trace.clock_s[span.stop - 1]
    reach_s = fill_s + 2 * trace.usual_step_s
    around = trace.between(end_s - reach_s, start_s + reach_s)
    known = around.start + np.isfinite(values[around]).nonzero()[0]
    before, after = known[known < span.start], known[known >= span.stop]
    if not (len(before) and len(after)):
        return False
    ends = [before[-1], after[0]]
    if np.ptp(trace.clock_s[ends]) - trace.usual_step_s > fill_s:
        return False
    values[span] = np.interp(trace.clock_s[span], trace.clock_s[ends], values[ends])
    return True


def _applied(trace: Trace, fix: Fix, fill_s: float) -> Trace:
    span = trace.between(fix.start_s, fix.end_s)
    if span.start >= span.stop:
        return trace
    if fix.action == "trim":
        return trace.take(np.r_[: span.start, span.stop : len(trace)])
    values = trace.editable(fix.channel)
    if fix.channel == "hr":
        values[values <= 0] = np.nan
    if fix.action == "add":
        values[span] += fix.value
    elif fix.action == "multiply":
        values[span] *= fix.value
    else:
        values[span] = np.nan
        fill_hole(trace, values, span, fill_s)
    return trace.with_channel(fix.channel, values)


def _seam(trace: Trace, time_s: float) -> float:
    """The largest step between readings near `time_s`. NaN where a gap hides it."""
    known = trace.hr > 0
    clock_s, reach_s = trace.clock_s[known], max(SEAM_S, 2 * trace.usual_step_s)
    near = np.abs(clock_s - time_s) <= reach_s
    if not ((clock_s[near] < time_s).any() and (clock_s[near] >= time_s).any()):
        return math.nan
    return float(np.abs(np.diff(trace.readings[near])).max())


def _shift_objection(
    before: Trace, after: Trace, fix: Fix, baseline: Baseline | None, limits: FixSettings
) -> str | None:
    hr = after.take(after.between(fix.start_s, fix.end_s)).readings
    if not len(hr):
        return "it leaves no heart rate"
    if hr.min() < limits.min_bpm or hr.max() > limits.max_bpm:
        return f"heart rate would span {hr.min():.0f}-{hr.max():.0f} bpm"
    if not limits.min_mean_bpm <= hr.mean() <= limits.max_mean_bpm:
        return f"mean heart rate would be {hr.mean():.0f} bpm"
    seams = [(_seam(before, time_s), _seam(after, time_s)) for time_s in (fix.start_s, fix.end_s)]
    if any(new > SEAM_SHARE * old for old, new in seams):
        return "it does not remove a step at its start or end"
    if not all(math.isnan(old) for old, _ in seams) or len(hr) < 0.95 * len(after.readings):
        return None
    if baseline is None:
        return "neither a step nor the athlete's history supports it"
    old, new = (abs(trace.readings.mean() - baseline.hr_bpm) for trace in (before, after))
    return None if new < old else "it moves heart rate away from the athlete's usual"


def _objection(
    before: Trace, after: Trace, fixes: list[Fix], baseline: Baseline | None, limits: FixSettings
) -> str | None:
    if any(not len(before.time_s[before.between(fix.start_s, fix.end_s)]) for fix in fixes):
        return "it covers no record"
    if len(after.readings) < 2 or after.hr_share < limits.min_hr_share:
        return "it leaves too little heart rate"
    shifts = (fix for fix in fixes if fix.action in SHIFTS)
    return next(
        filter(None, (_shift_objection(before, after, fix, baseline, limits) for fix in shifts)), None
    )


def try_fixes(
    trace: Trace, fixes: list[Fix], baseline: Baseline | None, limits: FixSettings
) -> tuple[Trace, list[Change], str | None]:
    """The fixed trace and the record of each fix; or the trace as it was, that record, and the objection."""
    fixed = trace
    for fix in sorted(fixes, key=lambda fix: fix.action not in SHIFTS):
        fixed = _applied(fixed, fix, limits.fill_s)
    objection = _objection(trace, fixed, fixes, baseline, limits)
    status = f"rolled back: {objection}" if objection else "applied"
    changes = []
    for fix in fixes:
        covered = trace.time_s[trace.between(fix.start_s, fix.end_s)].tolist() or [fix.start_s]
        channel = "time" if fix.action == "trim" else fix.channel
        changes.append(Change("reviewer", fix.action, channel, covered[0], covered[-1], fix.value, status))
    return (trace if objection else fixed), changes, objection
