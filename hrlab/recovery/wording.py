"""Recoveries in plain words, and why each peak in a range of time was or was not taken."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.effort import CONTINUED, EASED, STOPPED, UNKNOWN
from hrlab.recovery.interval import Flag, Interval, counted
from hrlab.recovery.onsets import Peak, anchor, find_peaks
from hrlab.recovery.series import HrSeries
from hrlab.recovery.settings import RecoverySettings
from hrlab.wording import clock
from hrlab.workouts import Workout
from hrlab.workouts.signals import spans

# By the start of a gate's reason, which may end in a number.
GATES = {
    "insufficient_duration": "It lasts under a minute.",
    "activity_resumed": "Heart rate climbs again in the second minute.",
    "no_valid_r2_windows": "No part of it could be fitted.",
    "poor_fit_quality": "The fall is not shaped like a recovery.",
    "r2_30_60": "The fall is disturbed between 30 and 60 s.",
    "double_peak": "The first 30 s hold a second peak or a plateau.",
    "tau_clipped": "The fall is too slow to give a time constant.",
    "insufficient_drop": "Heart rate hardly falls.",
    "unclear_drop": "The fall is no larger than heart rate's wander at a steady effort.",
    "effort_continued": "Heart rate falls while the effort goes on.",
    "human_override": "A person rejected it.",
}
FLAGS = {
    Flag.LATE_RISE: "Heart rate rises a little in the second minute.",
    Flag.ONSET_DISAGREEMENT: "Two ways of finding its start disagree.",
    Flag.LOW_SIGNAL: "The peak is not far above resting heart rate.",
    Flag.SENSOR_FAULT: "It overlaps a sensor fault.",
    Flag.CREST: "It follows a crest or the start of a descent.",
    Flag.MANUAL_ADJUSTED: "A person moved its start.",
}
EFFORTS = {
    STOPPED: "after stopping",
    EASED: "after easing off",
    CONTINUED: "while the effort went on",
    UNKNOWN: "with no record of effort",
}
RANGE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*-\s*(\d+(?:\.\d+)?)\s*")
EVIDENCE = "hrr60", "tau_seconds", "total_drop", "r2_0_30", "r2_15_45", "r2_30_60", "best_r2", "slope_90_120"


def gate_sentence(reason: str) -> str:
    """Why a gate with this `reason` rejects an interval."""
    if reason.startswith("human_override: "):
        return f"A person rejected it: {reason.removeprefix('human_override: ')}"
    return next((text for start, text in GATES.items() if reason.startswith(start)), f"{reason}.")


def remarks(reasons: Iterable[str | None], flags: Iterable[str]) -> list[str]:
    """A sentence for each gate that an interval failed, and for each of its flags that a reader should know of."""
    return [*map(gate_sentence, filter(None, dict.fromkeys(reasons))), *filter(None, map(FLAGS.get, flags))]


def valid_by_effort(intervals: pd.DataFrame) -> dict[str, int]:
    """How many rows of intervals.csv have a valid HRR60, by the words for the effort that followed.

    Stops and easings are always named, and the other kinds only if there are any. Excluded workouts and copies
    do not count.
    """
    rows = counted(intervals)
    counts = rows["effort"][rows["hrr60_valid"].astype(bool)].value_counts()
    shown = [kind for kind in EFFORTS if kind in (STOPPED, EASED) or kind in counts]
    return {EFFORTS[kind]: int(counts.get(kind, 0)) for kind in shown}


def headline(intervals: pd.DataFrame) -> str:
    """Such as "15 with a valid HRR60 (3 after stopping, 12 after easing off)", from the table of intervals.csv."""
    counts = valid_by_effort(intervals)
    kinds = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    return f"{sum(counts.values())} with a valid HRR60" + (f" ({kinds})" if kinds else "")


def parse_minutes(text: str) -> list[tuple[float, float]]:
    """Ranges in seconds from minutes such as `12-16,74-77`."""
    matches = [RANGE.fullmatch(part) for part in text.split(",")]
    ranges = [(60 * float(match[1]), 60 * float(match[2])) for match in matches if match]
    if len(ranges) < len(matches) or any(start >= end for start, end in ranges):
        raise HrlabError(f"cannot read the time range {text!r}; give minutes, such as 12-16,74-77")
    return ranges


def _verdict(interval: Interval) -> str:
    reasons = [interval.auto_reject_reason, *interval.failed_gates, *interval.quality_flags]
    notes = ", ".join(filter(None, dict.fromkeys(reasons)))
    evidence = " ".join(f"{name}={getattr(interval, name):.3g}" for name in EVIDENCE)
    status = f"{interval.quality_status} ({notes})" if notes else interval.quality_status
    return f"interval {interval.interval_order}, {interval.duration_s} s, {status}\n      {evidence}"


def _outcome(series: HrSeries, peak: Peak, intervals: Sequence[Interval]) -> str:
    if peak.dismissed:
        return f"not taken: {peak.dismissed}"
    found = anchor(series, peak.time_s)
    onset = " ".join([f"onset {clock(found.onset_s)}", *found.flags])
    for interval in intervals:
        if found.onset_s in (interval.start_s, interval.detected_s):
            return f"taken, {onset}: {_verdict(interval)}"
    earlier = [f"interval {each.interval_order}" for each in intervals if each.start_s < found.onset_s]
    return f"not taken: its {onset} lies inside {earlier[-1] if earlier else 'a shifted interval'}"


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
    series = HrSeries(workout, settings or RecoverySettings())
    intervals = detect_recoveries(workout, settings) if intervals is None else intervals
    peaks, gaps = find_peaks(series), spans(~(series.hr > 0)).tolist()
    lines = [f"{workout.file}: {clock(len(workout))} long, resting {series.resting_bpm:g} bpm"]
    for start_s, end_s in ranges_s:
        events = [(a, f"no heart rate for {b - a} s") for a, b in gaps if a <= end_s and b > start_s]
        for peak in (peak for peak in peaks if start_s <= peak.time_s <= end_s):
            outcome = _outcome(series, peak, intervals)
            events.append((peak.time_s, f"{peak.hr:.0f} bpm, prominence {peak.prominence:.1f}: {outcome}"))
        lines.append(f"  {clock(start_s)} to {clock(end_s)}" + ("" if events else ": no peaks"))
        lines += [f"    {clock(second)}  {text}" for second, text in sorted(events)]
    return "\n".join(lines)
