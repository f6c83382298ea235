"""Manual decisions, and how they find their recoveries again: by time, never by order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite

from hrlab.recovery.anchor import Anchor
from hrlab.recovery.detect import find_anchors, intervals_at
from hrlab.recovery.gates import second_minute_holds, with_verdict
from hrlab.recovery.interval import AUDIT_FLAGS, Flag, Interval
from hrlab.recovery.series import Series
from hrlab.recovery.settings import GateSettings, RecoverySettings
from hrlab.workouts import Workout

SHIFT, FORCE_PASS, FORCE_REJECT, FLAGS_CLEARED = "shift", "force_pass", "force_reject", "flags_cleared"


@dataclass(frozen=True)
class Decision:
    """A person's decision on one recovery."""

    decision: str  # its name in the store, such as shift-3
    action: str
    peak_time_s: int | None  # the detected onset of the recovery that it was made on
    shift_s: int = 0
    reason: str | None = None
    flags: tuple[str, ...] = ()  # those that the reviewer saw


def _nearest(places: Sequence[tuple[int, ...]], time_s: int | None, tolerance_s: int) -> int | None:
    """The index of the place with a time nearest to `time_s`, if that is near enough."""
    if time_s is None or not places:
        return None
    apart_s, index = min((abs(own_s - time_s), index) for index, own in enumerate(places) for own_s in own)
    return index if apart_s <= tolerance_s else None


def _shift(series: Series, decisions: Sequence[Decision]) -> tuple[list[Anchor], dict[Decision, int]]:
    """The anchors after the shifts, and the `detected_s` of the anchor that each shift was applied to."""
    anchors = find_anchors(series)
    onsets, tolerance_s = [(anchor.onset_s,) for anchor in anchors], series.settings.match_tolerance_s
    shifted = {}
    for decision in decisions:
        if decision.action != SHIFT or decision.peak_time_s is None:
            continue
        target_s = decision.peak_time_s + decision.shift_s
        index = _nearest(onsets, decision.peak_time_s, tolerance_s)
        if index is None:  # with other thresholds, the detector may find the corrected onset by itself
            index = _nearest(onsets, target_s, tolerance_s)
        if index is not None and series.has(target_s):
            anchors[index] = Anchor(target_s, decision.peak_time_s, (Flag.MANUAL_ADJUSTED,))
            shifted[decision] = index
    return anchors, {decision: anchors[index].detected_s for decision, index in shifted.items()}


def _override(interval: Interval, decision: Decision, limits: GateSettings) -> Interval:
    flags = (*interval.quality_flags, Flag.HUMAN_OVERRIDE)
    if decision.action == FORCE_REJECT:
        rejected = with_verdict(interval, f"human_override: {decision.reason}", flags)
        return replace(rejected, hrr60_valid=False, hrr120_valid=False)
    passed = with_verdict(interval, None, flags)
    return replace(
        passed, hrr60_valid=isfinite(passed.hrr60), hrr120_valid=second_minute_holds(passed, limits)
    )


def _reviewed(interval: Interval, decisions: Sequence[Decision], limits: GateSettings) -> Interval:
    """`interval` without the flags that were cleared, and with its latest override."""
    cleared = {
        flag for each in decisions if each.action == FLAGS_CLEARED for flag in each.flags
    } - AUDIT_FLAGS
    flags = tuple(flag for flag in interval.quality_flags if flag not in cleared)
    interval = with_verdict(interval, interval.auto_reject_reason, flags)
    overrides = [each for each in decisions if each.action in (FORCE_PASS, FORCE_REJECT)]
    return _override(interval, overrides[-1], limits) if overrides else interval


def detect_with_decisions(
    workout: Workout, settings: RecoverySettings, decisions: Sequence[Decision]
) -> tuple[list[Interval], dict[Decision, int | None]]:
    """The intervals after `decisions`, oldest first, and the order of each one's interval, or None."""
    series = Series(workout, settings)
    anchors, shifted = _shift(series, decisions)
    intervals = intervals_at(series, anchors)
    places = [(interval.detected_s, interval.start_s) for interval in intervals]
    orders = {}
    for decision in decisions:
        time_s = shifted.get(decision) if decision.action == SHIFT else decision.peak_time_s
        index = _nearest(places, time_s, settings.match_tolerance_s)
        orders[decision] = None if index is None else intervals[index].interval_order
    return [
        _reviewed(interval, [d for d in decisions if orders[d] == interval.interval_order], settings.gates)
        for interval in intervals
    ], orders
