"""The few ways in which rules search a channel."""

import math
from typing import Literal, NamedTuple

import numpy as np

from hrlab.qc.rules.ruleset import Found
from hrlab.qc.trace import CELL_S, Trace
from hrlab.workouts.signals import spans

Against = Literal["speed", "effort"]
EFFORT_LAG_S = 30.0
WINDOW_S = 10.0
FAST_BPM = 12.0  # in WINDOW_S
LONE_SHARE = 0.4  # an edge is abrupt when no other step in it reaches this share of its largest
MAX_TREND_BPM_PER_S = 1.0
ORDINARY_QUANTILE = 0.95


def whole(trace: Trace, broken: bool | np.bool_, value: float) -> list[Found]:
    """One finding over the whole workout, if `broken`."""
    return [Found(0, len(trace), float(value))] if broken else []


def above(values: np.ndarray, limit: float) -> list[Found]:
    """Each run of `values` over `limit`, with its highest value."""
    return [Found(a, b, float(values[a:b].max()), limit) for a, b in spans(values > limit).tolist()]


def below(values: np.ndarray, limit: float) -> list[Found]:
    """Each run of `values` under `limit`, with its lowest value."""
    return [Found(a, b, float(values[a:b].min()), limit) for a, b in spans(values < limit).tolist()]


def lasting(trace: Trace, mask: np.ndarray, longer_than_s: float) -> list[Found]:
    """Runs of `mask` that last over `longer_than_s`. The value is their duration."""
    found = (Found(a, b, float(trace.recorded_s[b] - trace.recorded_s[a])) for a, b in spans(mask).tolist())
    return [run for run in found if run.value > longer_than_s]


def steps(mask: np.ndarray, values: np.ndarray) -> list[Found]:
    """A finding for each step between two records that `mask` picks."""
    return [Found(i, i + 2, float(values[i])) for i in mask.nonzero()[0].tolist()]


def jumps(trace: Trace, values: np.ndarray, limit: float, step_s: float | None) -> list[Found]:
    """Changes over `limit` in `step_s`, or with None from one reading to the next."""
    known = np.isfinite(values).nonzero()[0]
    change, later = changes(trace.clock_s[known], values[known], step_s)
    size = np.abs(change).round(6)
    return [
        Found(int(known[a]), int(known[later[b - 1]]) + 1, float(change[a + size[a:b].argmax()]), limit)
        for a, b in spans(size > limit)
    ]


def surges(trace: Trace, sign: int, limit_bpm: float, within_s: float, after_s: float) -> list[Found]:
    """Rises (`sign` 1) or drops (-1) of over `limit_bpm`, in under `within_s`, from `after_s` on."""
    known = ((trace.hr > 0) & (trace.clock_s >= after_s)).nonzero()[0]
    time_s, hr = trace.clock_s[known], sign * trace.hr[known]
    first = time_s.searchsorted(time_s - within_s, "right")
    if not len(hr):
        return []
    windows = np.column_stack([first, np.arange(1, len(hr) + 1)]).ravel()[:-1]
    change = hr - np.minimum.reduceat(hr, windows)[::2]
    found = []
    for a, b in spans(change > limit_bpm):
        origin = a - int(hr[first[a] : a + 1][::-1].argmin())
        found.append(Found(int(known[origin]), int(known[a]) + 1, sign * float(change[a:b].max())))
    return found


def spread(values: np.ndarray) -> float:
    """The standard deviation of the finite `values`, or NaN if there is none."""
    known = values[np.isfinite(values)]
    return float(known.std()) if len(known) else math.nan


def hr_correlation(trace: Trace, against: Against) -> float:
    """Pearson's r with speed record by record, or with effort after the heart's lag. NaN when either is constant."""
    hr, other = trace.hr, trace.speed_kmh
    if against == "effort":
        if (effort := trace.grid.effort) is None:
            return math.nan
        kernel = np.exp(-np.arange(0, 5 * EFFORT_LAG_S, CELL_S) / EFFORT_LAG_S)
        hr, other = trace.grid.hr, np.convolve(effort, kernel / kernel.sum())[: len(effort)]
    known = np.isfinite(hr + other)
    if np.count_nonzero(known) < 3 or min(hr[known].var(), other[known].var()) * known.sum() <= 1e-9:
        return math.nan
    return float(np.corrcoef(hr[known], other[known])[0, 1])


class Edge(NamedTuple):
    """A fast change of heart rate between two records."""

    before_s: float  # the last record at the old level
    after_s: float  # the first at the new
    size_bpm: float
    abrupt: bool  # from one record to the next, and not a ramp

    @property
    def time_s(self) -> float:
        return self.after_s if self.abrupt else (self.before_s + self.after_s) / 2


def changes(time_s: np.ndarray, values: np.ndarray, step_s: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Each value's change in the next `step_s`, and the index that it is measured to.

    A change over a longer step is scaled down to `step_s`. With None, it is the change to the next value.
    """
    last = len(values) - 1
    if step_s is None:
        later = np.minimum(np.arange(1, last + 2), last)
        return values[later] - values, later
    later = np.minimum(time_s.searchsorted(time_s + step_s), last)
    return (values[later] - values) * step_s / np.maximum(time_s[later] - time_s, step_s), later


def find_edges(trace: Trace, min_bpm: float) -> list[Edge]:
    """Edges that top the workout's ordinary steps by `min_bpm`, in time order. A ramp must be twice that."""
    time_s, hr = trace.clock_s[trace.hr > 0], trace.readings
    change, later = changes(time_s, hr, WINDOW_S)
    edges = set()
    for sign in (1, -1):
        for first, stop in spans(sign * change > FAST_BPM):
            edges.add(_edge(time_s, hr, first, later[stop - 1], sign))
    if not edges:
        return []
    ordinary = np.sort(np.abs(hr[1:] - hr[:-1]))[int(ORDINARY_QUANTILE * (len(hr) - 1))]
    return sorted(e for e in edges if abs(e.size_bpm) >= min_bpm + (ordinary if e.abrupt else min_bpm))


def _edge(time_s: np.ndarray, hr: np.ndarray, first: int, last: int, sign: int) -> Edge:
    steps = sign * (hr[first + 1 : last + 1] - hr[first:last])
    largest = int(steps.argmax())
    abrupt = bool(steps[largest] > FAST_BPM and np.count_nonzero(steps > LONE_SHARE * steps[largest]) == 1)
    trend = 0.0
    if abrupt:
        first, last = first + largest, first + largest + 1
        slope = (_slope(time_s, hr, first - 1) + _slope(time_s, hr, last)) / 2
        trend = slope * min(time_s[last] - time_s[first], WINDOW_S)
    return Edge(float(time_s[first]), float(time_s[last]), float(hr[last] - trend - hr[first]), abrupt)


def _slope(time_s: np.ndarray, hr: np.ndarray, index: int) -> float:
    """From one record to the next, as far as a heart could have made it."""
    if not 0 <= index < len(hr) - 1:
        return 0.0
    slope = (hr[index + 1] - hr[index]) / max(time_s[index + 1] - time_s[index], 1.0)
    return min(max(slope, -MAX_TREND_BPM_PER_S), MAX_TREND_BPM_PER_S)
