"""Faults of heart rate that need no judgement: placeholders, frozen readings and spikes between two leaps."""

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes.features import held_s
from hrlab.anomalies.signals import interpolated, joined, rhythm, typical
from hrlab.workouts import Workout
from hrlab.workouts.signals import spans

MAX_POINT_S, MAX_SPIKE_S = 3, 20
WIDE_LEAP = 2.5  # times the smallest change, for a spike that lasts longer than a point
PLACEHOLDER_BPM = 255  # what a byte holds when there is no reading
FROZEN_S = 300  # no living heart keeps to one value for this long
MIN_COPIED, COPIED_SHARE = 15, 0.9  # changes, and the share of the seconds, that match the cadence exactly
MIN_READINGS = 10  # a sound heart rate may give the same value in a row up to this often


def is_placeholder(hr: np.ndarray, min_bpm: float, max_bpm: float) -> bool:
    """Whether the channel holds one or two impossible values throughout, as it does when no sensor is worn."""
    values = hr[np.isfinite(hr)]
    return len(np.unique(values)) < MIN_READINGS / 2 and not ((values >= min_bpm) & (values <= max_bpm)).any()


def _spikes(hr: np.ndarray, longest_s: int, min_leap_bpm: float) -> list[Finding]:
    """A leap away from the neighbours and straight back. A point beside a gap shows one leap, which must be larger."""
    if not (np.abs(np.diff(hr)) >= min_leap_bpm).any():
        return []
    around = median_filter(interpolated(hr), 2 * longest_s + 1, mode="mirror")
    padded, findings = np.pad(hr, 1, constant_values=np.nan), []
    for start, end in spans(np.abs(hr - around) >= min_leap_bpm).tolist():
        peak = start + int(np.abs(hr - around)[start:end].argmax())
        leaps = np.array([hr[start] - padded[start], hr[end - 1] - padded[end + 1]])
        leaps = np.sign(hr[peak] - around[peak]) * leaps[np.isfinite(leaps)]
        has_its_leaps = len(leaps) == 2 or (len(leaps) == 1 and end - start <= MAX_POINT_S)
        if end - start <= longest_s and has_its_leaps and leaps.min() >= min_leap_bpm * 2 / len(leaps):
            leap = f"from about {around[peak]:.0f} to {hr[peak]:.0f} bpm for {end - start} s"
            evidence = f"The reading leaps {leap}, faster than a heart can."
            findings.append(Finding("hr", "spike", start, end, 1.0, evidence))
    return findings


def shows_a_freeze(workout: Workout, duration_s: int) -> bool:
    """Whether the sensor gives enough readings in this time for equal ones to mean that it is stuck."""
    records = workout.records
    steps_s = np.diff(records.time_s[records.channel("hr") > 0]) if records else np.ones(1)
    return duration_s >= MIN_READINGS * typical(steps_s, 1.0)


def _frozen(workout: Workout, min_bpm: float) -> list[Finding]:
    """One value for minutes, or a placeholder for a while. The first second of a freeze may still be right."""
    findings, hr = [], workout.hr
    impossible = (hr < min_bpm / 2) | (hr == PLACEHOLDER_BPM)
    for start, end in spans(impossible | (held_s(hr) >= FROZEN_S)).tolist():
        if not (impossible[start:end].any() or shows_a_freeze(workout, end - start)):
            continue
        start += start > 0 and not impossible[start]
        kind = "stuck" if end - start > MAX_POINT_S else "spike"
        evidence = f"The reading stays at {np.median(hr[start:end]):.0f} bpm for {end - start} s."
        findings.append(Finding("hr", kind, start, end, 1.0, evidence))
    return findings


def find_glitches(workout: Workout, min_bpm: float, min_change_bpm: float) -> list[Finding]:
    """The frozen readings and the spikes of a workout."""
    findings = _frozen(workout, min_bpm)
    for longest_s, leap_bpm in ((MAX_SPIKE_S, WIDE_LEAP * min_change_bpm), (MAX_POINT_S, min_change_bpm)):
        findings += _spikes(
            np.where(covered(findings, len(workout)), np.nan, workout.hr), longest_s, leap_bpm
        )
    return findings


def copies_cadence(workout: Workout) -> np.ndarray:
    """(T,) bool: where the reading is the legs' rhythm to the beat, through so many changes that it is no chance."""
    same, mask = workout.hr == rhythm(workout), np.zeros(len(workout), bool)
    for start, end in spans(joined(same, MAX_SPIKE_S)) if same.sum() > MIN_COPIED else ():
        copied = (np.diff(workout.hr[start:end]) != 0) & same[start : end - 1] & same[start + 1 : end]
        share = same[start:end].sum() / np.isfinite(workout.hr[start:end]).sum()
        mask[start:end] = copied.sum() >= MIN_COPIED and share > COPIED_SHARE
    return mask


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
