"""Step 1: find the peaks, and say of each why it is or is not a candidate."""

from dataclasses import dataclass

import numpy as np
import scipy  # which imports `signal` at its first use: that takes a second, and the review store needs none of it

from hrlab.recovery.series import Series


@dataclass(frozen=True)
class Peak:
    """A local maximum of heart rate, in bpm, and why it starts no recovery if it does not."""

    time_s: int
    hr: float
    prominence: float
    dismissed: str | None  # why it is no candidate


def _is_shoulder(series: Series, second: int) -> bool:
    """Whether a plateau ends here. The stop after a long effort is seldom that effort's highest point."""
    rule = series.settings.peaks
    top = series.mean[second]
    return bool(
        top - series.mean[series.around(second, 0, rule.shoulder_fall_s)].min() >= rule.prominence_bpm
        and second - series.first_s[second] >= rule.shoulder_lead_s
        and series.mean[second - rule.shoulder_lead_s : second].max() - top < rule.prominence_bpm
    )


def _dismissal(series: Series, second: int, prominence: float) -> str | None:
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


def find_peaks(series: Series) -> list[Peak]:
    """The local maxima of the running mean, in time order. A flat top counts at its last second."""
    rule = series.settings.peaks
    from_rest = np.concatenate([[0.0], series.mean])  # a recording may begin in the middle of an effort
    least = min(rule.shoulder_rise_bpm, rule.prominence_bpm)
    _, found = scipy.signal.find_peaks(from_rest, prominence=least, plateau_size=1)
    return [
        Peak(second, float(series.mean[second]), prominence, _dismissal(series, second, prominence))
        for second, prominence in zip(
            (found["right_edges"] - 1).tolist(), found["prominences"].tolist(), strict=True
        )
    ]
