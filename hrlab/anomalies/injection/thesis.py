"""The eight faults of Segers (2025), section 4.3.1: exact, and abrupt at both ends."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hrlab.anomalies.injection.placing import MAX_SUBSEQUENCE_S, Injection
from hrlab.anomalies.signals import delayed, low_pass, rhythm

POINT_EVERY_S, SUBSEQUENCE_EVERY_S = 300, 1800


def _how_many(injection: Injection, every_s: int) -> range:
    return range(max(1, round(len(injection.workout) / every_s)))


def _points(injection: Injection, values: np.ndarray) -> None:
    for _ in _how_many(injection, POINT_EVERY_S):
        if span := injection.place(1, values > 0):
            injection.add("hr", "spike", span, values[span])


def point_half(injection: Injection) -> None:
    """Single seconds at half the heart rate."""
    _points(injection, injection.hr / 2)


def point_cadence(injection: Injection) -> None:
    """Single seconds at the cadence."""
    _points(injection, rhythm(injection.workout))


def lagging(injection: Injection, hr: np.ndarray) -> np.ndarray:
    """`hr` from a slow sensor. The thesis gives no form, so it is a delay, a low-pass, or a hold and catch-up."""
    lag_s, form = injection.between(20, 60), injection.between(0, 2)
    if form == 0:
        return delayed(hr, lag_s)
    if form == 1:
        return np.round(low_pass(hr, lag_s))
    caught_up = np.interp(np.arange(len(hr)), [min(lag_s, len(hr) - 10), len(hr)], [0, 1])
    return np.round(hr[0] + caught_up * (hr - hr[0]))


def subsequence_lag(injection: Injection) -> None:
    """Rises of heart rate that come late."""
    for _ in _how_many(injection, SUBSEQUENCE_EVERY_S):
        if span := injection.place_on_rise():
            injection.add("hr", "lag", span, lagging(injection, injection.hr[span]))


def subsequence_cadence(injection: Injection) -> None:
    """Stretches in which the reading is the cadence."""
    cadence = rhythm(injection.workout)
    for _ in _how_many(injection, SUBSEQUENCE_EVERY_S):
        if span := injection.place(injection.between(60, MAX_SUBSEQUENCE_S), cadence > 0):
            injection.add("hr", "cadence_lock", span, cadence[span])


def whole_half(injection: Injection) -> None:
    """Half the heart rate throughout."""
    injection.add("hr", "half", injection.everywhere(), injection.hr / 2, factor=0.5)


def whole_cadence(injection: Injection) -> None:
    """The cadence in place of the heart rate throughout."""
    if injection.workout.has("cadence"):
        injection.add("hr", "cadence_lock", injection.everywhere(), rhythm(injection.workout))


def whole_power(injection: Injection, factor: float) -> None:
    """Power multiplied by `factor` throughout."""
    if injection.workout.has("power"):
        power = injection.workout.channel("power")
        injection.add("power", "scale", injection.everywhere(), power * factor, factor=factor)


WHOLE: dict[str, Callable[[Injection], None]] = {
    "whole_half": whole_half,
    "whole_cadence": whole_cadence,
    "whole_power_half": partial(whole_power, factor=0.5),
    "whole_power_plus_20": partial(whole_power, factor=1.2),
}


def whole_mixed(injection: Injection) -> None:
    """One of the four whole-workout faults."""
    WHOLE[str(injection.rng.choice(list(WHOLE)))](injection)


def whole_power_and_speed(injection: Injection, factor: float) -> None:
    """As on a trainer, which computes speed from power: against air, power goes with its cube."""
    whole_power(injection, factor)
    if injection.workout.has("speed"):
        injection.alter("speed", injection.workout.channel("speed") * factor ** (1 / 3))


VARIANTS: dict[str, Callable[[Injection], None]] = {
    "whole_mixed": whole_mixed,
    "whole_power_half_with_speed": partial(whole_power_and_speed, factor=0.5),
    "whole_power_plus_20_with_speed": partial(whole_power_and_speed, factor=1.2),
}
THESIS = {f.__name__: f for f in (point_half, point_cadence, subsequence_lag, subsequence_cadence)} | WHOLE
