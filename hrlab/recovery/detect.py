"""The four steps together: find peaks, anchor, measure, gate."""

from collections.abc import Iterable
from dataclasses import replace

from hrlab.recovery.anchor import Anchor, anchor
from hrlab.recovery.gates import gate
from hrlab.recovery.interval import Flag, Interval
from hrlab.recovery.measure import measure
from hrlab.recovery.peaks import find_peaks
from hrlab.recovery.series import Series
from hrlab.recovery.settings import RecoverySettings
from hrlab.workouts import Workout


def _without_overlap(series: Series, anchors: Iterable[Anchor]) -> list[tuple[Anchor, int]]:
    """Anchors with their ends. One inside an earlier recovery is dropped, or if manual cuts that short."""
    kept: list[tuple[Anchor, int]] = []
    for new in sorted(anchors, key=lambda anchor: (anchor.onset_s, Flag.MANUAL_ADJUSTED not in anchor.flags)):
        if kept and new.onset_s <= kept[-1][1]:
            last, end_s = kept[-1]
            if new.onset_s == last.onset_s and Flag.BACKWARD_SHIFTED in set(new.flags) - set(last.flags):
                kept[-1] = replace(last, flags=(Flag.BACKWARD_SHIFTED, *last.flags)), end_s
            if new.onset_s == last.onset_s or Flag.MANUAL_ADJUSTED not in new.flags:
                continue
            kept[-1] = last, new.onset_s - 1
        kept.append((new, series.end_s(new.onset_s)))
    return kept


def find_anchors(series: Series) -> list[Anchor]:
    """The onset of each recovery, in time order."""
    anchors = (anchor(series, peak.time_s) for peak in find_peaks(series) if not peak.dismissed)
    return [kept for kept, _ in _without_overlap(series, anchors)]


def intervals_at(series: Series, anchors: Iterable[Anchor]) -> list[Interval]:
    """The measured and gated interval at each anchor, numbered from 1."""
    intervals = [
        gate(measure(series, *kept), series.settings.gates) for kept in _without_overlap(series, anchors)
    ]
    for order, interval in enumerate(intervals, 1):
        interval.interval_order = order
    return intervals


def detect_recoveries(workout: Workout, settings: RecoverySettings | None = None) -> list[Interval]:
    """Every recovery in `workout`, rejected ones included, in time order and without overlap.

    Mark its sensor faults first, by `with_faults`, so that none is taken for a recovery.

    Args:
        workout: A workout with heart rate. Its power or speed, if it has any, shows whether the effort fell.
        settings: The `recovery.*` keys.

    Example:
        ```python
        for interval in detect_recoveries(workout):
            print(interval.start_s, interval.hrr60, interval.hrr60_valid)  # seconds, bpm
        ```
    """
    series = Series(workout, settings or RecoverySettings())
    return intervals_at(series, find_anchors(series))
