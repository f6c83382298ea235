"""Step 1: find the peaks, and say of each why it is or is not a candidate."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from hrlab.recovery.trace import Trace


@dataclass(frozen=True)
class Peak:
    time_s: int
    hr: float
    prominence: float
    dismissed: str | None  # why it is no candidate


def _is_shoulder(trace: Trace, second: int) -> bool:
    """Whether a plateau ends here. The stop after a long effort is seldom that effort's highest point."""
    rule = trace.settings.peaks
    top = trace.mean[second]
    return bool(
        top - trace.mean[trace.around(second, 0, rule.shoulder_fall_s)].min() >= rule.prominence_bpm
        and second - trace.first_s[second] >= rule.shoulder_lead_s
        and trace.mean[second - rule.shoulder_lead_s : second].max() - top < rule.prominence_bpm
    )


def _dismissal(trace: Trace, second: int, prominence: float) -> str | None:
    rule = trace.settings.peaks
    top = trace.mean[second]
    if second - trace.first_s[second] < rule.min_lead_s:
        return f"less than {rule.min_lead_s} s of data before it, so the true peak may be unrecorded"
    if top - trace.resting_bpm < rule.min_above_resting_bpm:
        return f"less than {rule.min_above_resting_bpm:g} bpm over resting ({trace.resting_bpm:g} bpm)"
    if prominence < rule.prominence_bpm and not _is_shoulder(trace, second):
        return f"prominence under {rule.prominence_bpm:g} bpm, and not the end of a plateau"
    ahead = trace.mean[trace.around(second, 0, rule.double_peak_s)]
    if ahead.max() > top:
        return f"double peak: heart rate is higher {ahead.argmax()} s later"
    return None


def find_peaks(trace: Trace) -> list[Peak]:
    """The local maxima of the running mean, in time order. A flat top counts at its last second."""
    rule = trace.settings.peaks
    from_rest = np.concatenate([[0.0], trace.mean])  # a recording may begin in the middle of an effort
    least = min(rule.shoulder_rise_bpm, rule.prominence_bpm)
    _, found = signal.find_peaks(from_rest, prominence=least, plateau_size=1)
    return [
        Peak(second, float(trace.mean[second]), prominence, _dismissal(trace, second, prominence))
        for second, prominence in zip(
            (found["right_edges"] - 1).tolist(), found["prominences"].tolist(), strict=True
        )
    ]
