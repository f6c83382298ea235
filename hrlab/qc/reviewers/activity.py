"""PH03-PH05: whether this is one activity, of the stated sport, from one sensor."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import median_filter

from hrlab.qc.fixes import Fix
from hrlab.qc.grid import CELL_S
from hrlab.qc.reviewers.interface import Case, Verdict
from hrlab.qc.rules.scan import runs
from hrlab.qc.trace import KMH_PER_MPS

MOVING_KMH = 2.0
SMOOTH_CELLS = 13  # a stop at a junction does not end a stretch
NOISE_FLOOR_BPM = 0.25  # rounding to whole beats alone makes about this much


@dataclass
class ActivitySettings:
    """The limits beyond which a workout, or a part of it, is another activity."""

    max_lasting_kmh: dict[str, float] = field(
        default_factory=lambda: {"running": 23.0, "walking": 12.0, "hiking": 12.0, "cycling": 80.0}
    )
    min_part_s: float = 300.0  # of another activity, or from another sensor
    wrong_sport_share: float = 0.7  # of the moving time
    walking_kmh: float = 6.5  # a run that is slower than this,
    walking_bpm: float = 115.0  # at a lower heart rate than this, may be a walk
    swap_noise_ratio: float = 4.0


def other_activity(case: Case, limits: ActivitySettings) -> Verdict | None:
    """The verdict on a workout that holds another activity than its sport, or None."""
    grid, sport = case.trace.grid, case.trace.records.sport
    if grid.speed is None or sport not in limits.max_lasting_kmh:
        return None
    speed_kmh = grid.speed * KMH_PER_MPS
    moving = speed_kmh[speed_kmh > MOVING_KMH]
    if not len(moving):
        return None
    if np.mean(moving > limits.max_lasting_kmh[sport]) >= limits.wrong_sport_share:
        return Verdict("EXCLUDE", f"{np.median(moving):.0f} km/h throughout is not {sport}", ("PH04",))
    slow = sport == "running" and np.mean(moving < limits.walking_kmh) >= limits.wrong_sport_share
    if slow and case.trace.readings.mean() < limits.walking_bpm:
        return Verdict("REVIEW", "speed and heart rate are those of a walk", ("PH04",))
    if moving.max() <= limits.max_lasting_kmh[sport]:
        return None
    return _mixed(case, median_filter(speed_kmh, SMOOTH_CELLS) > limits.max_lasting_kmh[sport], limits)


def _mixed(case: Case, foreign: np.ndarray, limits: ActivitySettings) -> Verdict | None:
    """Another activity at either end is trimmed off. In the middle, there is no one workout to keep."""
    parts = [(a, b) for a, b in runs(foreign) if (b - a) * CELL_S >= limits.min_part_s]
    if not parts:
        return None
    time_s = case.trace.grid.time_s
    start_s, end_s = float(time_s[parts[0][0]]), float(time_s[parts[-1][1] - 1])
    reason = f"{start_s:.0f}-{end_s:.0f} s is too fast for {case.trace.records.sport}"
    if time_s[-1] - end_s < limits.min_part_s:
        return Verdict("FIX", reason, ("PH05",), (Fix("trim", start_s - CELL_S, math.inf),))
    if start_s - time_s[0] < limits.min_part_s:
        return Verdict("FIX", reason, ("PH05",), (Fix("trim", 0.0, end_s + CELL_S),))
    return Verdict("REVIEW", reason, ("PH05",))


def sensor_swap(case: Case, limits: ActivitySettings) -> Verdict | None:
    """A lasting change in the noise from one reading to the next."""
    hr, margin = case.trace.readings, max(round(limits.min_part_s / case.trace.usual_step_s), 10)
    noise = np.minimum(np.abs(hr[2:] - 2 * hr[1:-1] + hr[:-2]), 20) + NOISE_FLOOR_BPM
    if len(noise) <= 2 * margin:
        return None
    count, total = np.arange(margin, len(noise) - margin), noise.cumsum()
    before, after = total[count - 1] / count, (total[-1] - total[count - 1]) / (len(noise) - count)
    best = (count * np.log(before) + (len(noise) - count) * np.log(after)).argmin()
    ratio = max(before[best] / after[best], after[best] / before[best])
    if ratio < limits.swap_noise_ratio:
        return None
    time_s = case.trace.clock_s[case.trace.hr > 0][count[best]]
    return Verdict("REVIEW", f"the sensor's noise changes {ratio:.0f}-fold at {time_s:.0f} s", ("PH03",))
