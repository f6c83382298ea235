"""Faults as they occur: noisy or exact, abrupt or drifting in and out, anywhere, and several to a workout."""

from collections.abc import Callable

import numpy as np

from hrlab.anomalies.injection.placing import Canvas
from hrlab.anomalies.injection.thesis import lagging, whole_power
from hrlab.anomalies.signals import interpolated, low_pass, rhythm

AT_EDGE = 0.12
MAX_READING_BPM = 254  # what a FIT record can hold


def _noise(canvas: Canvas, length: int, max_sd_bpm: float) -> np.ndarray:
    """None, white, or correlated over some seconds."""
    tau_s = canvas.rng.choice([0.1, 4.0])
    shape = low_pass(np.append(0, canvas.rng.standard_normal(length)), tau_s)[1:] * max(1, np.sqrt(2 * tau_s))
    return shape * canvas.rng.uniform(0.3, 1) * max_sd_bpm * canvas.chance(0.65)


def _drift(canvas: Canvas, kind: str, span: slice, values: np.ndarray, **facts: float) -> None:
    """Draw whole beats, fading in and out over up to 20 s half of the time."""
    length, true = len(values), canvas.hr[span]
    fade_in, fade_out = (canvas.between(2, min(20, length // 3)) for _ in range(2))
    share = np.ones(length)
    if canvas.chance(0.5) and span.start > 0:
        share[:fade_in] = np.arange(1, fade_in + 1) / fade_in
    if canvas.chance(0.5) and span.stop < len(canvas.workout):
        share[-fade_out:] = np.arange(fade_out, 0, -1) / fade_out
    canvas.draw("hr", kind, span, np.round(true + share * (values - true)).clip(0, MAX_READING_BPM), **facts)


def _stretch(canvas: Canvas, where: np.ndarray | None = None) -> slice | None:
    return canvas.place(canvas.between(45, 600), where, AT_EDGE)


def spike(canvas: Canvas) -> None:
    for _ in range(canvas.between(1, 4)):
        if span := canvas.place(int(canvas.rng.choice([1, 1, 2, 3, 5, 8]))):
            size = canvas.between(25, 80) * (1 if canvas.chance(0.7) else -0.7)
            values = canvas.hr[span] + size + _noise(canvas, span.stop - span.start, 5)
            canvas.draw("hr", "spike", span, np.round(values).clip(30, MAX_READING_BPM))


def dropout(canvas: Canvas) -> None:
    if span := canvas.place(canvas.between(3, 240), at_edge=AT_EDGE):
        canvas.draw("hr", "dropout", span, np.nan)


def stuck(canvas: Canvas) -> None:
    if span := _stretch(canvas):
        canvas.draw("hr", "stuck", span, np.round(canvas.hr[max(span.start - 1, 0)]))


def _scaled(canvas: Canvas, kind: str, factor: float) -> None:
    if span := _stretch(canvas, canvas.hr * factor < MAX_READING_BPM):
        true = canvas.hr[span]
        _drift(canvas, kind, span, true * factor + _noise(canvas, len(true), 2), factor=factor)


def half(canvas: Canvas) -> None:
    _scaled(canvas, "half", 0.5)


def double(canvas: Canvas) -> None:
    _scaled(canvas, "double", 2.0)


def cadence_lock(canvas: Canvas) -> None:
    """While the legs are still, the sensor reads nothing, holds its value or finds the pulse again."""
    cadence = rhythm(canvas.workout)
    if span := _stretch(canvas, cadence > 0):
        moving = cadence[span] > 0
        held = interpolated(np.where(moving, cadence[span], np.nan))
        locked = low_pass(held, canvas.rng.choice([0.1, 0.1, 3.0])) + _noise(canvas, len(held), 3)
        still = (0.0, locked, canvas.hr[span])[canvas.between(0, 2)]
        _drift(canvas, "cadence_lock", span, np.where(moving, locked, still))


def lag(canvas: Canvas) -> None:
    """Over a rise or beyond it, from a sensor that turns slow there or was slow already."""
    if rise := canvas.place_on_rise():
        span = slice(rise.start + canvas.between(0, 20), rise.stop + int(canvas.rng.exponential(150)))
        span = span if canvas.chance(0.6) and canvas.is_free(span) else rise
        lead_s = min(span.start, 60) * canvas.chance(0.3)
        _drift(canvas, "lag", span, lagging(canvas, canvas.hr[span.start - lead_s : span.stop])[lead_s:])


def offset(canvas: Canvas) -> None:
    """For some minutes, or from some point to the end."""
    rest = slice(canvas.between(len(canvas.workout) // 5, len(canvas.workout) * 4 // 5), len(canvas.workout))
    if span := rest if canvas.chance(0.4) and canvas.is_free(rest) else _stretch(canvas):
        size, true = canvas.between(25, 65) * (-1 if canvas.chance(0.65) else 1), canvas.hr[span]
        _drift(canvas, "offset", span, true + size + _noise(canvas, len(true), 2), offset_bpm=size)


def dry_strap(canvas: Canvas) -> None:
    """A high plateau, or an excess that fades as sweat makes contact."""
    start = canvas.between(0, 120) * canvas.between(0, 1)
    span = slice(start, start + canvas.between(90, 480))
    if canvas.is_free(span):
        true = canvas.hr[span]
        fading = true + canvas.between(45, 80) * np.linspace(1, canvas.rng.uniform(0, 0.7), len(true))
        high = fading if canvas.chance(0.5) else max(canvas.between(170, 215), true.max() + 25)
        _drift(canvas, "dry_strap", span, high + _noise(canvas, len(true), 6) + _noise(canvas, len(true), 4))


def power_spike(canvas: Canvas) -> None:
    if span := canvas.place(canvas.between(1, 3), canvas.workout.channel("power") > 0):
        canvas.draw("power", "spike", span, canvas.between(1200, 4000))


def power_dropout(canvas: Canvas) -> None:
    if span := canvas.place(canvas.between(5, 180), canvas.workout.channel("power") > 0):
        canvas.draw("power", "dropout", span, 0.0 if canvas.chance(0.6) else np.nan)


def power_scale(canvas: Canvas) -> None:
    whole_power(canvas, float(canvas.rng.choice([0.5, 0.5, 0.7, 1.4, 2.0])))


PARTIAL = (
    spike,
    dropout,
    stuck,
    half,
    double,
    cadence_lock,
    lag,
    offset,
    dry_strap,
    power_spike,
    power_dropout,
)


def mixed(canvas: Canvas) -> None:
    """One to four faults of different kinds, or now and then a power meter that is wrong throughout."""
    if canvas.workout.has("power") and canvas.chance(0.1):
        power_scale(canvas)
        return
    for index in canvas.rng.permutation(len(PARTIAL))[: canvas.between(1, 4)]:
        PARTIAL[index](canvas)


REALISTIC: dict[str, Callable[[Canvas], None]] = {f.__name__: f for f in (*PARTIAL, power_scale, mixed)}
