"""The four workout types, from heart rate alone."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import Literal, NamedTuple, get_args

import numpy as np

from hrlab.qc.trace import Trace

TypeName = Literal["INTENSIVE", "INTERVALS", "STEADY", "RECOVERY"]
WORKOUT_TYPES: tuple[TypeName, ...] = get_args(TypeName)
CLEAR_MARGIN_BPM = 10.0  # this far inside every bound of a type, confidence is 1
FALLBACK_CONFIDENCE = 0.4  # the most that a workout gets when it meets no type's rule


@dataclass
class TypeSettings:
    """The bands of heart rate that give a workout its type."""

    intensive_min_peak_bpm: float = 180.0  # INTENSIVE needs a higher maximum
    intensive_min_mean_bpm: float = 170.0  # INTENSIVE needs a higher mean
    intensive_max_sd_bpm: float = 10.0  # INTENSIVE needs a lower standard deviation
    intervals_min_amplitude_bpm: float = 25.0  # INTERVALS needs cycles of a greater median height
    steady_min_mean_bpm: float = 145.0  # STEADY needs a higher mean
    steady_max_mean_bpm: float = 170.0  # STEADY needs a lower mean
    steady_max_sd_bpm: float = 15.0  # STEADY needs a lower standard deviation
    recovery_max_mean_bpm: float = 150.0  # RECOVERY needs a lower mean
    recovery_max_peak_bpm: float = 165.0  # RECOVERY needs a lower maximum
    min_swing_bpm: float = 18.0  # a smaller reversal is not part of an oscillation
    min_cycles: int = 3  # INTERVALS needs this many cycles of work and rest
    max_period_s: float = 900.0  # a longer cycle does not count
    min_cycling_share: float = 0.25  # the share of the workout that the cycles must fill
    reference_max_bpm: float = 195.0  # the maximum heart rate that the bands above suit
    athlete_max_bpm: dict[str, float] = field(default_factory=dict)  # overrides the files' own max_hr


class WorkoutType(NamedTuple):
    """A workout's type, and how sure it is."""

    name: TypeName
    confidence: float  # 0.5 to 1 when the type's rule is met, and lower for the nearest type
    oscillation_bpm: float  # zero when there is no oscillation


def _turns(hr: np.ndarray, min_swing_bpm: float) -> list[int]:
    """Alternating troughs and peaks at least `min_swing_bpm` apart, starting with a trough."""
    rising = hr[1:] > hr[:-1]
    candidates = [*((rising[1:] != rising[:-1]).nonzero()[0] + 1).tolist(), len(hr) - 1]
    values, turns, direction = hr.tolist(), [0], -1
    for index in candidates:
        onward = direction * (values[index] - values[turns[-1]])
        if onward > 0:
            turns[-1] = index
        elif -onward >= min_swing_bpm:
            turns.append(index)
            direction = -direction
    return turns


def oscillation_bpm(time_s: np.ndarray, hr: np.ndarray, settings: TypeSettings) -> float:
    """The median height of the work and rest cycles, or zero when they are too few to be a pattern."""
    turns = _turns(hr, settings.min_swing_bpm)
    cycles = [
        (time_s[end] - time_s[start], hr[peak] - max(hr[start], hr[end]))
        for start, peak, end in zip(turns[::2], turns[1::2], turns[2::2], strict=False)
        if time_s[end] - time_s[start] <= settings.max_period_s
    ]
    filled_s = sum(period_s for period_s, _ in cycles)
    if len(cycles) < max(settings.min_cycles, 1) or filled_s < settings.min_cycling_share * np.ptp(time_s):
        return 0.0
    return float(median(height for _, height in cycles))


def _margins(hr: np.ndarray, amplitude: float, bands: TypeSettings) -> dict[TypeName, list[float]]:
    """For each type in order, the bpm by which each of its conditions is met (positive) or missed."""
    mean, peak, sd = float(hr.mean()), float(hr.max()), float(hr.std())
    return {
        "INTENSIVE": [
            peak - bands.intensive_min_peak_bpm,
            mean - bands.intensive_min_mean_bpm,
            bands.intensive_max_sd_bpm - sd,
        ],
        "INTERVALS": [amplitude - bands.intervals_min_amplitude_bpm],
        "STEADY": [
            mean - bands.steady_min_mean_bpm,
            bands.steady_max_mean_bpm - mean,
            bands.steady_max_sd_bpm - sd,
        ],
        "RECOVERY": [bands.recovery_max_mean_bpm - mean, bands.recovery_max_peak_bpm - peak],
    }


def classify(trace: Trace, settings: TypeSettings) -> WorkoutType | None:
    """The first type whose rule is met, else the nearest. None without heart rate."""
    known = np.isfinite(trace.grid.hr)
    if not known.any():
        return None
    athlete_max = settings.athlete_max_bpm.get(trace.records.athlete) or trace.records.meta.get("max_hr")
    scale = settings.reference_max_bpm / athlete_max if athlete_max else 1.0
    hr = trace.grid.hr[known] * scale
    amplitude = oscillation_bpm(trace.grid.time_s[known], hr, settings)
    margins = _margins(hr, amplitude, settings)
    for name, margin in margins.items():
        if min(margin) > 0:
            return WorkoutType(name, 0.5 + 0.5 * min(min(margin) / CLEAR_MARGIN_BPM, 1), amplitude / scale)
    miss, nearest = min((-sum(min(m, 0) for m in margin), name) for name, margin in margins.items())
    return WorkoutType(nearest, FALLBACK_CONFIDENCE * math.exp(-miss / CLEAR_MARGIN_BPM), amplitude / scale)
