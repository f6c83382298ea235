"""HR01-HR10 for heart rate, and OF01-OF06, which only hint at an offset: a correction needs a reviewer's evidence."""

import numpy as np

from hrlab.anomalies.signals import average
from hrlab.qc.rules import scan
from hrlab.qc.rules.ruleset import Found, rule
from hrlab.qc.trace import Baseline, Trace
from hrlab.workouts.signals import spans


@rule("HR01", "HR_ZERO", "HIGH", "hr", "Zero heart rate")
def zero(trace: Trace) -> list[Found]:
    """The sensor wrote 0, which means that it had no reading."""
    return scan.lasting(trace, trace.records.channel("hr") == 0, -1)


@rule("HR02", "HR_TOO_LOW", "HIGH", "hr", "Heart rate too low")
def too_low(trace: Trace, *, min_bpm: float) -> list[Found]:
    """A reading is lower than a heart can beat."""
    hr = trace.records.channel("hr")
    return scan.below(np.where(hr == 0, np.nan, hr), min_bpm)


@rule("HR03", "HR_TOO_HIGH", "HIGH", "hr", "Heart rate too high")
def too_high(trace: Trace, *, max_bpm: float) -> list[Found]:
    """A reading is higher than a heart can beat."""
    return scan.above(trace.hr, max_bpm)


@rule("HR04", "HR_SPIKE", "MEDIUM", "hr", "Heart-rate spike")
def spike(trace: Trace, *, max_jump_bpm: float, step_s: float | None) -> list[Found]:
    """Heart rate jumps further within seconds than a heart can."""
    return scan.jumps(trace, trace.hr, max_jump_bpm, step_s)


@rule("HR05", "HR_FLATLINE", "MEDIUM", "hr", "Stuck heart rate")
def flatline(trace: Trace, *, max_s: float | None, max_records: int | None) -> list[Found]:
    """The same value repeats for a long time."""
    first, last = spans(trace.hr[1:] == trace.hr[:-1]).T
    seconds, records = trace.recorded_s[last + 1] - trace.recorded_s[first], last + 1 - first
    stuck = (seconds > (max_s or np.inf)) | (records > (max_records or np.inf))
    length = seconds if max_s else records
    return [Found(int(first[i]), int(last[i]) + 1, float(length[i])) for i in stuck.nonzero()[0]]


@rule("HR06", "HR_LOW_VARIANCE", "MEDIUM", "hr", "Flat heart rate")
def low_variance(trace: Trace, *, min_sd_bpm: float) -> list[Found]:
    """Heart rate hardly varies in the whole workout."""
    sd = scan.spread(trace.readings)
    return scan.whole(trace, sd < min_sd_bpm, sd)


@rule("HR07", "HR_SUDDEN_DROP", "HIGH", "hr", "Sudden drop")
def sudden_drop(trace: Trace, *, max_drop_bpm: float, within_s: float) -> list[Found]:
    """Heart rate falls steeply. A hard stop can do this too."""
    return scan.surges(trace, -1, max_drop_bpm, within_s, 0)


@rule("HR08", "HR_SUDDEN_RISE", "MEDIUM", "hr", "Sudden rise")
def sudden_rise(trace: Trace, *, max_rise_bpm: float, within_s: float, after_s: float) -> list[Found]:
    """Heart rate rises steeply after the warm-up. A sprint can do this too."""
    return scan.surges(trace, 1, max_rise_bpm, within_s, after_s)


@rule("HR09", "HR_OUT_OF_CONTEXT", "MEDIUM", "hr", "Resting heart rate at speed")
def out_of_context(
    trace: Trace, *, min_bpm: float, fast_kmh: float, max_s: float, after_s: float
) -> list[Found]:
    """Heart rate is very low during a fast stretch."""
    low = (trace.hr < min_bpm) & (trace.speed_kmh > fast_kmh) & (trace.clock_s >= after_s)
    return scan.lasting(trace, low, max_s)


@rule("HR10", "HR_NEGATIVE_CORRELATION", "MEDIUM", "hr", "Heart rate against effort")
def negative_correlation(trace: Trace, *, min_correlation: float, against: scan.Against) -> list[Found]:
    """Heart rate falls as the effort rises."""
    correlation = scan.hr_correlation(trace, against)
    return scan.whole(trace, correlation < min_correlation, correlation)


# OF01-OF04 compare with what is usual for runners, OF05 with the workout itself and OF06 with the athlete.
@rule("OF01", "LOW_HR_FOR_SPEED", "MEDIUM", "hr", "Low heart rate for the speed")
def low_for_speed(trace: Trace, *, min_mean_bpm: float, fast_kmh: float) -> list[Found]:
    """The mean is low for this speed. A fit athlete's often is."""
    hr = trace.mean(trace.hr)
    return scan.whole(trace, hr < min_mean_bpm and trace.mean(trace.speed_kmh) > fast_kmh, hr)


@rule("OF02", "LOW_MAX_HR", "LOW", "hr", "Low maximum")
def low_maximum(trace: Trace, *, min_peak_bpm: float, long_s: float) -> list[Found]:
    """Heart rate never gets high. In an easy workout it does not."""
    peak = trace.readings.max(initial=0)
    return scan.whole(trace, 0 < peak < min_peak_bpm and trace.elapsed_s > long_s, peak)


@rule("OF03", "DROP_MID_WORKOUT", "HIGH", "hr", "Drop in mid-workout")
def drop_mid_workout(trace: Trace, *, max_drop_bpm: float, within_s: float, after_s: float) -> list[Found]:
    """Heart rate falls steeply after the warm-up, as when a sensor slips."""
    return scan.surges(trace, -1, max_drop_bpm, within_s, after_s)


@rule("OF04", "RIGHT_SHAPE_WRONG_RANGE", "MEDIUM", "hr", "Right shape, low level")
def wrong_range(
    trace: Trace, *, min_mean_bpm: float, good_correlation: float, against: scan.Against
) -> list[Found]:
    """Heart rate follows the effort, but at a low level."""
    hr = trace.mean(trace.hr)
    return scan.whole(trace, hr < min_mean_bpm and scan.hr_correlation(trace, against) > good_correlation, hr)


@rule("OF05", "HR_STEP", "MEDIUM", "hr", "Step in heart rate")
def step(trace: Trace, *, min_step_bpm: float, after_s: float) -> list[Found]:
    """One step is much larger than the workout's other steps."""
    clock_s = trace.clock_s
    return [
        Found(int(clock_s.searchsorted(before)), int(clock_s.searchsorted(after)) + 1, size)
        for before, after, size, *_ in scan.find_edges(trace, min_step_bpm)
        if before >= after_s
    ]


@rule("OF06", "UNLIKE_THE_ATHLETE", "MEDIUM", "hr", "Unlike the athlete")
def unlike_the_athlete(trace: Trace, baseline: Baseline | None, *, max_difference_bpm: float) -> list[Found]:
    """The mean is far from this athlete's usual one at this effort."""
    if baseline is None:
        return []
    difference = average(trace.grid.hr[trace.grid.settled]) - baseline.hr_bpm
    return scan.whole(trace, abs(difference) > max_difference_bpm, difference)
