"""What a rule's hit, or a finding of the fault engine, does to the records."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies import Cleaned, Finding
from hrlab.qc.fixes import Change, fill_hole
from hrlab.qc.rules import Hit
from hrlab.qc.trace import Trace

MIN_SMOOTH_RECORDS = 5


def _cap(trace: Trace, values: np.ndarray, hit: Hit) -> np.ndarray:
    return np.full(hit.found.stop - hit.found.first, hit.found.limit)


def _blank(trace: Trace, values: np.ndarray, hit: Hit) -> np.ndarray:
    return np.full(hit.found.stop - hit.found.first, np.nan)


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


NEW_VALUES: dict[str, Callable[[Trace, np.ndarray, Hit], np.ndarray]] = {
    "cap": _cap,
    "interpolate": _blank,
    "smooth": _smooth,
}


def _change(hit: Hit, action: str) -> Change:
    return Change(hit.rule, action, hit.channel, hit.start_s, hit.end_s)


def _repair_channel(trace: Trace, name: str, hits: list[Hit]) -> tuple[Trace, list[Change]]:
    """Holes are filled last, so that none is filled from a neighbour that is itself faulty."""
    before = trace.editable(name)
    values, changes = before.copy(), []
    for hit in hits:
        values[hit.found.first : hit.found.stop] = NEW_VALUES[hit.action](trace, values, hit)
    for hit in hits:
        span = slice(hit.found.first, hit.found.stop)
        left_missing = hit.action == "interpolate" and not fill_hole(trace, values, span, hit.handling.fill_s)
        if not np.array_equal(values[span], before[span], equal_nan=True):
            changes.append(_change(hit, "mask" if left_missing else hit.action))
    return (trace.with_channel(name, values) if changes else trace), changes


def _drop_records(trace: Trace, hits: list[Hit]) -> tuple[Trace, list[Change]]:
    keep, changes = np.ones(len(trace), bool), []
    for hit in hits:
        if hit.action == "trim" and (hit.found.first < hit.found.stop or hit.rule == "DI01"):
            keep[hit.found.first : hit.found.stop] = False
            changes.append(_change(hit, hit.action))
        elif hit.action == "drop_duplicates":
            changes.append(_change(hit, hit.action))
    if any(change.action == "drop_duplicates" for change in changes):
        keep[1:] &= trace.time_s[1:] > trace.clock_s[:-1]
    return (trace.take(keep) if changes else trace), changes


def _fill_gaps(trace: Trace, hits: list[Hit]) -> tuple[Trace, list[Change]]:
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
    return Trace(records), [_change(hit, hit.action) for hit in gaps]


def repair(trace: Trace, hits: list[Hit]) -> tuple[Trace, list[Change]]:
    """Carry out the hits' actions, apart from `repair`, which is the engine's, and `split`, which comes last."""
    on_channel: dict[str, list[Hit]] = {}
    for hit in hits:
        if hit.action in NEW_VALUES and hit.channel != "time":
            on_channel.setdefault(hit.channel, []).append(hit)
    changes: list[Change] = []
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


def take_repairs(trace: Trace, faults: Cleaned, sources: Mapping[Finding, str]) -> tuple[Trace, list[Change]]:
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
            changes.append(Change(source, action, finding.channel, start_s, end_s, value, fault=finding.kind))
    return trace, changes


def split(trace: Trace, hits: list[Hit]) -> tuple[list[Trace], list[Change]]:
    """The pieces between the gaps whose action is `split`."""
    gaps = [hit for hit in hits if hit.action == "split"]
    if not gaps:
        return [trace], []
    cuts = sorted({0, len(trace), *trace.clock_s.searchsorted([hit.end_s for hit in gaps]).tolist()})
    return [trace.take(slice(*ends)) for ends in pairwise(cuts)], [_change(hit, "split") for hit in gaps]
