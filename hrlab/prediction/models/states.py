"""States of first-order ODEs, dx/dt = (u − x) / τ, and the aspects of effort that drive them.

Each depends only on the present and the past.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hrlab.prediction.signals import MAX_GAP_S, PLAUSIBLE
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.effort import MAX_CLIMB_MPS, MAX_FOOT_MPS, grade_adjusted_speed, road_load_w
from hrlab.workouts.sports import ON_FOOT

BREAK_EVEN_STEPS = 1_000_000  # Python takes 0.3 s over these, and numba 0.7 s to load
TYPICAL = {"power": 200.0, "cadence": 80.0, "speed": 5.0}  # a drive is in multiples of these
TINY = 1e-30  # keeps a decaying state clear of subnormal numbers, which slow a CPU down
JOG_MPS, SLIGHT_CLIMB_MPS = 3.0, 0.04
WALK_TO_RUN_MPS, WALK_TO_RUN_RPM = (1.4, 2.0), (60.0, 75.0)
BRISK_RPM = (75.0, 100.0)
USUAL_S = 300.0  # a runner's usual effort is that of about this long
MILD_C = 25.0  # as a watch reads it, warmed by the wrist
POWER, CADENCE, SPEED, SLOPE = ("power",), ("cadence",), ("speed",), ("speed", "gradient")
NEGLIGIBLE = 1e-9
OWN = "own "
RECENT_S = 120.0  # a long gap holds the mean of about this much time before it
# What a channel is taken to be until its first value: a moderate effort in mild air.
UNTIL_KNOWN = {"power": 150.0, "cadence": 80.0, "speed": 6.0, "temperature": 25.0}
UNTIL_KNOWN_BY_SPORT = {"running": {"speed": 2.7, "power": 230.0}} | {
    sport: {"speed": 1.3, "cadence": 55.0, "power": 100.0} for sport in ("walking", "hiking")
}


class Loop:
    """A function of arrays that numba compiles, but only once there is enough work to pay for loading it.

    `steps` says from its arguments how many turns its loop takes, by default the first one's length.
    It must compute in float64, so that Python and numba give the same numbers.
    """

    _every: ClassVar[list["Loop"]] = []
    _steps_so_far: ClassVar[int] = 0

    def __init__(self, function: Callable[..., np.ndarray], steps: Callable[..., int] | None = None) -> None:
        self.in_python, self._steps = function, steps
        self._compiled: Callable[..., np.ndarray] | None = None
        self._every.append(self)

    @classmethod
    def compile_all(cls) -> None:
        """Use numba from now on."""
        import numba

        for loop in cls._every:
            try:
                loop._compiled = loop._compiled or numba.njit(cache=True)(loop.in_python)
            except RuntimeError:  # there is no folder that numba may write its cache to
                loop._compiled = numba.njit(loop.in_python)

    def __call__(self, *arguments: Any) -> np.ndarray:
        if not self._compiled:
            Loop._steps_so_far += self._steps(*arguments) if self._steps else len(arguments[0])
            if Loop._steps_so_far > BREAK_EVEN_STEPS:
                self.compile_all()
        return (self._compiled or self.in_python)(*arguments)


@Loop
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


def drive_of(channel: str) -> str:
    """A channel's name among the drives. The user's own may be called `load` or `heat` too."""
    return OWN + channel if channel in DRIVES or channel == "paused" else channel


class Signals(dict[str, np.ndarray]):
    """A stretch of gap-free channels, and the drives formed from them, each computed when first asked for.

    `lags` holds where each filter stood at the end of the stretch before, and is updated.
    """

    def __init__(
        self, channels: Mapping[str, np.ndarray], paused: np.ndarray, on_foot: bool, lags: dict[str, float]
    ) -> None:
        super().__init__({drive_of(name): x / TYPICAL.get(name, 1.0) for name, x in channels.items()})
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


@dataclass(frozen=True)
class State:
    """Each second it closes a share of its gap to `drive`: `rise` from below, and `fall` from above."""

    name: str
    drive: str
    rise: float
    fall: float
    initial: float = 0.0

    @property
    def needs(self) -> tuple[str, ...]:
        """The channels that drive it."""
        channel = (self.drive.removeprefix(OWN),) * (self.drive != "paused")
        return DRIVES[self.drive].needs if self.drive in DRIVES else channel


CONSTANT = State("level", "nothing", 0.0, 0.0, initial=1.0)


def smoothed(drive: str, taus_s: Iterable[float]) -> list[State]:
    """A channel or a drive, followed with each time constant."""
    return [State(f"{drive}_{tau_s:g}s", drive, rate_of(tau_s), rate_of(tau_s)) for tau_s in taus_s]


def warm_up(tau_s: float) -> State:
    """1 in the first second, and decaying from there."""
    return State(f"warm_up_{tau_s:g}s", "nothing", rate_of(tau_s), rate_of(tau_s), math.exp(1 / tau_s))


def asymmetric(drive: str, rise_s: float, fall_s: float) -> State:
    """A drive followed at one rate on the way up and another on the way down."""
    name = f"{drive.removesuffix('_smooth')}_rise_{rise_s:g}s_fall_{fall_s:g}s"
    return State(name, drive, 1 / rise_s, 1 / fall_s)


@partial(Loop, steps=lambda drives, source, *_: drives.shape[1] * len(source))
def _integrate(drives: np.ndarray, source: np.ndarray, rates: np.ndarray, current: np.ndarray) -> np.ndarray:
    """(T, F) states from (D, T) drives, of which state f follows row `source[f]`. Updates (F,) `current`."""
    path = np.zeros((len(current), drives.shape[1]), np.float32)
    for f in range(len(current)):
        row, state, rise, fall = path[f], float(current[f]), float(rates[0, f]), float(rates[1, f])
        if not state and not drives[source[f]].any():  # as for a channel that is absent
            continue
        for t, value in enumerate(drives[source[f]]):
            drive = float(value) + TINY
            if rise == fall:  # apart, so that the compiled loop need not wait for a comparison
                state = (1 - rise) * state + rise * drive
            else:
                state += (drive - state) * (rise if drive > state else fall)
            row[t] = state if abs(state) > NEGLIGIBLE else 0.0
        current[f] = state
    return path.T


@Loop
def _hold(values: np.ndarray, low: float, high: float, still: np.ndarray, held: np.ndarray) -> np.ndarray:
    """(T,) without gaps. Updates `held`: the last value, the recent mean, the seconds missing and those seen."""
    filled = np.empty(len(values))
    last, recent, missing_s, seen_s = float(held[0]), float(held[1]), float(held[2]), float(held[3])
    for t, value in enumerate(values):
        if math.isfinite(value):
            filled[t] = last = min(max(float(value), low), high)
            missing_s, seen_s = 0.0, seen_s + 1
            recent += (last - recent) / min(seen_s, RECENT_S)
        else:
            missing_s += 1
            filled[t] = 0.0 if still[t] else last if missing_s <= MAX_GAP_S else recent
    held[0], held[1], held[2], held[3] = last, recent, missing_s, seen_s
    return filled


class StateFilter:
    """Carries states through a workout. Any way of cutting it into stretches gives the same states.

    A short gap in a channel holds the last value. A long one holds the recent mean, or no effort while standing.
    A channel that has a mean and a standard deviation in `scales` is standardised, since the states start from 0.
    """

    def __init__(self, states: Sequence[State], sport: str, scales: Mapping[str, Any] | None = None) -> None:
        self._scales = scales or {}
        self._drives = list(dict.fromkeys(state.drive for state in states))
        self._source = np.array([self._drives.index(state.drive) for state in states])
        self._rates = np.array([[state.rise for state in states], [state.fall for state in states]])
        self._current = np.array([state.initial for state in states])
        self._on_foot, self._usual = sport in ON_FOOT, UNTIL_KNOWN | UNTIL_KNOWN_BY_SPORT.get(sport, {})
        self._lags: dict[str, float] = {}
        self._held: dict[str, np.ndarray] = {}

    def advance(self, channels: Mapping[str, np.ndarray], paused: np.ndarray) -> np.ndarray:
        """(T, F) over the next T seconds, given (T,) channels that are NaN where missing."""
        never = np.zeros(len(paused), bool)
        still = channels["speed"] == 0 if "speed" in channels else never
        filled = {}
        for name, values in channels.items():
            if name not in self._held:
                usual = self._usual.get(name, 0.0)
                self._held[name] = np.array([0.0 if name in EFFORT else usual, usual, 0.0, 0.0])
            low, high = map(float, PLAUSIBLE.get(name, (-np.inf, np.inf)))
            mean, sd = self._scales.get(name, (0.0, 1.0))
            scaled = (values.astype(float) - mean) / sd
            filled[name] = _hold(scaled, low, high, still if name in EFFORT else never, self._held[name])
        signals = Signals(filled, paused, self._on_foot, self._lags)
        drives = np.array([signals[name] for name in self._drives])
        return _integrate(drives, self._source, self._rates, self._current)

    def fork(self) -> "StateFilter":
        """A copy that can try out a future without changing this one."""
        other = copy(self)
        other._current, other._lags = self._current.copy(), dict(self._lags)
        other._held = {name: held.copy() for name, held in self._held.items()}
        return other
