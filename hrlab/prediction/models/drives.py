"""The aspects of effort that drive a model's states. Each depends only on the present and the past."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from hrlab.prediction.compiled import loop
from hrlab.workouts.effort import MAX_CLIMB_MPS, MAX_FOOT_MPS, grade_adjusted_speed, road_load_w

TYPICAL = {"power": 200.0, "cadence": 80.0, "speed": 5.0}  # a drive is in multiples of these
TINY = 1e-30  # keeps a decaying state clear of subnormal numbers, which slow a CPU down

JOG_MPS, SLIGHT_CLIMB_MPS = 3.0, 0.04
WALK_TO_RUN_MPS, WALK_TO_RUN_RPM = (1.4, 2.0), (60.0, 75.0)
BRISK_RPM = (75.0, 100.0)
USUAL_S = 300.0  # a runner's usual effort is that of about this long
MILD_C = 25.0  # as a watch reads it, warmed by the wrist


@loop()
def follow(values: np.ndarray, rate: float, state: float) -> np.ndarray:
    """(T,) the path of `state` as it closes the share `rate` of its gap to `values` each second."""
    path = np.empty(len(values))
    for t, value in enumerate(values):
        state += rate * (float(value) + TINY - state)
        path[t] = state
    return path


def rate_of(tau_s: float) -> float:
    """The share of its gap that a state with this time constant closes each second."""
    return 1 - math.exp(-1 / tau_s)


class Signals(dict[str, np.ndarray]):
    """A stretch of gap-free channels, and the drives formed from them, each computed when first asked for.

    `lags` holds where each filter stood at the end of the stretch before, and is updated.
    """

    def __init__(
        self, channels: Mapping[str, np.ndarray], paused: np.ndarray, on_foot: bool, lags: dict[str, float]
    ) -> None:
        super().__init__({name: values / TYPICAL.get(name, 1.0) for name, values in channels.items()})
        self["paused"] = paused.astype(float)
        self.on_foot, self._lags = on_foot, lags

    def __missing__(self, name: str) -> np.ndarray:
        self[name] = DRIVES[name].compute(self) if name in DRIVES else np.zeros(len(self["paused"]))
        return self[name]

    def lag(self, name: str, tau_s: float) -> np.ndarray:
        """The signal `name`, followed with the time constant `tau_s`."""
        key = f"{name} {tau_s}"
        if key not in self:
            self[key] = follow(self[name], rate_of(tau_s), self._lags.get(key, 0.0))
            self._lags[key] = float(self[key][-1])
        return self[key]


def between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """`np.clip`, without the overhead that a stream would pay for every sample."""
    return np.minimum(np.maximum(values, low), high)


def _ramp(values: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return between((values - ends[0]) / (ends[1] - ends[0]), 0.0, 1.0)


def _road_load(s: Signals) -> np.ndarray:
    """The root of the power that a bike would need against drag, rolling, gravity and inertia."""
    rate, speed = rate_of(3), s.lag("speed", 3) * TYPICAL["speed"]
    acceleration = between((s["speed"] * TYPICAL["speed"] - speed) * rate / (1 - rate), -1.0, 1.0)
    return np.sqrt(np.minimum(road_load_w(speed, s["gradient"], acceleration) / TYPICAL["power"], 4.0))


def _grade_adjusted_pace(s: Signals) -> np.ndarray:
    """The speed that would cost as much on the flat, in multiples of a jog, with GPS noise smoothed out."""
    return grade_adjusted_speed(s.lag("foot_mps", 5), s.lag("climb_mps", 15)) / JOG_MPS


def _surge(s: Signals, name: str, active: str, full: float) -> np.ndarray:
    """How far `name` is over its usual value while `active`, levelling off from a difference of `full`.

    Within a steady run, heart rate answers such small changes more than its response to a stop would suggest.
    """
    s[f"active_{name}"], tiny = s[name] * s[active], 1e-4
    usual = (s.lag(f"active_{name}", USUAL_S) + tiny * s[name]) / (s.lag(active, USUAL_S) + tiny)
    return np.tanh((s.lag(name, 1) - usual) / full) * s[active]


def _roughness(s: Signals, name: str, full: float) -> np.ndarray:
    """How unsteady `name` is from second to second, as on a trail or among people."""
    return np.tanh(np.abs(s[name] - s.lag(name, 5)) / full)


class Drive(NamedTuple):
    """One aspect of effort, and how to compute it from the channels."""

    needs: tuple[str, ...]  # the channels without which it means nothing
    compute: Callable[[Signals], np.ndarray]


def _on_foot(needs: tuple[str, ...], compute: Callable[[Signals], np.ndarray]) -> Drive:
    return Drive(needs, lambda s: compute(s) if s.on_foot else s["nothing"])


POWER, CADENCE, SPEED, SLOPE = ("power",), ("cadence",), ("speed",), ("speed", "gradient")
DRIVES = {
    "nothing": Drive((), lambda s: np.zeros(len(s["paused"]))),
    "power_root": Drive(POWER, lambda s: np.sqrt(s["power"])),
    "power_onset": Drive(POWER, lambda s: s.lag("power_root", 10)),
    "power_smooth": Drive(POWER, lambda s: s.lag("power", 8)),
    "power_strain": Drive(POWER, lambda s: np.minimum(s.lag("power", 20), 2.5) ** 2),
    "pedalling": Drive(CADENCE, lambda s: (s["cadence"] > 0.1).astype(float)),
    "cadence_squared": Drive(CADENCE, lambda s: s["cadence"] ** 2),
    "running_cadence": Drive(CADENCE, lambda s: _ramp(s["cadence"] * TYPICAL["cadence"], WALK_TO_RUN_RPM)),
    "brisk_cadence": Drive(CADENCE, lambda s: _ramp(s["cadence"] * TYPICAL["cadence"], BRISK_RPM)),
    "moving": Drive(SPEED, lambda s: (s["speed"] > 0.15).astype(float)),
    "foot_mps": Drive(SPEED, lambda s: np.minimum(s["speed"] * TYPICAL["speed"], MAX_FOOT_MPS)),
    "running_speed": Drive(SPEED, lambda s: _ramp(s.lag("foot_mps", 5), WALK_TO_RUN_MPS)),
    "climb_mps": Drive(
        SLOPE, lambda s: between(s["gradient"] * s["foot_mps"], -MAX_CLIMB_MPS, MAX_CLIMB_MPS)
    ),
    "climbing": Drive(SLOPE, lambda s: between(20 * s["gradient"] * s["speed"], 0.0, 3.0)),
    "descending": Drive(SLOPE, lambda s: between(-20 * s["gradient"] * s["speed"], 0.0, 3.0)),
    "road_load": Drive(SLOPE, _road_load),
    # Without a gradient, as on a treadmill, the way counts as flat.
    "load": Drive(SPEED, lambda s: _grade_adjusted_pace(s) if s.on_foot else s["road_load"]),
    "load_onset": Drive(SPEED, lambda s: np.sqrt(s["load"])),
    "load_strain": Drive(SPEED, lambda s: s.lag("load", 15) ** 2),
    "heat": Drive(("temperature",), lambda s: between((s["temperature"] - MILD_C) / 10, -3.0, 1.5)),
    "working": Drive(POWER, lambda s: (s["power"] > 0.3).astype(float)),
    "power_surge": _on_foot(POWER, lambda s: _surge(s, "power", "working", 0.15)),
    "cadence_surge": _on_foot(CADENCE, lambda s: _surge(s, "cadence", "running_cadence", 0.04)),
    "load_surge": _on_foot(SPEED, lambda s: _surge(s, "load", "running_speed", 0.12)),
    "slight_climb": _on_foot(SLOPE, lambda s: np.tanh(s.lag("climb_mps", 5) / SLIGHT_CLIMB_MPS)),
    "brisk_load": _on_foot((*SPEED, *CADENCE), lambda s: s["load"] * s["brisk_cadence"]),
    "heat_load": _on_foot((*SPEED, "temperature"), lambda s: s["load"] * s["heat"]),
    "rough_speed": _on_foot(SPEED, lambda s: _roughness(s, "speed", 0.05)),
    "rough_cadence": _on_foot(CADENCE, lambda s: _roughness(s, "cadence", 0.033)),
}
