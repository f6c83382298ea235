"""Places where a signal changes faster than it should."""

from typing import NamedTuple

import numpy as np

from hrlab.qc.trace import Trace
from hrlab.workouts.spans import spans

WINDOW_S = 10.0
FAST_BPM = 12.0  # in WINDOW_S
LONE_SHARE = 0.4  # an edge is abrupt when no other step in it reaches this share of its largest
MAX_TREND_BPM_PER_S = 1.0
ORDINARY_QUANTILE = 0.95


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
        fast = sign * change > FAST_BPM
        for first, stop in spans(fast) if fast.any() else ():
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
