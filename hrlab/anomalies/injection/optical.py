"""The faults of wrist sensors, with the shapes that they have in recordings made beside a second sensor.

Ranges are the sizes in bpm and the durations in seconds that are drawn from, evenly or on a log scale.
"""

from collections.abc import Callable

import numpy as np

from hrlab.anomalies.injection.placing import Injection
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, interpolated, low_pass, rhythm, typical, wander
from hrlab.workouts.signals import spans
from hrlab.workouts.sports import ON_FOOT, STEP_RPM

JUMP_S, MERGE_S, CREEP_S = (3, 30), (40, 300), (5, 150)  # how long a sensor takes to let go, or to be caught
LOCK_S, LOCK_WANDER_BPM, ROUGH_BPM = (60, 3000), (0.7, 8.0), (2.5, 9.0)
LOST_S, RESTING_BPM = (90, 2400), (60, 110)
LOW_START_S, LOW_START_BPM, DEEP_LOW_BPM = (70, 1400), (14, 45), (45, 80)
EXCURSION_S, BRIEF_S, FALSE_HIGH_BPM, DIP_BPM = (20, 900), (12, 45), (20, 95), (20, 70)
DRIFT_S, DRIFT_BPM = (180, 900), (10, 30)
MISSED_RISE_S = (25, 240)
EARLY_S = 240  # most locks begin before the skin is warm
STEPS_A_MINUTE = (150, 185)  # of a runner whose cadence was not recorded
ROUGH_SHARE = 0.45  # of locks and other false levels
PATCHY_SHARE = 0.3  # of faults during which the sensor gives no reading now and then


def _ease(length: int) -> np.ndarray:
    return np.sin(np.linspace(0, np.pi / 2, length + 2)[1:-1]) ** 2


def _letting_go_s(injection: Injection, jump_share: float) -> int:
    return injection.log_between(*(JUMP_S if injection.chance(jump_share) else MERGE_S))


def _texture(injection: Injection, span: slice) -> np.ndarray:
    """The small ups and downs of a false reading: nearly none, or those of another part of this workout."""
    length, rng = span.stop - span.start, injection.rng
    own = np.roll(injection.hr - low_pass(injection.hr, 12), injection.between(0, len(injection.hr)))[span]
    return own.clip(-4, 4) * rng.uniform(0, 1) + wander(rng, length, 8) * rng.uniform(0.2, 1.0)


def _roughness(rng: np.random.Generator, length: int) -> np.ndarray:
    """Swings within seconds, which no rhythm of the heart has."""
    return low_pass(wander(rng, length, rng.uniform(3, 15)), rng.uniform(0.5, 3)) * rng.uniform(*ROUGH_BPM)


