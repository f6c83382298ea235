"""Decisions on recoveries, and what they make of the detector's intervals: by time, never by order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import isfinite

from hrlab.recovery.detect import find_anchors, intervals_at
from hrlab.recovery.gates import second_minute_holds, with_verdict
from hrlab.recovery.interval import AUDIT_FLAGS, FLAGGED, REVIEW_FLAGS, Flag, Interval
from hrlab.recovery.onsets import Anchor
from hrlab.recovery.series import HrSeries, with_faults
from hrlab.recovery.session import COLUMNS, UNMATCHED, RecoverySession
from hrlab.recovery.settings import GateSettings, RecoverySettings
from hrlab.review.recording import StoredDecision, recording_key
from hrlab.workouts import Workout

SHIFT, FORCE_PASS, FORCE_REJECT, FLAGS_CLEARED = "shift", "force_pass", "force_reject", "flags_cleared"
OWN_FLAGS = REVIEW_FLAGS - {Flag.SENSOR_FAULT}  # that one is settled by the decision on its finding


@dataclass(frozen=True, kw_only=True)
class RecoveryDecision(StoredDecision):
    """A person's decision on one recovery."""

    peak_time_s: int | None = None  # the detected onset of the recovery that it was made on
    shift_s: int = 0
    flags: tuple[str, ...] = ()  # those that the reviewer saw
    # Its place in the store, which each extraction renews. It has no `interval` while it is unmatched.
    session_id: int = field(default=0, repr=False)
    interval: int | None = field(default=None, repr=False)
    applied_at: object = field(default=None, repr=False)

    def unmatched_row(self) -> dict[str, object]:
        """Its own columns of recovery_unmatched.csv, which are those after the file and the session."""
        return {name: self.row()[name] for name in COLUMNS[UNMATCHED][2:]}


def needs_a_look(status: str, flags: Sequence[str]) -> bool:
    """Whether a recovery with this status and these flags waits for a person."""
    return status == FLAGGED and not OWN_FLAGS.isdisjoint(flags)


def _nearest(places: Sequence[tuple[int, ...]], time_s: int | None, tolerance_s: int) -> int | None:
    """The index of the place with a time nearest to `time_s`, if that is near enough."""
    if time_s is None or not places:
        return None
    apart_s, index = min((abs(own_s - time_s), index) for index, own in enumerate(places) for own_s in own)
    return index if apart_s <= tolerance_s else None


def _shift(series: HrSeries, decisions: Sequence[RecoveryDecision]) -> tuple[list[Anchor], dict[str, int]]:
    """The anchors after the shifts, and by each shift's name the `detected_s` of the anchor that it moved."""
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
            shifted[decision.name] = index
    return anchors, {name: anchors[index].detected_s for name, index in shifted.items()}


def _reviewed(interval: Interval, decisions: Sequence[RecoveryDecision], limits: GateSettings) -> Interval:
    """`interval` without the flags that were cleared, and with its latest override."""
    cleared = {flag for each in decisions if each.action == FLAGS_CLEARED for flag in each.flags}
    flags = tuple(flag for flag in interval.quality_flags if flag in AUDIT_FLAGS or flag not in cleared)
    if not (overrides := [each for each in decisions if each.action in (FORCE_PASS, FORCE_REJECT)]):
        return with_verdict(interval, interval.auto_reject_reason, flags)
    is_passed = overrides[-1].action == FORCE_PASS
    reason = None if is_passed else f"human_override: {overrides[-1].reason}"
    return replace(
        with_verdict(interval, reason, (*flags, Flag.HUMAN_OVERRIDE)),
        hrr60_valid=is_passed and isfinite(interval.hrr60),
        hrr120_valid=is_passed and second_minute_holds(interval, limits),
    )


def find_session(
    workout: Workout,
    settings: RecoverySettings,
    faults: Sequence[Sequence[int]],
    decisions: Sequence[RecoveryDecision],
) -> RecoverySession:
    """The recoveries of one workout that has heart rate, with people's `decisions` on them, oldest first.

    `faults` gives the start and exclusive end of each fault of the heart-rate sensor, in seconds. No recovery
    is valid in a workout that a person excluded, or that is another recording of a workout that counts.
    """
    series, orders = HrSeries(with_faults(workout, faults), settings), {}
    anchors, shifted = _shift(series, decisions)
    intervals = intervals_at(series, anchors)
    places = [(interval.detected_s, interval.start_s) for interval in intervals]
    for decision in decisions:
        time_s = shifted.get(decision.name) if decision.action == SHIFT else decision.peak_time_s
        index = _nearest(places, time_s, settings.match_tolerance_s)
        orders[decision.name] = None if index is None else index + 1
    for order in set(filter(None, orders.values())):
        own = [decision for decision in decisions if orders[decision.name] == order]
        intervals[order - 1] = _reviewed(intervals[order - 1], own, settings.gates)
    if workout.meta.get("duplicate_of") or workout.meta.get("excluded"):
        intervals = [replace(each, hrr60_valid=False, hrr120_valid=False) for each in intervals]
    return RecoverySession(
        **workout.identity(),
        key=recording_key(workout),
        elapsed_s=len(workout) - 1,
        resting_hr=series.resting_bpm,
        intervals=intervals,
        faults=faults,
        orders=orders,
        unmatched=[decision.unmatched_row() for decision in decisions if not orders[decision.name]],
        duplicate_of=workout.meta.get("duplicate_of"),
    )
