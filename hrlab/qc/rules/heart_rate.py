"""HR01-HR10 for heart rate, and OF01-OF06, which only hint at an offset: a correction needs a reviewer's evidence."""

import numpy as np

from hrlab.anomalies.signals import average
from hrlab.qc.rules import scan
from hrlab.qc.rules.ruleset import Found, rule
from hrlab.qc.trace import Baseline, Trace
from hrlab.workouts.signals import spans


@rule("HR01", "HR_ZERO", "HIGH", "hr")
def zero(trace: Trace) -> list[Found]:
    """Where heart rate is recorded as zero."""
    return scan.lasting(trace, trace.records.channel("hr") == 0, -1)


@rule("HR02", "HR_TOO_LOW", "HIGH", "hr")
def too_low(trace: Trace, *, min_bpm: float) -> list[Found]:
    """Where heart rate is under `min_bpm`, but not zero."""
    hr = trace.records.channel("hr")
    return scan.below(np.where(hr == 0, np.nan, hr), min_bpm)


@rule("HR03", "HR_TOO_HIGH", "HIGH", "hr")
def too_high(trace: Trace, *, max_bpm: float) -> list[Found]:
    """Where heart rate is over `max_bpm`."""
    return scan.above(trace.hr, max_bpm)


@rule("HR04", "HR_SPIKE", "MEDIUM", "hr")
def spike(trace: Trace, *, max_jump_bpm: float, step_s: float | None) -> list[Found]:
    """Where heart rate jumps by over `max_jump_bpm`. `step_s` is as for `scan.jumps`."""
    return scan.jumps(trace, trace.hr, max_jump_bpm, step_s)


@rule("HR05", "HR_FLATLINE", "MEDIUM", "hr")
def flatline(trace: Trace, *, max_s: float | None, max_records: int | None) -> list[Found]:
    """Where heart rate keeps one value for over `max_s` seconds, or for over `max_records` records."""
    first, last = spans(trace.hr[1:] == trace.hr[:-1]).T
    seconds, records = trace.recorded_s[last + 1] - trace.recorded_s[first], last + 1 - first
    stuck = (seconds > (max_s or np.inf)) | (records > (max_records or np.inf))
    length = seconds if max_s else records
    return [Found(int(first[i]), int(last[i]) + 1, float(length[i])) for i in stuck.nonzero()[0]]


@rule("HR06", "HR_LOW_VARIANCE", "MEDIUM", "hr")
def low_variance(trace: Trace, *, min_sd_bpm: float) -> list[Found]:
    """A workout whose heart rate has a standard deviation under `min_sd_bpm`."""
    sd = scan.spread(trace.readings)
    return scan.whole(trace, sd < min_sd_bpm, sd)


@rule("HR07", "HR_SUDDEN_DROP", "HIGH", "hr")
def sudden_drop(trace: Trace, *, max_drop_bpm: float, within_s: float) -> list[Found]:
    """Where heart rate falls by over `max_drop_bpm` within `within_s` seconds."""
    return scan.surges(trace, -1, max_drop_bpm, within_s, 0)


@rule("HR08", "HR_SUDDEN_RISE", "MEDIUM", "hr")
def sudden_rise(trace: Trace, *, max_rise_bpm: float, within_s: float, after_s: float) -> list[Found]:
    """Where heart rate rises by over `max_rise_bpm` within `within_s` seconds, after the first `after_s`."""
    return scan.surges(trace, 1, max_rise_bpm, within_s, after_s)


@rule("HR09", "HR_OUT_OF_CONTEXT", "MEDIUM", "hr")
def out_of_context(
    trace: Trace, *, min_bpm: float, fast_kmh: float, max_s: float, after_s: float
) -> list[Found]:
    """Where heart rate stays under `min_bpm` at over `fast_kmh` for `max_s` seconds, after the first `after_s`."""
    low = (trace.hr < min_bpm) & (trace.speed_kmh > fast_kmh) & (trace.clock_s >= after_s)
    return scan.lasting(trace, low, max_s)


@rule("HR10", "HR_NEGATIVE_CORRELATION", "MEDIUM", "hr")
def negative_correlation(trace: Trace, *, min_correlation: float, against: scan.Against) -> list[Found]:
    """A workout whose heart rate correlates with the signal `against` by less than `min_correlation`."""
    correlation = scan.hr_correlation(trace, against)
    return scan.whole(trace, correlation < min_correlation, correlation)


# OF01-OF04 compare with what is usual for runners, OF05 with the workout itself and OF06 with the athlete.
@rule("OF01", "LOW_HR_FOR_SPEED", "MEDIUM", "hr")
def low_for_speed(trace: Trace, *, min_mean_bpm: float, fast_kmh: float) -> list[Found]:
    """A workout whose mean heart rate is under `min_mean_bpm`, at a mean speed of over `fast_kmh`."""
    hr = average(trace.readings)
    return scan.whole(trace, hr < min_mean_bpm and average(trace.speed_kmh) > fast_kmh, hr)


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
    hr = average(trace.readings)
    return scan.whole(trace, hr < min_mean_bpm and scan.hr_correlation(trace, against) > good_correlation, hr)


@rule("OF05", "HR_STEP", "MEDIUM", "hr")
def step(trace: Trace, *, min_step_bpm: float, after_s: float) -> list[Found]:
    """Where heart rate steps by `min_step_bpm` or more, after the first `after_s` seconds."""
    clock_s = trace.clock_s
    return [
        Found(int(clock_s.searchsorted(before)), int(clock_s.searchsorted(after)) + 1, size)
        for before, after, size, *_ in scan.find_edges(trace, min_step_bpm)
        if before >= after_s
    ]


@rule("OF06", "UNLIKE_THE_ATHLETE", "MEDIUM", "hr")
def unlike_the_athlete(trace: Trace, baseline: Baseline | None, *, max_difference_bpm: float) -> list[Found]:
    """A workout whose mean heart rate is over `max_difference_bpm` from the athlete's `baseline`."""
    if baseline is None:
        return []
    difference = average(trace.grid.hr[trace.grid.settled]) - baseline.hr_bpm
    return scan.whole(trace, abs(difference) > max_difference_bpm, difference)
