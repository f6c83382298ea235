"""Step 3, which measures a recovery at fixed windows, and the four steps together."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from hrlab.recovery.effort import effort_change
from hrlab.recovery.gates import gate
from hrlab.recovery.interval import Flag, Interval
from hrlab.recovery.onsets import Anchor, anchor, find_peaks, onset_confidence
from hrlab.recovery.series import HrSeries
from hrlab.recovery.settings import RecoverySettings
from hrlab.workouts import Workout

SEGMENTS = ((0, 30), (15, 45), (30, 60), (30, 90))
WHOLE_WINDOWS = ((0, 60), (0, 90), (0, 120), (0, 180), (0, 240), (0, 300))  # best_r2 is the best of these


def _r2_fields(series: HrSeries, onset_s: int, duration_s: int) -> dict[str, Any]:
    r2 = {w: series.r2(onset_s, *w) for w in SEGMENTS + WHOLE_WINDOWS if w[1] <= duration_s}
    best = max((r2[window] for window in WHOLE_WINDOWS if window in r2), default=np.nan)
    return {f"r2_{start}_{end}": value for (start, end), value in r2.items()} | {"best_r2": best}


def _slope_90_120(series: HrSeries, onset_s: int) -> float:
    """Read past the interval's end, since the rise that this looks for is what ends one."""
    if onset_s + 120 > series.last_s[onset_s]:
        return np.nan
    hr = series.hr[onset_s + 90 : onset_s + 121]
    time = np.arange(-15.0, 16.0)
    return float(time @ (hr - hr[0]) / (time @ time))


def measure(series: HrSeries, order: int, anchor: Anchor, end_s: int) -> Interval:
    """The interval from `anchor` to the second `end_s`, measured but not yet gated."""
    onset_s = anchor.onset_s
    hr = series.hr[onset_s : end_s + 1]
    peak, nadir, duration_s = float(hr[0]), float(hr.min()), end_s - onset_s
    fit, effort = series.fit(onset_s, end_s), effort_change(series.workout, onset_s, series.settings.effort)
    return Interval(
        interval_order=order,
        start_s=onset_s,
        detected_s=anchor.detected_s,
        duration_s=duration_s,
        quality_flags=(*anchor.flags, Flag.CREST) if effort.by_terrain else anchor.flags,
        onset_confidence=onset_confidence(series, onset_s),
        hr_peak=peak,
        hr_nadir=nadir,
        total_drop=peak - nadir,
        hr_reserve=peak - series.resting_bpm,
        hrr60=peak - float(hr[60]) if duration_s >= 60 else np.nan,
        hrr120=peak - float(hr[120]) if duration_s >= 120 else np.nan,
        slope_90_120=_slope_90_120(series, onset_s),
        fault_s=series.first_fault_s(onset_s, end_s),
        tau_seconds=fit.tau_s,
        fit_baseline=fit.baseline,
        fit_amplitude=fit.amplitude,
        fit_r2=fit.r2,
        effort=effort.kind,
        effort_channel=effort.channel,
        effort_before=effort.before,
        effort_after=effort.after,
        **_r2_fields(series, onset_s, duration_s),
    )


def _without_overlap(series: HrSeries, anchors: Iterable[Anchor]) -> list[tuple[Anchor, int]]:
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


def find_anchors(series: HrSeries) -> list[Anchor]:
    """The onset of each recovery, in time order."""
    anchors = (anchor(series, peak.time_s) for peak in find_peaks(series) if not peak.dismissed)
    return [kept for kept, _ in _without_overlap(series, anchors)]


def intervals_at(series: HrSeries, anchors: Iterable[Anchor]) -> list[Interval]:
    """The measured and gated interval at each anchor, numbered from 1."""
    kept = enumerate(_without_overlap(series, anchors), 1)
    return [gate(measure(series, order, *own), series.settings.gates) for order, own in kept]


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
    series = HrSeries(workout, settings or RecoverySettings())
    return intervals_at(series, find_anchors(series))
