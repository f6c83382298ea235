"""The few ways in which rules search a channel."""

import math
from typing import Literal

import numpy as np

from hrlab.qc.edges import changes
from hrlab.qc.grid import correlation, lagged
from hrlab.qc.rules.catalogue import Found
from hrlab.qc.trace import Trace
from hrlab.workouts.spans import spans

Against = Literal["speed", "effort"]
EFFORT_LAG_S = 30.0


def runs(mask: np.ndarray) -> list[list[int]]:
    """`spans`, with a short cut for the usual case of none."""
    return spans(mask).tolist() if np.count_nonzero(mask) else []


def whole(trace: Trace, broken: bool | np.bool_, value: float) -> list[Found]:
    """One finding over the whole workout, if `broken`."""
    return [Found(0, len(trace), float(value))] if broken else []


def above(values: np.ndarray, limit: float) -> list[Found]:
    """Each run of `values` over `limit`, with its highest value."""
    return [Found(a, b, float(values[a:b].max()), limit) for a, b in runs(values > limit)]


def below(values: np.ndarray, limit: float) -> list[Found]:
    """Each run of `values` under `limit`, with its lowest value."""
    return [Found(a, b, float(values[a:b].min()), limit) for a, b in runs(values < limit)]


def lasting(trace: Trace, mask: np.ndarray, longer_than_s: float) -> list[Found]:
    """Runs of `mask` that last over `longer_than_s`. The value is their duration."""
    found = (Found(a, b, float(trace.recorded_s[b] - trace.recorded_s[a])) for a, b in runs(mask))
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
        for a, b in runs(size > limit)
    ]


def surges(trace: Trace, sign: int, limit_bpm: float, within_s: float, after_s: float) -> list[Found]:
    """Rises (`sign` 1) or drops (-1) of over `limit_bpm`, in under `within_s`, from `after_s` on."""
    known = ((trace.hr > 0) & (trace.clock_s >= after_s)).nonzero()[0]
    time_s, hr = trace.clock_s[known], sign * trace.hr[known]
    first = time_s.searchsorted(time_s - within_s, "right")
    gained = np.maximum(hr - np.concatenate([hr[:1], hr[:-1]]), 0).cumsum()
    if not np.count_nonzero(gained - gained[first] > limit_bpm):  # a quick bound, which most workouts pass
        return []
    windows = np.column_stack([first, np.arange(1, len(hr) + 1)]).ravel()[:-1]
    change = hr - np.minimum.reduceat(hr, windows)[::2]
    found = []
    for a, b in runs(change > limit_bpm):
        origin = a - int(hr[first[a] : a + 1][::-1].argmin())
        found.append(Found(int(known[origin]), int(known[a]) + 1, sign * float(change[a:b].max())))
    return found


def mean(values: np.ndarray) -> float:
    """The mean of the finite `values`, or NaN if there is none."""
    known = values[np.isfinite(values)]
    return float(known.sum() / len(known)) if len(known) else math.nan


def spread(values: np.ndarray) -> float:
    """The standard deviation of the finite `values`, or NaN if there is none."""
    known = values[np.isfinite(values)]
    return float(known.std()) if len(known) else math.nan


def hr_correlation(trace: Trace, against: Against) -> float:
    """With speed record by record, or with effort after the heart's lag."""
    if against == "speed":
        return correlation(trace.hr, trace.speed_kmh)
    effort = trace.grid.effort
    return math.nan if effort is None else correlation(trace.grid.hr, lagged(effort, EFFORT_LAG_S))
