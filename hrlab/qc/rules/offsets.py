"""Hints of a heart-rate offset. They only flag: a correction needs a reviewer's evidence.

OF01-OF04 compare with what is usual for runners, OF05 with the workout itself and OF06 with the athlete.
"""

from hrlab.qc.baseline import Baseline
from hrlab.qc.edges import find_edges
from hrlab.qc.rules import scan
from hrlab.qc.rules.catalogue import Found, rule
from hrlab.qc.trace import Trace


@rule("OF01", "LOW_HR_FOR_SPEED", "MEDIUM", "hr")
def low_for_speed(trace: Trace, *, min_mean_bpm: float, fast_kmh: float) -> list[Found]:
    """A workout whose mean heart rate is under `min_mean_bpm`, at a mean speed of over `fast_kmh`."""
    hr = scan.mean(trace.readings)
    return scan.whole(trace, hr < min_mean_bpm and scan.mean(trace.speed_kmh) > fast_kmh, hr)


@rule("OF02", "LOW_MAX_HR", "LOW", "hr")
def low_maximum(trace: Trace, *, min_peak_bpm: float, long_s: float) -> list[Found]:
    """A workout of over `long_s` seconds whose heart rate never reaches `min_peak_bpm`."""
    peak = trace.readings.max(initial=0)
    return scan.whole(trace, 0 < peak < min_peak_bpm and trace.elapsed_s > long_s, peak)


@rule("OF03", "DROP_MID_WORKOUT", "HIGH", "hr")
def drop_mid_workout(trace: Trace, *, max_drop_bpm: float, within_s: float, after_s: float) -> list[Found]:
    """Where heart rate falls by over `max_drop_bpm` within `within_s` seconds, after the first `after_s`."""
    return scan.surges(trace, -1, max_drop_bpm, within_s, after_s)


@rule("OF04", "RIGHT_SHAPE_WRONG_RANGE", "MEDIUM", "hr")
def wrong_range(
    trace: Trace, *, min_mean_bpm: float, good_correlation: float, against: scan.Against
) -> list[Found]:
    """A heart rate that follows the signal `against` by `good_correlation`, but averages under `min_mean_bpm`."""
    hr = scan.mean(trace.readings)
    return scan.whole(trace, hr < min_mean_bpm and scan.hr_correlation(trace, against) > good_correlation, hr)


@rule("OF05", "HR_STEP", "MEDIUM", "hr")
def step(trace: Trace, *, min_step_bpm: float, after_s: float) -> list[Found]:
    """Where heart rate steps by `min_step_bpm` or more, after the first `after_s` seconds."""
    clock_s = trace.clock_s
    return [
        Found(int(clock_s.searchsorted(before)), int(clock_s.searchsorted(after)) + 1, size)
        for before, after, size, *_ in find_edges(trace, min_step_bpm)
        if before >= after_s
    ]


@rule("OF06", "UNLIKE_THE_ATHLETE", "MEDIUM", "hr")
def unlike_the_athlete(trace: Trace, baseline: Baseline | None, *, max_difference_bpm: float) -> list[Found]:
    """A workout whose mean heart rate is over `max_difference_bpm` from the athlete's `baseline`."""
    if baseline is None:
        return []
    difference = scan.mean(trace.grid.hr[trace.grid.settled]) - baseline.hr_bpm
    return scan.whole(trace, abs(difference) > max_difference_bpm, difference)
