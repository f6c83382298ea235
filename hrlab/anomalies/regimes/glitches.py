"""Faults of heart rate that need no judgement: impossible values, frozen readings and spikes between two leaps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies.findings import Finding, covered
from hrlab.anomalies.regimes.features import held_s
from hrlab.anomalies.regimes.settings import RegimeSettings
from hrlab.anomalies.signals import interpolated, joined, typical
from hrlab.workouts import Workout
from hrlab.workouts.signals import fill_gaps, spans

MAX_POINT_S, MAX_BURST_S = 3, 8  # a longer spike may be a real rhythm, and is the network's to judge
WIDE_LEAP = 2.5  # times the smallest change, for a spike that lasts longer than a point
PLACEHOLDER_BPM = 255  # what a byte holds when there is no reading
FROZEN_S = 300  # no living heart keeps to one value for this long
MIN_READINGS = 10  # a sound heart rate may give the same value in a row up to this often


class Glitches(NamedTuple):
    """What the rules found in a workout."""

    findings: list[Finding]
    mask: np.ndarray  # (T,) bool: the seconds that are wrong
    shown: Workout  # as the network is to see it: brief glitches are smoothed over, and longer ones are gaps


def is_placeholder(hr: np.ndarray, min_bpm: float, max_bpm: float) -> bool:
    """Whether the channel holds one or two impossible values throughout, as it does when no sensor is worn."""
    values = hr[np.isfinite(hr)]
    return not ((values >= min_bpm) & (values <= max_bpm)).any() and len(np.unique(values)) < MIN_READINGS / 2


def shows_a_freeze(workout: Workout, duration_s: int) -> bool:
    """Whether the sensor gives enough readings in this time for equal ones to mean that it is stuck."""
    records = workout.records
    steps_s = np.diff(records.time_s[records.channel("hr") > 0]) if records else np.ones(1)
    return duration_s >= MIN_READINGS * typical(steps_s, 1.0)


def _frozen(workout: Workout, min_bpm: float) -> np.ndarray:
    """(T,) bool: a placeholder, or one value for minutes in every second or in every other one."""
    hr, frozen = workout.hr, np.zeros(len(workout), bool)
    for seconds in (slice(0, None, 2), slice(1, None, 2)):
        frozen[seconds] = 2 * held_s(hr[seconds]) >= FROZEN_S
    for start, end in spans(frozen).tolist():
        if end - start > MAX_POINT_S:  # the first second of a freeze may still be right
            frozen[start : start + (start > 0) if shows_a_freeze(workout, end - start) else end] = False
    return frozen | (hr < min_bpm / 2) | (hr == PLACEHOLDER_BPM)


def _spikes(hr: np.ndarray, longest_s: int, min_leap_bpm: float) -> Iterator[Finding]:
    """A leap away from the neighbours and straight back. A point beside a gap shows one leap, which must be larger."""
    if not (np.abs(np.diff(hr)) >= min_leap_bpm).any():
        return
    around = median_filter(interpolated(hr), 2 * longest_s + 1, mode="mirror")
    padded = np.pad(hr, 1, constant_values=np.nan)
    for start, end in spans(np.abs(hr - around) >= min_leap_bpm).tolist():
        peak = start + int(np.abs(hr[start:end] - around[start:end]).argmax())
        leaps = np.array([hr[start] - padded[start], hr[end - 1] - padded[end + 1]])
        leaps = np.sign(hr[peak] - around[peak]) * leaps[np.isfinite(leaps)]
        has_its_leaps = len(leaps) == 2 or (len(leaps) == 1 and end - start <= MAX_POINT_S)
        if end - start <= longest_s and has_its_leaps and leaps.min() >= min_leap_bpm * 2 / len(leaps):
            evidence = (
                f"The reading leaps from about {around[peak]:.0f} to {hr[peak]:.0f} bpm for {end - start} s."
            )
            yield Finding("hr", "spike", start, end, 1.0, evidence)


def find_glitches(workout: Workout, settings: RegimeSettings) -> Glitches:
    """The frozen readings and the spikes of a workout."""
    hr, mask, findings = workout.hr, _frozen(workout, settings.min_hr_bpm), []
    for start, end in spans(joined(mask, 1)).tolist():
        own = hr[start:end][mask[start:end]]
        evidence = f"The reading stays at {typical(own):.0f} bpm for {len(own)} of these {end - start} s."
        findings.append(
            Finding("hr", "stuck" if end - start > MAX_POINT_S else "spike", start, end, 1.0, evidence)
        )
    for longest_s, share in ((MAX_BURST_S, WIDE_LEAP), (MAX_POINT_S, 1)):
        spikes = list(_spikes(np.where(mask, np.nan, hr), longest_s, share * settings.min_change_bpm))
        findings, mask = findings + spikes, mask | covered(spikes, len(hr))
    if not findings:
        return Glitches([], mask, workout)
    shown = np.where(mask, fill_gaps(np.where(mask, np.nan, hr), MAX_BURST_S), hr)
    return Glitches(findings, mask, workout.with_channels(hr=shown))


def impossible_readings(hr: np.ndarray, min_bpm: float, max_bpm: float) -> list[Finding]:
    """What is left outside the possible range."""
    evidence = f"The reading is outside {min_bpm:.0f} to {max_bpm:.0f} bpm."
    runs = spans((hr < min_bpm) | (hr > max_bpm)).tolist()
    return [Finding("hr", "spike", start, end, 1.0, evidence) for start, end in runs]
