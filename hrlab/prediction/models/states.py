"""States of first-order ODEs, dx/dt = (u − x) / τ, each driven by one aspect of effort."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from hrlab.prediction.compiled import loop
from hrlab.prediction.models.drives import DRIVES, TINY, Signals, rate_of
from hrlab.prediction.signals import MAX_GAP_S, PLAUSIBLE
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.sports import ON_FOOT

NEGLIGIBLE = 1e-9
RECENT_S = 120.0  # a long gap holds the mean of about this much time before it
# What a channel is taken to be until its first value: a moderate effort in mild air.
UNTIL_KNOWN = {"power": 150.0, "cadence": 80.0, "speed": 6.0, "temperature": 25.0}
UNTIL_KNOWN_BY_SPORT = {"running": {"speed": 2.7, "power": 230.0}} | {
    sport: {"speed": 1.3, "cadence": 55.0, "power": 100.0} for sport in ("walking", "hiking")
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
        return DRIVES[self.drive].needs if self.drive in DRIVES else (self.drive,) * (self.drive != "paused")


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


@loop(steps=lambda drives, source, *_: drives.shape[1] * len(source))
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


@loop()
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
    """

    def __init__(self, states: Sequence[State], sport: str) -> None:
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
            filled[name] = _hold(
                values.astype(float), low, high, still if name in EFFORT else never, self._held[name]
            )
        signals = Signals(filled, paused, self._on_foot, self._lags)
        drives = np.array([signals[name] for name in self._drives])
        return _integrate(drives, self._source, self._rates, self._current)

    def fork(self) -> "StateFilter":
        """A copy that can try out a future without changing this one."""
        other = copy(self)
        other._current, other._lags = self._current.copy(), dict(self._lags)
        other._held = {name: held.copy() for name, held in self._held.items()}
        return other
