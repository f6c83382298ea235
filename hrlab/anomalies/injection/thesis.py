"""The eight faults of Segers (2025), section 4.3.1: exact, and abrupt at both ends."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hrlab.anomalies.injection.placing import MAX_SUBSEQUENCE_S, Canvas
from hrlab.anomalies.signals import delayed, low_pass, rhythm

POINT_EVERY_S, SUBSEQUENCE_EVERY_S = 300, 1800


def _how_many(canvas: Canvas, every_s: int) -> range:
    return range(max(1, round(len(canvas.workout) / every_s)))


def _points(canvas: Canvas, values: np.ndarray) -> None:
    for _ in _how_many(canvas, POINT_EVERY_S):
        if span := canvas.place(1, values > 0):
            canvas.draw("hr", "spike", span, values[span])


def point_half(canvas: Canvas) -> None:
    _points(canvas, canvas.hr / 2)


def point_cadence(canvas: Canvas) -> None:
    _points(canvas, rhythm(canvas.workout))


def lagging(canvas: Canvas, hr: np.ndarray) -> np.ndarray:
    """`hr` from a slow sensor. The thesis gives no form, so it is a delay, a low-pass, or a hold and catch-up."""
    lag_s, form = canvas.between(20, 60), canvas.between(0, 2)
    if form == 0:
        return delayed(hr, lag_s)
    if form == 1:
        return np.round(low_pass(hr, lag_s))
    caught_up = np.interp(np.arange(len(hr)), [min(lag_s, len(hr) - 10), len(hr)], [0, 1])
    return np.round(hr[0] + caught_up * (hr - hr[0]))


def subsequence_lag(canvas: Canvas) -> None:
    for _ in _how_many(canvas, SUBSEQUENCE_EVERY_S):
        if span := canvas.place_on_rise():
            canvas.draw("hr", "lag", span, lagging(canvas, canvas.hr[span]))


def subsequence_cadence(canvas: Canvas) -> None:
    cadence = rhythm(canvas.workout)
    for _ in _how_many(canvas, SUBSEQUENCE_EVERY_S):
        if span := canvas.place(canvas.between(60, MAX_SUBSEQUENCE_S), cadence > 0):
            canvas.draw("hr", "cadence_lock", span, cadence[span])


def whole_half(canvas: Canvas) -> None:
    canvas.draw("hr", "half", canvas.everywhere(), canvas.hr / 2, factor=0.5)


def whole_cadence(canvas: Canvas) -> None:
    if canvas.workout.has("cadence"):
        canvas.draw("hr", "cadence_lock", canvas.everywhere(), rhythm(canvas.workout))


def whole_power(canvas: Canvas, factor: float) -> None:
    if canvas.workout.has("power"):
        power = canvas.workout.channel("power")
        canvas.draw("power", "scale", canvas.everywhere(), power * factor, factor=factor)


WHOLE: dict[str, Callable[[Canvas], None]] = {
    "whole_half": whole_half,
    "whole_cadence": whole_cadence,
    "whole_power_half": partial(whole_power, factor=0.5),
    "whole_power_plus_20": partial(whole_power, factor=1.2),
}


def whole_mixed(canvas: Canvas) -> None:
    """One of the four whole-workout faults."""
    WHOLE[str(canvas.rng.choice(list(WHOLE)))](canvas)


def whole_power_and_speed(canvas: Canvas, factor: float) -> None:
    """As on a trainer, which computes speed from power: against air, power goes with its cube."""
    whole_power(canvas, factor)
    if canvas.workout.has("speed"):
        canvas.alter("speed", canvas.workout.channel("speed") * factor ** (1 / 3))


VARIANTS: dict[str, Callable[[Canvas], None]] = {
    "whole_mixed": whole_mixed,
    "whole_power_half_with_speed": partial(whole_power_and_speed, factor=0.5),
    "whole_power_plus_20_with_speed": partial(whole_power_and_speed, factor=1.2),
}
THESIS = {f.__name__: f for f in (point_half, point_cadence, subsequence_lag, subsequence_cadence)} | WHOLE
