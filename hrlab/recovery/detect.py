"""Step 3, which measures a recovery at fixed windows, and the four steps together.

Effort plays no part in finding a recovery. It is measured with one, and a gate reads it.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from hrlab.recovery.gates import gate
from hrlab.recovery.interval import CONTINUED, EASED, EFFORT_CHANNELS, STOPPED, Flag, Interval
from hrlab.recovery.onsets import Anchor, anchor, find_peaks, onset_confidence
from hrlab.recovery.series import HrSeries
from hrlab.recovery.settings import EffortSettings, RecoverySettings
from hrlab.workouts import Workout
from hrlab.workouts.effort import flat_riding_speed, grade_adjusted_speed, road_load_w
from hrlab.workouts.sports import ON_FOOT

SEGMENTS = ((0, 30), (15, 45), (30, 60), (30, 90))
WHOLE_WINDOWS = ((0, 60), (0, 90), (0, 120), (0, 180), (0, 240), (0, 300))  # best_r2 is the best of these
MIN_COVERAGE = 0.5  # the share of a window's seconds that must have a value of effort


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


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) > MIN_COVERAGE * len(values) else np.nan


def _flat_speed(speed: np.ndarray, gradient: np.ndarray, sport: str) -> np.ndarray:
    if sport in ON_FOOT:
        return grade_adjusted_speed(speed, speed * gradient)
    return flat_riding_speed(road_load_w(speed, gradient)) if sport == "cycling" else np.nan * speed


def _terrain(workout: Workout, windows: tuple[slice, slice]) -> tuple[float, float]:
    """How far the mean gradient falls, and the share of grade-adjusted speed that remains. NaN where unknown."""
    speed, gradient = workout.channel("speed"), workout.channel("gradient")
    before, after = (_mean(_flat_speed(speed[each], gradient[each], workout.sport)) for each in windows)
    fall = _mean(gradient[windows[0]]) - _mean(gradient[windows[1]])
    return fall, after / before if before > 0 else np.nan


def _with_effort(interval: Interval, workout: Workout, settings: EffortSettings) -> Interval:
    """`interval` with the change in the first channel that shows any effort before the onset, in W or m/s.

    Speed misleads on hills, and so does a watch's estimate of running power. So a crest or the start of a descent
    counts as easing, and slowing down for a climb does not, unless grade-adjusted speed says the opposite.
    """
    onset_s = interval.start_s
    windows = slice(max(onset_s - settings.window_s, 0), onset_s), slice(onset_s, onset_s + settings.window_s)
    for name in (name for name in EFFORT_CHANNELS if name in workout.channels):
        before, after = (_mean(workout.channels[name][window]) for window in windows)
        if not (before > 0 and after >= 0):
            continue
        interval = replace(interval, effort_channel=name, effort_before=before, effort_after=after)
        if after / before <= settings.stopped_ratio:
            return replace(interval, effort=STOPPED)
        fell = after / before <= settings.eased_ratio
        if name == "power" and (fell or workout.sport not in ON_FOOT):
            return replace(interval, effort=EASED if fell else CONTINUED)
        gradient_fall, cost_ratio = _terrain(workout, windows)
        crest, no_easier = gradient_fall >= settings.crest_gradient_fall, cost_ratio >= 1
        eased = cost_ratio <= settings.eased_ratio or ((fell or crest) and not no_easier)
        flags = (Flag.CREST,) if eased and crest and not fell else ()  # it eased by the terrain alone
        return replace(
            interval, effort=EASED if eased else CONTINUED, quality_flags=interval.quality_flags + flags
        )
    return interval


def measure(series: HrSeries, order: int, anchor: Anchor, end_s: int) -> Interval:
    """The interval from `anchor` to the second `end_s`, measured but not yet gated."""
    onset_s = anchor.onset_s
    hr = series.hr[onset_s : end_s + 1]
    peak, nadir, duration_s = float(hr[0]), float(hr.min()), end_s - onset_s
    fit = series.fit(onset_s, end_s)
    interval = Interval(
        interval_order=order,
        start_s=onset_s,
        detected_s=anchor.detected_s,
        duration_s=duration_s,
        quality_flags=anchor.flags,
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
        **_r2_fields(series, onset_s, duration_s),
    )
    return _with_effort(interval, series.workout, series.settings.effort)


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
