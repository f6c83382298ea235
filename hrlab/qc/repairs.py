"""What a rule's hit, a finding of the fault engine or a reviewer's own fix does to the records."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies import Cleaned, Finding
from hrlab.qc.rules import Hit
from hrlab.qc.trace import Baseline, Trace

FixAction = Literal["add", "multiply", "interpolate", "trim"]
SHIFTS = ("add", "multiply")
SEAM_S = 20.0  # how far from the end of a shift the step that it removes may lie
SEAM_SHARE = 0.75  # of that step, at most this much may be left
WHOLE_SHARE = 0.95  # of the readings; a shift of this many is one of the whole workout
MIN_SMOOTH_RECORDS = 5


class Fix(NamedTuple):
    """What a reviewer asks for, from `start_s` up to `end_s`."""

    action: FixAction
    start_s: float = 0.0
    end_s: float = math.inf
    value: float = math.nan  # the bpm to add, or the factor to multiply by
    channel: str = "hr"


class Edit(NamedTuple):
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


def _objections(
    before: Trace, after: Trace, fixes: Sequence[Fix], baseline: Baseline | None, limits: FixSettings
) -> Iterator[str]:
    """Why `after` is implausible. Only the first reason is asked for, so each check may rely on those before it."""
    if any(not len(before.time_s[before.between(fix.start_s, fix.end_s)]) for fix in fixes):
        yield "it covers no record"
    if len(after.readings) < 2 or after.hr_share < limits.min_hr_share:
        yield "it leaves too little heart rate"
    for fix in (fix for fix in fixes if fix.action in SHIFTS):
        if not len(hr := after.take(after.between(fix.start_s, fix.end_s)).readings):
            yield "it leaves no heart rate"
        if hr.min() < limits.min_bpm or hr.max() > limits.max_bpm:
            yield f"heart rate would span {hr.min():.0f}-{hr.max():.0f} bpm"
        if not limits.min_mean_bpm <= hr.mean() <= limits.max_mean_bpm:
            yield f"mean heart rate would be {hr.mean():.0f} bpm"
        seams = [(_seam(before, time_s), _seam(after, time_s)) for time_s in (fix.start_s, fix.end_s)]
        if any(new > SEAM_SHARE * old for old, new in seams):
            yield "it does not remove a step at its start or end"
        if all(math.isnan(old) for old, _ in seams) and len(hr) >= WHOLE_SHARE * len(after.readings):
            if baseline is None:
                yield "neither a step nor the athlete's history supports it"
            elif abs(after.mean(after.hr) - baseline.hr_bpm) >= abs(before.mean(before.hr) - baseline.hr_bpm):
                yield "it moves heart rate away from the athlete's usual"


def try_fixes(
    trace: Trace, fixes: Sequence[Fix], baseline: Baseline | None, limits: FixSettings
) -> tuple[Trace, list[Edit], str | None]:
    """A reviewer's fixes are applied together, and rolled back together if the result is implausible.

    Returns:
        The fixed trace and the record of each fix; or the trace as it was, that record, and the objection.
    """
    fixed, changes = trace, []
    for fix in sorted(fixes, key=lambda fix: fix.action not in SHIFTS):
        fixed = _applied(fixed, fix, limits.fill_s)
    objection = next(_objections(trace, fixed, fixes, baseline, limits), None)
    status = f"rolled back: {objection}" if objection else "applied"
    for fix in fixes:
        covered = trace.time_s[trace.between(fix.start_s, fix.end_s)].tolist() or [fix.start_s]
        channel = "time" if fix.action == "trim" else fix.channel
        changes.append(Edit("reviewer", fix.action, channel, covered[0], covered[-1], fix.value, status))
    return (trace if objection else fixed), changes, objection


def _smooth(trace: Trace, values: np.ndarray, hit: Hit) -> np.ndarray:
    """Replace outliers by a running median, which leaves a lasting step as it is."""
    first, stop, _, limit = hit.found
    size = max(round(hit.handling.smooth_s / trace.usual_step_s), MIN_SMOOTH_RECORDS) | 1
    start = max(first - size, 0)
    around = values[start : stop + size].copy()
    known = np.isfinite(around)
    around[known] = median_filter(around[known], size, mode="mirror")
    median, own = around[first - start : stop - start], values[first:stop]
    return np.where(np.abs(own - median) <= limit / 2, own, median)


def _change(hit: Hit, action: str = "") -> Edit:
    return Edit(hit.rule, action or hit.action, hit.channel, hit.start_s, hit.end_s)


def _repair_channel(trace: Trace, name: str, hits: list[Hit]) -> tuple[Trace, list[Edit]]:
    """Holes are filled last, so that none is filled from a neighbour that is itself faulty."""
    before = trace.editable(name)
    values, changes = before.copy(), []
    for hit in hits:
        new = _smooth(trace, values, hit) if hit.action == "smooth" else hit.found.limit
        values[hit.found.first : hit.found.stop] = np.nan if hit.action == "interpolate" else new
    for hit in hits:
        span = slice(hit.found.first, hit.found.stop)
        left_missing = hit.action == "interpolate" and not fill_hole(trace, values, span, hit.handling.fill_s)
        if not np.array_equal(values[span], before[span], equal_nan=True):
            changes.append(_change(hit, "mask" if left_missing else hit.action))
    return (trace.with_channel(name, values) if changes else trace), changes


def _drop_records(trace: Trace, hits: list[Hit]) -> tuple[Trace, list[Edit]]:
    keep, changes = np.ones(len(trace), bool), []
    for hit in hits:
        if hit.action == "trim" and (hit.found.first < hit.found.stop or hit.rule == "DI01"):
            keep[hit.found.first : hit.found.stop] = False
            changes.append(_change(hit))
        elif hit.action == "drop_duplicates":
            changes.append(_change(hit))
    if any(change.action == "drop_duplicates" for change in changes):
        keep[1:] &= trace.time_s[1:] > trace.clock_s[:-1]
    return (trace.take(keep) if changes else trace), changes


def _fill_gaps(trace: Trace, hits: list[Hit]) -> tuple[Trace, list[Edit]]:
    """Add records, at the usual step, to each gap that is short enough."""
    gaps = [h for h in hits if h.action == "interpolate" and h.channel == "time"]
    gaps = [hit for hit in gaps if hit.value <= hit.handling.fill_s]
    if not gaps or not len(trace):
        return trace, []
    step_s = trace.usual_step_s
    added = np.concatenate([np.arange(hit.start_s + step_s, hit.end_s - step_s / 2, step_s) for hit in gaps])
    places = trace.clock_s.searchsorted(added)
    channels = {
        name: np.insert(values, places, np.interp(added, trace.clock_s, values))
        for name, values in trace.records.channels.items()
    }
    records = replace(trace.records, time_s=np.insert(trace.time_s, places, added), channels=channels)
    return Trace(records), [_change(hit) for hit in gaps]


def repair(trace: Trace, hits: list[Hit]) -> tuple[Trace, list[Edit]]:
    """Carry out the hits' actions, apart from `repair`, which is the engine's, and `split`, which comes last."""
    on_channel: dict[str, list[Hit]] = {}
    for hit in hits:
        if hit.action in ("cap", "interpolate", "smooth") and hit.channel != "time":
            on_channel.setdefault(hit.channel, []).append(hit)
    changes: list[Edit] = []
    for name, own in on_channel.items():
        trace, made = _repair_channel(trace, name, own)
        changes += made
    for step in (_drop_records, _fill_gaps):
        trace, made = step(trace, hits)
        changes += made
    return trace, changes


def _described(finding: Finding, new: np.ndarray) -> tuple[str, float]:
    """The action that a repair amounts to, and its value."""
    if np.isnan(new).all():
        return "mask", math.nan
    if math.isfinite(finding.factor):
        return "multiply", 1 / finding.factor
    return ("add", -finding.offset_bpm) if math.isfinite(finding.offset_bpm) else ("interpolate", math.nan)


def take_repairs(trace: Trace, faults: Cleaned, sources: Mapping[Finding, str]) -> tuple[Trace, list[Edit]]:
    """Give the records in each finding of `sources` the values that the engine gave their seconds."""
    as_read = faults.raw.records.time_s if faults.raw.records else np.zeros(1)
    second, changes = np.floor(trace.time_s + as_read[0] - as_read.min() + 0.5).astype(int), []
    for finding, source in sources.items():
        inside = np.flatnonzero((second >= finding.start_s) & (second < finding.end_s))
        old, new = (form.channel(finding.channel)[second[inside]] for form in (faults.raw, faults.workout))
        changed = np.where(np.isnan(new), np.isfinite(old), finding.repaired & (old != new))
        if changed.any():
            values = trace.editable(finding.channel)
            values[inside[changed]] = new[changed]
            trace = trace.with_channel(finding.channel, values)
            action, value = _described(finding, new[changed])
            start_s, end_s = trace.time_s[inside[[0, -1]]].tolist()
            changes.append(Edit(source, action, finding.channel, start_s, end_s, value, fault=finding.kind))
    return trace, changes


def split(trace: Trace, hits: list[Hit]) -> tuple[list[Trace], list[Edit]]:
    """The pieces between the gaps whose action is `split`."""
    gaps = [hit for hit in hits if hit.action == "split"]
    if not gaps:
        return [trace], []
    cuts = sorted({0, len(trace), *trace.clock_s.searchsorted([hit.end_s for hit in gaps]).tolist()})
    return [trace.take(slice(*ends)) for ends in pairwise(cuts)], [_change(hit) for hit in gaps]
