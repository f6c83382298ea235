"""Step 4: the gates, in order. Each returns its reason to reject, and a comparison with NaN never rejects."""

from dataclasses import replace
from math import isfinite, isnan

from hrlab.recovery.interval import CONTINUED, FLAGGED, PASS, REJECTED, REVIEW_FLAGS, Flag, Interval
from hrlab.recovery.settings import GateSettings


def too_short(interval: Interval, limits: GateSettings) -> str | None:
    """The interval has no whole first minute."""
    return f"insufficient_duration_{interval.duration_s}s" if isnan(interval.r2_0_60) else None


def activity_resumed(interval: Interval, limits: GateSettings) -> str | None:
    """Heart rate climbs again at 90-120 s."""
    return "activity_resumed" if interval.slope_90_120 > limits.max_late_slope_bpm_per_s else None


def no_windows(interval: Interval, limits: GateSettings) -> str | None:
    """No window from the onset could be fitted."""
    return f"no_valid_r2_windows_{interval.duration_s}s" if isnan(interval.best_r2) else None


def poor_fit(interval: Interval, limits: GateSettings) -> str | None:
    """No window from the onset is shaped like a decay."""
    return "poor_fit_quality" if interval.best_r2 < limits.min_best_r2 else None


def disrupted(interval: Interval, limits: GateSettings) -> str | None:
    """The fall is disturbed at 30-60 s."""
    return f"r2_30_60_below_{limits.min_r2_30_60:g}" if interval.r2_30_60 < limits.min_r2_30_60 else None


def double_peak(interval: Interval, limits: GateSettings) -> str | None:
    """The first 30 s hold a second peak or a plateau."""
    return "double_peak" if interval.r2_0_30 < limits.min_r2_0_30 else None


def tau_clipped(interval: Interval, limits: GateSettings) -> str | None:
    """The fall is so straight that τ ends at its upper bound."""
    return "tau_clipped" if interval.tau_seconds >= limits.clipped_tau_s else None


def small_drop(interval: Interval, limits: GateSettings) -> str | None:
    """Heart rate hardly falls."""
    return "insufficient_drop" if interval.total_drop < limits.min_total_drop_bpm else None


def unclear_drop(interval: Interval, limits: GateSettings) -> str | None:
    """The fall is within heart rate's wander at a steady effort."""
    return "unclear_drop" if interval.total_drop < limits.min_clear_drop_bpm else None


def effort_continued(interval: Interval, limits: GateSettings) -> str | None:
    """Power or speed was recorded, and the effort did not fall."""
    return "effort_continued" if limits.require_easing and interval.effort == CONTINUED else None


GATES = (
    too_short,
    activity_resumed,
    no_windows,
    poor_fit,
    disrupted,
    double_peak,
    tau_clipped,
    small_drop,
    unclear_drop,
    effort_continued,
)
# Nothing after the first minute can make these fail.
HRR60_GATES = (too_short, no_windows, poor_fit, disrupted, double_peak, small_drop, effort_continued)


def _review_flags(interval: Interval, limits: GateSettings) -> tuple[str, ...]:
    raised = {
        Flag.LATE_RISE: limits.late_rise_bpm_per_s < interval.slope_90_120 <= limits.max_late_slope_bpm_per_s,
        Flag.ONSET_DISAGREEMENT: interval.onset_confidence == "low",
        Flag.LOW_SIGNAL: interval.hr_reserve < limits.low_signal_bpm,
        Flag.SENSOR_FAULT: isfinite(interval.fault_s),
    }
    return tuple(flag for flag, holds in raised.items() if holds)


def with_verdict(interval: Interval, reason: str | None, flags: tuple[str, ...]) -> Interval:
    """A copy with this reason and these flags, and the status and priority that follow from them."""
    if reason:
        status, priority = REJECTED, 0
    elif REVIEW_FLAGS.intersection(flags) and Flag.HUMAN_OVERRIDE not in flags:
        status, priority = FLAGGED, 1
    else:
        status, priority = PASS, 3
    return replace(
        interval,
        quality_status=status,
        review_priority=priority,
        auto_reject_reason=reason,
        quality_flags=flags,
    )


def second_minute_holds(interval: Interval, limits: GateSettings) -> bool:
    """What HRR120 needs beyond a valid HRR60."""
    fits = interval.r2_30_90 >= limits.min_r2_30_90
    spoiled = interval.fault_s <= 120 or activity_resumed(interval, limits)
    return isfinite(interval.hrr120) and fits and not spoiled


def gate(interval: Interval, limits: GateSettings) -> Interval:
    """`interval` with its status, flags and validity.

    The reason is that of the first failed gate that voids HRR60, or else of the first that failed.
    """
    failed = {check: reason for check in GATES if (reason := check(interval, limits))}
    voiding = [reason for check, reason in failed.items() if check in HRR60_GATES]
    reason = next(iter(voiding or failed.values()), None)
    judged = with_verdict(interval, reason, interval.quality_flags + _review_flags(interval, limits))
    judged.failed_gates = tuple(failed.values())
    judged.hrr60_valid = not (voiding or interval.fault_s <= 60)
    judged.hrr120_valid = judged.hrr60_valid and second_minute_holds(interval, limits)
    return judged
