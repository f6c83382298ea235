"""Step 3: measure a recovery at fixed windows."""

from typing import Any

import numpy as np

from hrlab.recovery.anchor import Anchor, onset_confidence
from hrlab.recovery.effort import effort_change
from hrlab.recovery.fit import fit_decay
from hrlab.recovery.interval import Flag, Interval
from hrlab.recovery.series import Series

SEGMENTS = ((0, 30), (15, 45), (30, 60), (30, 90))
WHOLE_WINDOWS = ((0, 60), (0, 90), (0, 120), (0, 180), (0, 240), (0, 300))  # best_r2 is the best of these


def _r2_fields(series: Series, onset_s: int, duration_s: int) -> dict[str, Any]:
    r2 = {w: series.r2(onset_s, *w) for w in SEGMENTS + WHOLE_WINDOWS if w[1] <= duration_s}
    best = max((r2[window] for window in WHOLE_WINDOWS if window in r2), default=np.nan)
    return {f"r2_{start}_{end}": value for (start, end), value in r2.items()} | {"best_r2": best}


def _slope_90_120(series: Series, onset_s: int) -> float:
    """Read past the interval's end, since the rise that this looks for is what ends one."""
    if onset_s + 120 > series.last_s[onset_s]:
        return np.nan
    hr = series.hr[onset_s + 90 : onset_s + 121]
    time = np.arange(-15.0, 16.0)
    return float(time @ (hr - hr[0]) / (time @ time))


def measure(series: Series, anchor: Anchor, end_s: int) -> Interval:
    """The interval from `anchor` to the second `end_s`, measured but not yet gated."""
    onset_s, settings = anchor.onset_s, series.settings
    hr = series.hr[onset_s : end_s + 1]
    peak, nadir, duration_s = float(hr[0]), float(hr.min()), end_s - onset_s
    fit = fit_decay(hr, settings.measure.min_tau_s, settings.measure.max_tau_s)
    effort = effort_change(series.workout, onset_s, settings.effort)
    return Interval(
        start_s=onset_s,
        detected_s=anchor.detected_s,
        duration_s=duration_s,
        quality_flags=(*anchor.flags, Flag.CREST) if effort.by_terrain else anchor.flags,
        onset_confidence=onset_confidence(series, onset_s),
        hr_peak=peak,
        hr_nadir=nadir,
        total_drop=peak - nadir,
        hr_reserve=peak - series.resting_bpm,
        hrr60=peak - float(hr[60]) if duration_s >= 60 else np.nan,
        hrr120=peak - float(hr[120]) if duration_s >= 120 else np.nan,
        slope_90_120=_slope_90_120(series, onset_s),
        fault_s=series.first_fault_s(onset_s, end_s),
        tau_seconds=fit.tau_s,
        fit_baseline=fit.baseline,
        fit_amplitude=fit.amplitude,
        fit_r2=fit.r2,
        effort=effort.kind,
        effort_channel=effort.channel,
        effort_before=effort.before,
        effort_after=effort.after,
        **_r2_fields(series, onset_s, duration_s),
    )
