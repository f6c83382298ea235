"""Faults of heart rate that need no judgement: placeholders, frozen readings and spikes of a second or two."""

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes.features import held_s
from hrlab.anomalies.signals import interpolated
from hrlab.workouts import Workout
from hrlab.workouts.spans import spans

MAX_POINT_S = 3
PLACEHOLDER_BPM = 255  # what a byte holds when there is no reading
FROZEN_S = 300  # no living heart keeps to one value for this long
MIN_MOVES = 5  # a reading that changes less often than this in a workout was never a heart rate


def is_placeholder(hr: np.ndarray, min_bpm: float, max_bpm: float) -> bool:
    """Whether the channel holds one or two impossible values throughout, as it does when no sensor is worn."""
    values = hr[np.isfinite(hr)]
    return len(np.unique(values)) < MIN_MOVES and not ((values >= min_bpm) & (values <= max_bpm)).any()


def _spikes(hr: np.ndarray, min_change_bpm: float) -> list[Finding]:
    """A leap away from the neighbours and straight back. Beside a gap only one leap shows, so it must be larger."""
    filled = interpolated(hr)
    around = median_filter(filled, 2 * MAX_POINT_S + 1, mode="mirror")
    padded, findings = np.pad(hr, 1, constant_values=np.nan), []
    for start, end in spans(np.abs(hr - around) >= min_change_bpm).tolist():
        peak = start + int(np.abs(hr - around)[start:end].argmax())
        leaps = np.sign(hr[peak] - around[peak]) * np.array(
            [hr[start] - padded[start], hr[end - 1] - padded[end + 1]]
        )
        leaps = leaps[np.isfinite(leaps)]
        if end - start <= MAX_POINT_S and len(leaps) and leaps.min() >= min_change_bpm * (3 - len(leaps)):
            leap = f"from about {around[peak]:.0f} to {hr[peak]:.0f} bpm for {end - start} s"
            findings.append(
                Finding("hr", "spike", start, end, 1.0, f"The reading leaps {leap}, faster than a heart can.")
            )
    return findings


def _frozen(hr: np.ndarray, min_bpm: float) -> list[Finding]:
    """One value for minutes, or a placeholder for a while. The first second of a freeze may still be right."""
    findings = []
    impossible = (hr < min_bpm / 2) | (hr >= PLACEHOLDER_BPM)
    for start, end in spans(impossible | (held_s(hr) >= FROZEN_S)).tolist():
        start += start > 0 and not impossible[start]
        kind = "stuck" if end - start > MAX_POINT_S else "spike"
        evidence = f"The reading stays at {np.median(hr[start:end]):.0f} bpm for {end - start} s."
        findings.append(Finding("hr", kind, start, end, 1.0, evidence))
    return findings


def find_glitches(workout: Workout, min_bpm: float, min_change_bpm: float) -> list[Finding]:
    frozen = _frozen(workout.hr, min_bpm)
    return frozen + _spikes(np.where(covered(frozen, len(workout)), np.nan, workout.hr), min_change_bpm)


def without_glitches(workout: Workout, glitches: list[Finding]) -> Workout:
    """What the network is shown: spikes are smoothed over, and frozen readings are gaps."""
    if not glitches:
        return workout
    hr = np.where(covered(glitches, len(workout)), np.nan, workout.hr)
    spikes = covered((f for f in glitches if f.kind == "spike"), len(workout))
    return workout.with_channels(hr=np.where(spikes, interpolated(hr, np.nan), hr).astype(np.float32))


def impossible_readings(hr: np.ndarray, min_bpm: float, max_bpm: float) -> list[Finding]:
    """What is left outside the possible range."""
    evidence = f"The reading is outside {min_bpm:.0f} to {max_bpm:.0f} bpm."
    runs = spans((hr < min_bpm) | (hr > max_bpm)).tolist()
    return [Finding("hr", "spike", start, end, 1.0, evidence) for start, end in runs]
