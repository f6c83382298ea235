"""Why each peak in a range of time was or was not taken."""

import re
from collections.abc import Sequence

from hrlab.errors import HrlabError
from hrlab.recovery.anchor import anchor
from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.interval import Interval
from hrlab.recovery.peaks import Peak, find_peaks
from hrlab.recovery.series import Series
from hrlab.recovery.settings import RecoverySettings
from hrlab.workouts import Workout
from hrlab.workouts.spans import spans

RANGE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*-\s*(\d+(?:\.\d+)?)\s*")
EVIDENCE = (
    "hrr60",
    "tau_seconds",
    "total_drop",
    "r2_0_30",
    "r2_15_45",
    "r2_30_60",
    "best_r2",
    "slope_90_120",
)


def parse_minutes(text: str) -> list[tuple[float, float]]:
    """Ranges in seconds from minutes such as `12-16,74-77`."""
    matches = [RANGE.fullmatch(part) for part in text.split(",")]
    ranges = [(60 * float(match[1]), 60 * float(match[2])) for match in matches if match]
    if len(ranges) < len(matches) or any(start >= end for start, end in ranges):
        raise HrlabError(f"cannot read the time range {text!r}; give minutes, such as 12-16,74-77")
    return ranges


def clock(second: float) -> str:
    """Seconds as minutes and seconds, such as 12:05."""
    return f"{int(second) // 60}:{int(second) % 60:02d}"


def _verdict(interval: Interval) -> str:
    reasons = [interval.auto_reject_reason, *interval.failed_gates, *interval.quality_flags]
    notes = ", ".join(filter(None, dict.fromkeys(reasons)))
    evidence = " ".join(f"{name}={getattr(interval, name):.3g}" for name in EVIDENCE)
    status = f"{interval.quality_status} ({notes})" if notes else interval.quality_status
    return f"interval {interval.interval_order}, {interval.duration_s} s, {status}\n      {evidence}"


def _outcome(series: Series, peak: Peak, intervals: Sequence[Interval]) -> str:
    if peak.dismissed:
        return f"not taken: {peak.dismissed}"
    found = anchor(series, peak.time_s)
    onset = " ".join([f"onset {clock(found.onset_s)}", *found.flags])
    for interval in intervals:
        if found.onset_s in (interval.start_s, interval.detected_s):
            return f"taken, {onset}: {_verdict(interval)}"
    earlier = [interval.interval_order for interval in intervals if interval.start_s < found.onset_s]
    return f"not taken: its {onset} lies inside " + (
        f"interval {earlier[-1]}" if earlier else "a shifted interval"
    )


def explain_peaks(
    workout: Workout,
    ranges_s: Sequence[tuple[float, float]],
    settings: RecoverySettings | None = None,
    intervals: Sequence[Interval] | None = None,
) -> str:
    """A line for each peak and each gap in the ranges. Pass `intervals` to include manual decisions.

    Example:
        ```python
        print(explain_peaks(workout, [(720, 960)]))  # seconds from the start
        ```
    """
    series = Series(workout, settings or RecoverySettings())
    intervals = detect_recoveries(workout, settings) if intervals is None else intervals
    peaks, gaps = find_peaks(series), spans(~(series.hr > 0)).tolist()
    lines = [f"{workout.file}: {clock(len(workout))} long, resting {series.resting_bpm:g} bpm"]
    for start_s, end_s in ranges_s:
        events = [
            (first, f"no heart rate for {end - first} s")
            for first, end in gaps
            if first <= end_s and end > start_s
        ]
        for peak in (peak for peak in peaks if start_s <= peak.time_s <= end_s):
            outcome = _outcome(series, peak, intervals)
            events.append((peak.time_s, f"{peak.hr:.0f} bpm, prominence {peak.prominence:.1f}: {outcome}"))
        lines.append(f"  {clock(start_s)} to {clock(end_s)}" + ("" if events else ": no peaks"))
        lines += [f"    {clock(second)}  {text}" for second, text in sorted(events)]
    return "\n".join(lines)