def take_over(
    injection: Injection,
    kind: str,
    span: slice,
    false: np.ndarray,
    in_s: int,
    out_s: int,
    grip: np.ndarray | float = 1.0,
) -> None:
    """Blend from the truth to `false` and back. `grip` is 0 where the sensor finds the pulse meanwhile."""
    length, true = len(false), injection.hr[span]
    share = np.ones(length)
    if in_s := min(in_s, length // 2):
        share[:in_s] = _ease(in_s)
    if out_s := min(out_s, length // 2) * (span.stop < len(injection.hr)):
        share[-out_s:] = _ease(out_s)[::-1]
    reading = true + share * grip * (false + _texture(injection, span) - true)
    if injection.chance(PATCHY_SHARE):
        reading[patches(injection.rng, length)] = np.nan
    injection.add("hr", kind, span, np.round(reading).clip(35, 225))


def patches(rng: np.random.Generator, length: int) -> np.ndarray:
    """(T,) bool: gaps of some seconds to a minute, which take up to half of the time."""
    return low_pass(wander(rng, length, rng.uniform(8, 40)), 4) > rng.uniform(0, 1.3)


def _early_or_anywhere(injection: Injection, duration_s: int, early_share: float) -> slice | None:
    if not injection.chance(early_share):
        return injection.place(min(duration_s, len(injection.hr) * 3 // 4), at_edge=0.15)
    start = injection.between(0, EARLY_S) * injection.between(0, 1)
    span = slice(start, min(start + duration_s, len(injection.hr)))
    return span if span.stop - start >= JUMP_S[1] and injection.is_free(span) else None


def creeping_lock(injection: Injection) -> None:
    """On the steps or the pedals, or a multiple of them. It may be rough, and lets go while the legs are still."""
    workout, rng = injection.workout, injection.rng
    span = _early_or_anywhere(injection, injection.log_between(*LOCK_S), 0.5)
    if not span or not (workout.has("cadence") or workout.sport == "running"):
        return
    length = span.stop - span.start
    rate = rhythm(workout)[span] if workout.has("cadence") else np.full(length, rng.uniform(*STEPS_A_MINUTE))
    usual = typical(rate[rate >= MIN_RHYTHM_RPM])
    moving = np.abs(rate / usual - 1) < rng.choice([0.25, 0.5])
    if moving.mean() < 0.5:
        return
    if workout.sport in ON_FOOT:
        rate = rate * (0.5 if injection.chance(0.1) else np.where(rate < STEP_RPM, rng.choice([1, 1.5]), 1))
    else:
        rate = rate * rng.choice([1, 2])
    false = low_pass(interpolated(np.where(moving, rate, np.nan)), rng.uniform(3, 25))
    spread = rng.uniform(*LOCK_WANDER_BPM)
    false += low_pass(wander(rng, length, rng.uniform(15, 120)), 6) * spread + rng.normal(0, spread / 2)
    if injection.chance(ROUGH_SHARE):
        false += _roughness(rng, length) + rng.normal(0, spread)
        moving &= wander(rng, length, rng.uniform(10, 60)) < rng.uniform(
            1, 3
        )  # it finds the pulse for moments
    grip = (low_pass(moving * 1.0, rng.uniform(3, 12)) * 1.4).clip(max=1)
    creep_s = injection.log_between(*CREEP_S) * (span.start > 0 or injection.chance(0.7))
    take_over(injection, "cadence_lock", span, false, creep_s, _letting_go_s(injection, 0.85), grip)


def low_start(injection: Injection) -> None:
    """At the start or after a pause, the reading rises too little, and then jumps up or slowly merges."""
    rng, pauses = injection.rng, spans(injection.workout.paused)
    start = int(rng.choice(pauses[:, 1])) if len(pauses) and injection.chance(0.3) else 0
    span = slice(start, min(start + injection.log_between(*LOW_START_S), len(injection.hr) * 4 // 5))
    if span.stop - start < LOW_START_S[0] or not injection.is_free(span):
        return
    true, time = injection.hr[span], np.arange(span.stop - start)
    depth = rng.uniform(*(DEEP_LOW_BPM if injection.chance(0.15) else LOW_START_BPM))
    first = true[0] - depth * rng.uniform(0, 1) * injection.between(0, 1)
    course = low_pass(true, rng.uniform(3, 30)) if injection.chance(0.6) else np.quantile(true, 0.7)
    target = course - depth * np.linspace(1, rng.uniform(0.3, 1.3), len(true))
    false = np.minimum(target + (first - target) * np.exp(-time / rng.uniform(10, 70)), true).clip(min=58)
    take_over(injection, "low", span, false, 0, _letting_go_s(injection, 0.7))


def missed_peaks(injection: Injection) -> None:
    """On some of the rises, the reading stays behind or sinks, until it jumps or the heart comes back down."""
    for _ in range(injection.between(1, 4)):
        if rise := injection.place_on_rise():
            end = rise.start + injection.log_between(*MISSED_RISE_S) + 20
            span = slice(rise.start, min(end, len(injection.hr)))
            if injection.is_free(span):
                true = injection.hr[span]
                false = true[0] + injection.rng.uniform(-0.3, 0.4) * (low_pass(true, 15) - true[0])
                take_over(injection, "low", span, np.minimum(false, true), 5, injection.log_between(*JUMP_S))


def _excursion(
    injection: Injection, kind: str, size_bpm: float, duration_s: int, early_share: float, flickers: bool
) -> None:
    if span := _early_or_anywhere(injection, duration_s, early_share):
        rng, length = injection.rng, span.stop - span.start
        false = injection.hr[span].mean() + size_bpm
        false = false + low_pass(wander(rng, length, 40), 5) * rng.uniform(1, 8)
        false += _roughness(rng, length) * injection.chance(ROUGH_SHARE)
        on = wander(rng, length, rng.uniform(20, 80)) > rng.uniform(-1.3, 0) if flickers else np.ones(length)
        in_s = injection.log_between(*JUMP_S) * (span.start > 0)
        grip = low_pass(low_pass(on * 1.0, 3), 3)
        take_over(injection, kind, span, false, in_s, injection.log_between(*JUMP_S), grip)


def false_high(injection: Injection) -> None:
    """It comes and goes, and is the larger the easier the effort."""
    room_bpm = max(195 - np.median(injection.hr), FALSE_HIGH_BPM[0])
    size_bpm = injection.log_between(FALSE_HIGH_BPM[0], int(min(FALSE_HIGH_BPM[1], room_bpm)))
    duration_s = injection.log_between(*EXCURSION_S)
    _excursion(injection, "high", size_bpm, duration_s, 0.35, flickers=injection.chance(0.6))


def dip(injection: Injection) -> None:
    """The sensor loses the pulse, and settles on something slower. A brief dip comes again and again."""
    is_brief = injection.chance(0.4)
    for _ in range(injection.between(1, 8) if is_brief else 1):
        size_bpm = -max(min(injection.log_between(*DIP_BPM), np.median(injection.hr) - 55), 0)
        duration_s = injection.log_between(*(BRIEF_S if is_brief else EXCURSION_S))
        _excursion(injection, "low", size_bpm, duration_s, 0.1, flickers=injection.chance(0.2))


def lost_pulse(injection: Injection) -> None:
    """The reading wanders about a resting level, whatever the heart does."""
    if span := _early_or_anywhere(injection, injection.log_between(*LOST_S), 0.3):
        rng, length = injection.rng, span.stop - span.start
        false = rng.uniform(*RESTING_BPM) + low_pass(wander(rng, length, 60), 15) * rng.uniform(2, 12)
        false = np.minimum(false, injection.hr[span])
        take_over(
            injection, "low", span, false, injection.log_between(*CREEP_S), _letting_go_s(injection, 0.6)
        )


def flicker(injection: Injection) -> None:
    """A poor sensor that hops between the pulse, a level of its own and any value, and holds each for a while."""
    if not (span := injection.place(min(injection.log_between(*LOST_S) * 2, len(injection.hr) - 1))):
        return
    rng, reading = injection.rng, injection.hr[span].copy()
    own_bpm = np.median(reading) * rng.choice([0.5, rng.uniform(0.45, 1.4)])
    shares, start = rng.dirichlet([2, 1, 1]), 0
    while start < len(reading):
        state = rng.choice(3, p=shares)
        end = start + injection.log_between(2, 20 if state == 2 else 120)
        if state:
            reading[start:end] = own_bpm + rng.normal(0, 2) if state == 1 else rng.uniform(40, 190)
        start = end
    held = np.arange(len(reading)) // (hold_s := injection.between(1, 6)) * hold_s
    injection.add("hr", "spike", span, np.round(reading + rng.normal(0, rng.uniform(0, 4), len(held)))[held])


def drift(injection: Injection) -> None:
    """Away from the truth and back, with no step."""
    if span := injection.place(injection.between(*DRIFT_S)):
        size_bpm = injection.between(*DRIFT_BPM) * injection.rng.choice([-1, 1])
        third = (span.stop - span.start) // 3
        false = low_pass(injection.hr[span], injection.rng.uniform(2, 40)) + size_bpm
        take_over(injection, "high" if size_bpm > 0 else "low", span, false, third, third)


OPTICAL: dict[str, Callable[[Injection], None]] = {
    fault.__name__: fault
    for fault in (creeping_lock, low_start, missed_peaks, false_high, dip, lost_pulse, flicker, drift)
}
