"""Step 2: from a peak to the second at which its recovery starts."""

from dataclasses import dataclass

import numpy as np

from hrlab.recovery.interval import Flag
from hrlab.recovery.trace import Trace, runs_of

EARLY_WINDOWS = ((0, 30), (15, 45))


@dataclass(frozen=True)
class Anchor:
    onset_s: int
    detected_s: int  # the onset before any manual shift
    flags: tuple[str, ...] = ()


def _last_at_maximum(trace: Trace, window: slice) -> int:
    """The top of the last fall from the window's maximum. The median keeps a blip from being that maximum."""
    level = trace.median[window]
    second = window.start + int(np.flatnonzero(level >= level.max() - trace.settings.anchor.noise_bpm)[-1])
    while second > window.start and trace.hr[second - 1] > trace.hr[second]:
        second -= 1
    return second


def _falls(trace: Trace, window: slice, slope_bpm_per_s: float) -> np.ndarray:
    """The seconds in `window` from which a run of slopes is at least this steep."""
    rule = trace.settings.anchor
    hr = trace.median[window]
    slopes = (hr[rule.slope_window_s :] - hr[: -rule.slope_window_s]) / rule.slope_window_s
    return window.start + runs_of(slopes <= slope_bpm_per_s, rule.slope_run_s)


def search_backward(trace: Trace, onset_s: int) -> int | None:
    """A higher point shortly before, if heart rate has been falling ever since."""
    rule = trace.settings.anchor
    earlier = _last_at_maximum(trace, trace.around(onset_s, rule.backward_lookback_s, 0))
    higher = trace.median[earlier] - trace.median[onset_s] >= rule.backward_threshold_bpm
    seen = earlier - trace.first_s[earlier] >= trace.settings.peaks.min_lead_s
    return earlier if earlier < onset_s and higher and seen and trace.end_s(earlier) >= onset_s else None


def _starts_badly(trace: Trace, onset_s: int) -> bool:
    return any(trace.r2(onset_s, *window) < trace.settings.anchor.trigger_r2 for window in EARLY_WINDOWS)


def by_geometry(trace: Trace, plateau_s: int, fall_s: int) -> int:
    """Where the curve falls away from the plateau's line: the corner furthest above a chord across both."""
    window = trace.around(fall_s, fall_s - plateau_s, trace.settings.anchor.geometry_window_s)
    hr = trace.median[window]
    return window.start + int((hr - np.linspace(hr[0], hr[-1], len(hr))).argmax())


def search_forward(trace: Trace, onset_s: int) -> int | None:
    """The first steep fall from the plateau that starts like a recovery."""
    rule = trace.settings.anchor
    falls = _falls(trace, trace.around(onset_s, 0, rule.forward_search_s), rule.slope_bpm_per_s)
    for fall_s in falls[np.diff(falls, prepend=-2) > 1].tolist():
        if trace.median[onset_s] - trace.median[fall_s] > rule.max_plateau_drop_bpm:
            break
        by_slope = _last_at_maximum(trace, trace.around(fall_s, 0, rule.slope_window_s))
        corner = by_geometry(trace, onset_s, by_slope)
        agree = abs(corner - by_slope) <= rule.max_disagreement_s
        later = (by_slope + corner) // 2 if agree else by_slope
        if later > onset_s and not _starts_badly(trace, later):
            return later
    return None


def _summit(trace: Trace, peak_s: int) -> slice:
    """From a peak until heart rate has clearly left it, and at least as far as a double peak would be."""
    rule = trace.settings.peaks
    ahead = trace.mean[peak_s : trace.last_s[peak_s] + 1]
    left = np.flatnonzero(abs(ahead - ahead[0]) >= rule.prominence_bpm)
    length_s = int(left[0]) if len(left) else len(ahead)
    return trace.around(peak_s, trace.settings.trace.smoothing_s, max(length_s, rule.double_peak_s))


def anchor(trace: Trace, peak_s: int) -> Anchor:
    onset_s = _last_at_maximum(trace, _summit(trace, peak_s))
    flags: tuple[str, ...] = ()
    if (earlier := search_backward(trace, onset_s)) is not None:
        onset_s, flags = earlier, (Flag.BACKWARD_SHIFTED,)
    if _starts_badly(trace, onset_s) and (later := search_forward(trace, onset_s)) is not None:
        onset_s, flags = later, (*flags, Flag.PLATEAU_RESOLVED)
    return Anchor(onset_s, onset_s, flags)


def onset_confidence(trace: Trace, onset_s: int) -> str:
    """How near the onset is to a second estimate: the first lasting fall from there."""
    rule = trace.settings.anchor
    reach_s = rule.medium_confidence_s + rule.slope_window_s + rule.slope_run_s
    falls = _falls(trace, trace.around(onset_s, 0, reach_s), rule.onset_slope_bpm_per_s)
    apart_s = falls[0] - onset_s if len(falls) else np.inf
    if apart_s <= rule.high_confidence_s:
        return "high"
    return "medium" if apart_s <= rule.medium_confidence_s else "low"
