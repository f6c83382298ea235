"""Steps 1 and 2: find the peaks, and from each the second at which its recovery starts."""

from dataclasses import dataclass

import numpy as np
import scipy  # which imports `signal` at its first use: that takes a second, and the review store needs none of it

from hrlab.recovery.interval import Flag
from hrlab.recovery.series import HrSeries, runs_of

EARLY_WINDOWS = ((0, 30), (15, 45))


@dataclass(frozen=True)
class Peak:
    """A local maximum of heart rate, in bpm, and why it starts no recovery if it does not."""

    time_s: int
    hr: float
    prominence: float
    dismissed: str | None  # why it is no candidate


def _is_shoulder(series: HrSeries, second: int) -> bool:
    """Whether a plateau ends here. The stop after a long effort is seldom that effort's highest point."""
    rule = series.settings.peaks
    top = series.mean[second]
    return bool(
        top - series.mean[series.around(second, 0, rule.shoulder_fall_s)].min() >= rule.prominence_bpm
        and second - series.first_s[second] >= rule.shoulder_lead_s
        and series.mean[second - rule.shoulder_lead_s : second].max() - top < rule.prominence_bpm
    )


def _dismissal(series: HrSeries, second: int, prominence: float) -> str | None:
    rule = series.settings.peaks
    top = series.mean[second]
    if second - series.first_s[second] < rule.min_lead_s:
        return f"less than {rule.min_lead_s} s of data before it, so the true peak may be unrecorded"
    if top - series.resting_bpm < rule.min_above_resting_bpm:
        return f"less than {rule.min_above_resting_bpm:g} bpm over resting ({series.resting_bpm:g} bpm)"
    if prominence < rule.prominence_bpm and not _is_shoulder(series, second):
        return f"prominence under {rule.prominence_bpm:g} bpm, and not the end of a plateau"
    ahead = series.mean[series.around(second, 0, rule.double_peak_s)]
    if ahead.max() > top:
        return f"double peak: heart rate is higher {ahead.argmax()} s later"
    return None


def find_peaks(series: HrSeries) -> list[Peak]:
    """The local maxima of the running mean, in time order. A flat top counts at its last second."""
    rule = series.settings.peaks
    from_rest = np.concatenate([[0.0], series.mean])  # a recording may begin in the middle of an effort
    least = min(rule.shoulder_rise_bpm, rule.prominence_bpm)
    _, found = scipy.signal.find_peaks(from_rest, prominence=least, plateau_size=1)
    peaks = zip((found["right_edges"] - 1).tolist(), found["prominences"].tolist(), strict=True)
    return [Peak(s, float(series.mean[s]), height, _dismissal(series, s, height)) for s, height in peaks]


@dataclass(frozen=True)
class Anchor:
    """Where a recovery starts, and the flags that say how that was found."""

    onset_s: int
    detected_s: int  # the onset before any manual shift
    flags: tuple[str, ...] = ()


def _last_at_maximum(series: HrSeries, window: slice) -> int:
    """The top of the last fall from the window's maximum. The median keeps a blip from being that maximum."""
    level = series.median[window]
    second = window.start + int(np.flatnonzero(level >= level.max() - series.settings.anchor.noise_bpm)[-1])
    while second > window.start and series.hr[second - 1] > series.hr[second]:
        second -= 1
    return second


def _falls(series: HrSeries, window: slice, slope_bpm_per_s: float) -> np.ndarray:
    """The seconds in `window` from which a run of slopes is at least this steep."""
    rule = series.settings.anchor
    hr = series.median[window]
    slopes = (hr[rule.slope_window_s :] - hr[: -rule.slope_window_s]) / rule.slope_window_s
    return window.start + runs_of(slopes <= slope_bpm_per_s, rule.slope_run_s)


def search_backward(series: HrSeries, onset_s: int) -> int | None:
    """A higher point shortly before, if heart rate has been falling ever since."""
    rule = series.settings.anchor
    earlier = _last_at_maximum(series, series.around(onset_s, rule.backward_lookback_s, 0))
    higher = series.median[earlier] - series.median[onset_s] >= rule.backward_threshold_bpm
    seen = earlier - series.first_s[earlier] >= series.settings.peaks.min_lead_s
    return earlier if earlier < onset_s and higher and seen and series.end_s(earlier) >= onset_s else None


def _starts_badly(series: HrSeries, onset_s: int) -> bool:
    return any(series.r2(onset_s, *window) < series.settings.anchor.trigger_r2 for window in EARLY_WINDOWS)


def by_geometry(series: HrSeries, plateau_s: int, fall_s: int) -> int:
    """Where the curve falls away from the plateau's line: the corner furthest above a chord across both."""
    window = series.around(fall_s, fall_s - plateau_s, series.settings.anchor.geometry_window_s)
    hr = series.median[window]
    return window.start + int((hr - np.linspace(hr[0], hr[-1], len(hr))).argmax())


def search_forward(series: HrSeries, onset_s: int) -> int | None:
    """The first steep fall from the plateau that starts like a recovery."""
    rule = series.settings.anchor
    falls = _falls(series, series.around(onset_s, 0, rule.forward_search_s), rule.slope_bpm_per_s)
    for fall_s in falls[np.diff(falls, prepend=-2) > 1].tolist():
        if series.median[onset_s] - series.median[fall_s] > rule.max_plateau_drop_bpm:
            break
        by_slope = _last_at_maximum(series, series.around(fall_s, 0, rule.slope_window_s))
        corner = by_geometry(series, onset_s, by_slope)
        agree = abs(corner - by_slope) <= rule.max_disagreement_s
        later = (by_slope + corner) // 2 if agree else by_slope
        if later > onset_s and not _starts_badly(series, later):
            return later
    return None


def _summit(series: HrSeries, peak_s: int) -> slice:
    """From a peak until heart rate has clearly left it, and at least as far as a double peak would be."""
    rule = series.settings.peaks
    ahead = series.mean[peak_s : series.last_s[peak_s] + 1]
    left = np.flatnonzero(abs(ahead - ahead[0]) >= rule.prominence_bpm)
    length_s = int(left[0]) if len(left) else len(ahead)
    return series.around(peak_s, series.settings.trace.smoothing_s, max(length_s, rule.double_peak_s))


def anchor(series: HrSeries, peak_s: int) -> Anchor:
    """The onset of the recovery that follows the peak at this second."""
    onset_s = _last_at_maximum(series, _summit(series, peak_s))
    flags: tuple[str, ...] = ()
    if (earlier := search_backward(series, onset_s)) is not None:
        onset_s, flags = earlier, (Flag.BACKWARD_SHIFTED,)
    if _starts_badly(series, onset_s) and (later := search_forward(series, onset_s)) is not None:
        onset_s, flags = later, (*flags, Flag.PLATEAU_RESOLVED)
    return Anchor(onset_s, onset_s, flags)


def onset_confidence(series: HrSeries, onset_s: int) -> str:
    """How near the onset is to a second estimate: the first lasting fall from there."""
    rule = series.settings.anchor
    reach_s = rule.medium_confidence_s + rule.slope_window_s + rule.slope_run_s
    falls = _falls(series, series.around(onset_s, 0, reach_s), rule.onset_slope_bpm_per_s)
    apart_s = falls[0] - onset_s if len(falls) else np.inf
    if apart_s <= rule.high_confidence_s:
        return "high"
    return "medium" if apart_s <= rule.medium_confidence_s else "low"
