"""Faults as they occur: noisy or exact, abrupt or drifting in and out, anywhere, and several to a workout."""

from collections.abc import Callable

import numpy as np

from hrlab.anomalies.injection.placing import Injection
from hrlab.anomalies.injection.thesis import lagging, whole_power
from hrlab.anomalies.signals import interpolated, low_pass, rhythm, wander

AT_EDGE = 0.12
MAX_READING_BPM = 254  # what a FIT record can hold


def _noise(injection: Injection, length: int, max_sd_bpm: float) -> np.ndarray:
    """None, white, or correlated over some seconds."""
    tau_s = injection.rng.choice([0.1, 4.0])
    shape = low_pass(np.append(0, injection.rng.standard_normal(length)), tau_s)[1:]
    shape *= max(1, np.sqrt(2 * tau_s))
    return shape * injection.rng.uniform(0.3, 1) * max_sd_bpm * injection.chance(0.65)


def _faded(injection: Injection, kind: str, span: slice, values: np.ndarray, **facts: float) -> None:
    """Add whole beats, fading in and out over up to 20 s half of the time."""
    length, true = len(values), injection.hr[span]
    fade_in, fade_out = (injection.between(2, min(20, length // 3)) for _ in range(2))
    share = np.ones(length)
    if injection.chance(0.5) and span.start > 0:
        share[:fade_in] = np.arange(1, fade_in + 1) / fade_in
    if injection.chance(0.5) and span.stop < len(injection.workout):
        share[-fade_out:] = np.arange(fade_out, 0, -1) / fade_out
    reading = np.round(true + share * (values - true)).clip(0, MAX_READING_BPM)
    injection.add("hr", kind, span, reading, **facts)


def _stretch(injection: Injection, where: np.ndarray | None = None) -> slice | None:
    return injection.place(injection.between(45, 600), where, AT_EDGE)


def spike(injection: Injection) -> None:
    """Brief leaps of heart rate."""
    for _ in range(injection.between(1, 4)):
        if span := injection.place(int(injection.rng.choice([1, 1, 2, 3, 5, 8, 14, 20]))):
            size = injection.between(25, 80) * (1 if injection.chance(0.7) else -0.7)
            values = injection.hr[span] + size + _noise(injection, span.stop - span.start, 5)
            injection.add("hr", "spike", span, np.round(values).clip(30, MAX_READING_BPM))


def dropout(injection: Injection) -> None:
    """A gap in heart rate."""
    if span := injection.place(injection.between(3, 240), at_edge=AT_EDGE):
        injection.add("hr", "dropout", span, np.nan)


def stuck(injection: Injection) -> None:
    """A reading that stays at one value."""
    if span := _stretch(injection):
        injection.add("hr", "stuck", span, np.round(injection.hr[max(span.start - 1, 0)]))


def _scaled(injection: Injection, kind: str, factor: float) -> None:
    if span := _stretch(injection, injection.hr * factor < MAX_READING_BPM):
        true = injection.hr[span]
        _faded(injection, kind, span, true * factor + _noise(injection, len(true), 2), factor=factor)


def half(injection: Injection) -> None:
    """A stretch at half the heart rate."""
    _scaled(injection, "half", 0.5)


def double(injection: Injection) -> None:
    """A stretch at twice the heart rate."""
    _scaled(injection, "double", 2.0)


def cadence_lock(injection: Injection) -> None:
    """While the legs are still, the sensor reads nothing, holds its value or finds the pulse again."""
    cadence = rhythm(injection.workout)
    if span := _stretch(injection, cadence > 0):
        moving = cadence[span] > 0
        held = interpolated(np.where(moving, cadence[span], np.nan))
        locked = low_pass(held, injection.rng.choice([0.1, 0.1, 3.0])) + _noise(injection, len(held), 3)
        still = (0.0, locked, injection.hr[span])[injection.between(0, 2)]
        _faded(injection, "cadence_lock", span, np.where(moving, locked, still))


def lag(injection: Injection) -> None:
    """Over a rise or beyond it, from a sensor that turns slow there or was slow already."""
    if rise := injection.place_on_rise():
        span = slice(rise.start + injection.between(0, 20), rise.stop + int(injection.rng.exponential(150)))
        span = span if injection.chance(0.6) and injection.is_free(span) else rise
        lead_s = min(span.start, 60) * injection.chance(0.3)
        reading = lagging(injection, injection.hr[span.start - lead_s : span.stop])
        _faded(injection, "lag", span, reading[lead_s:])


def offset(injection: Injection) -> None:
    """For some minutes, or from some point to the end."""
    length = len(injection.workout)
    rest = slice(injection.between(length // 10, length * 9 // 10), length)
    if span := rest if injection.chance(0.4) and injection.is_free(rest) else _stretch(injection):
        size = -injection.between(25, 80) if injection.chance(0.8) else injection.between(25, 65)
        true = injection.hr[span]
        _faded(injection, "offset", span, true + size + _noise(injection, len(true), 2), offset_bpm=size)


def dry_strap(injection: Injection) -> None:
    """A high plateau, or an excess that fades as sweat makes contact."""
    start = injection.between(0, 120) * injection.between(0, 1)
    span = slice(start, start + injection.between(90, 480))
    if injection.is_free(span):
        true = injection.hr[span]
        fading = true + injection.between(45, 80) * np.linspace(1, injection.rng.uniform(0, 0.7), len(true))
        high = fading if injection.chance(0.5) else max(injection.between(170, 215), true.max() + 25)
        reading = high + _noise(injection, len(true), 6) + _noise(injection, len(true), 4)
        _faded(injection, "dry_strap", span, reading)


def fast_rhythm(injection: Injection) -> None:
    """No fault, but the heart's own: abrupt, smooth, and at one rate or one distance from the usual."""
    if span := injection.place(injection.log_between(10, 900), at_edge=AT_EDGE):
        rng, true = injection.rng, injection.hr[span]
        course = true + rng.uniform(0.5 if injection.chance(0.3) else 0, 1) * (true.mean() - true)
        course = course if injection.chance(0.4) else np.full(len(true), true.mean())
        fast = course + min(rng.uniform(25, 90), rng.uniform(205, 230) - true.mean())
        fast += wander(rng, len(true), rng.uniform(20, 200)) * rng.uniform(0, 2.5) + _noise(
            injection, len(true), 1.8
        )
        seconds = np.arange(1, len(true) + 1)
        share = (np.minimum(seconds, seconds[::-1]) / injection.log_between(1, 15)).clip(max=1)
        injection.add("hr", "plateau", span, np.round(true + share * (fast - true).clip(min=0)))


def power_spike(injection: Injection) -> None:
    """Brief leaps of power."""
    if span := injection.place(injection.between(1, 3), injection.workout.channel("power") > 0):
        injection.add("power", "spike", span, injection.between(1200, 4000))


def power_dropout(injection: Injection) -> None:
    """Power that is lost while the work goes on."""
    if span := injection.place(injection.between(5, 180), injection.workout.channel("power") > 0):
        injection.add("power", "dropout", span, 0.0 if injection.chance(0.6) else np.nan)


def power_scale(injection: Injection) -> None:
    """Power that is wrong by one factor throughout."""
    whole_power(injection, float(injection.rng.choice([0.5, 0.5, 0.7, 1.4, 2.0])))


OF_HEART_RATE = (spike, dropout, stuck, half, double, cadence_lock, lag, offset, dry_strap)
PARTIAL = (*OF_HEART_RATE, power_spike, power_dropout)


def mixed(injection: Injection) -> None:
    """One to four faults of different kinds, or now and then a power meter that is wrong throughout."""
    if injection.workout.has("power") and injection.chance(0.1):
        power_scale(injection)
        return
    for index in injection.rng.permutation(len(PARTIAL))[: injection.between(1, 4)]:
        PARTIAL[index](injection)


REALISTIC: dict[str, Callable[[Injection], None]] = {f.__name__: f for f in (*PARTIAL, power_scale, mixed)}
