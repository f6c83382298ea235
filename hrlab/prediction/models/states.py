"""States of first-order ODEs, dx/dt = (u − x) / τ, each driven by one aspect of effort."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numba
import numpy as np

from hrlab.prediction.signals import input_signal
from hrlab.workouts import Workout
from hrlab.workouts.filters import lag

TYPICAL = {"power": 200.0, "cadence": 80.0, "speed": 5.0}  # a state is in multiples of these


class Signals(dict[str, np.ndarray]):
    """A workout's gap-free channels and the drives formed from them, each computed when first asked for."""

    def __init__(self, workout: Workout) -> None:
        super().__init__(seconds=np.arange(len(workout), dtype=float), paused=workout.paused.astype(float))
        self.workout = workout

    def __missing__(self, name: str) -> np.ndarray:
        drive = DRIVES.get(name)
        self[name] = drive[1](self) if drive else input_signal(self.workout, name) / TYPICAL.get(name, 1.0)
        return self[name]


def _road_load(signals: Signals) -> np.ndarray:
    """The power that an 85 kg rider and bike would need against drag, rolling, gravity and inertia."""
    speed = lag(signals["speed"], 3) * TYPICAL["speed"]
    force = 0.2 * speed**2 + 85 * (
        9.81 * (0.005 + signals["gradient"]) + np.diff(speed, prepend=0).clip(-1, 1)
    )
    return np.sqrt((force * speed / TYPICAL["power"]).clip(0, 4))


DRIVES: dict[str, tuple[tuple[str, ...], Callable[[Signals], np.ndarray]]] = {
    "power_onset": (("power",), lambda s: lag(np.sqrt(s["power"]), 10)),
    "power_strain": (("power",), lambda s: lag(s["power"], 20).clip(max=2.5) ** 2),
    "pedalling": (("cadence",), lambda s: (s["cadence"] > 0.1).astype(float)),
    "cadence_squared": (("cadence",), lambda s: s["cadence"] ** 2),
    "moving": (("speed",), lambda s: (s["speed"] > 0.15).astype(float)),
    "climbing": (("speed", "gradient"), lambda s: (20 * s["gradient"] * s["speed"]).clip(0, 3)),
    "descending": (("speed", "gradient"), lambda s: (-20 * s["gradient"] * s["speed"]).clip(0, 3)),
    "road_load": (("speed", "gradient"), _road_load),
}


@dataclass(frozen=True)
class State:
    name: str
    needs: tuple[str, ...]
    compute: Callable[[Signals], np.ndarray]


CONSTANT = State("level", (), lambda s: np.ones_like(s["seconds"]))


def smoothed(drive: str, taus_s: Iterable[float]) -> list[State]:
    """A channel or a drive, followed with each time constant."""
    needs = DRIVES[drive][0] if drive in DRIVES else () if drive == "paused" else (drive,)

    def state(tau_s: float) -> State:
        return State(f"{drive}_{tau_s:g}s", needs, lambda s: lag(s[drive], tau_s))

    return [state(tau_s) for tau_s in taus_s]


def warm_up(tau_s: float) -> State:
    return State(f"warm_up_{tau_s:g}s", (), lambda s: np.exp(-s["seconds"] / tau_s))


@numba.njit(cache=True)
def _rise_and_fall(values: np.ndarray, rise_s: float, fall_s: float) -> np.ndarray:
    path, state = np.empty_like(values), 0.0
    for t, value in enumerate(values):
        state += (value - state) / (rise_s if value > state else fall_s)
        path[t] = state
    return path


def asymmetric(channel: str, rise_s: float, fall_s: float) -> State:
    """A channel followed at one rate on the way up and another on the way down."""
    name = f"{channel}_rise_{rise_s:g}s_fall_{fall_s:g}s"
    return State(name, (channel,), lambda s: _rise_and_fall(lag(s[channel], 8), rise_s, fall_s))
