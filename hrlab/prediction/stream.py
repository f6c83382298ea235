"""Expected heart rate while a workout is under way, one sample at a time."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import torch

from hrlab.errors import HrlabError
from hrlab.prediction.batch import Example, collate
from hrlab.prediction.models.kinetic import START_S, AthleteFit, Kinetic
from hrlab.prediction.models.states import Loop, StateFilter, rate_of
from hrlab.prediction.module import UNKNOWN_EFFORT_S
from hrlab.prediction.signals import EXPECTED_BPM, MAX_GAP_S, VALID_HR_BPM, main_effort
from hrlab.workouts import Cohort, Workout
from hrlab.workouts.channels import EFFORT, UNITS
from hrlab.workouts.effort import GRADIENT_WINDOW_S, MIN_RUN_MPS
from hrlab.workouts.model_inputs import require_inputs
from hrlab.workouts.sports import ON_FOOT
from hrlab.workouts.workout import Z90

OFFSET_RATE = rate_of(300)  # today's offset follows the readings of about the last five minutes
GRADIENT_RATE = rate_of(GRADIENT_WINDOW_S / 2)
MAX_STEP_S = 86400
HIGHEST_W, HIGHEST_MPS, HIGHEST_FOOT_MPS = 600.0, 16.0, 6.5  # the efforts that `effort_for` tries
SEARCH_POINTS, SEARCH_ROUNDS = 13, 3


@dataclass(frozen=True)
class Sample:
    """What a stream makes of one moment. `expected` and `sd` owe nothing to today's heart rate."""

    secs: int
    hr: float  # as given, or NaN
    expected: float
    sd: float

    @property
    def residual(self) -> float:
        """How far the reading is above what was expected, in bpm."""
        return self.hr - self.expected

    @property
    def z(self) -> float:
        """The same in standard deviations."""
        return self.residual / self.sd

    @property
    def low(self) -> float:
        """The lower end of the 90% interval, in bpm."""
        return self.expected - Z90 * self.sd

    @property
    def high(self) -> float:
        """The upper end of the 90% interval, in bpm."""
        return self.expected + Z90 * self.sd


class Stream:
    """One workout of one athlete. A channel is used from its first value on. Make one with `Predictor.stream`."""

    def __init__(self, profile: Any, workout: Workout) -> None:
        model = profile.model
        if (
            not isinstance(model, Kinetic)
            or model.settings.target != "hr"
            or model.own_inputs.needs_transforms
        ):
            raise HrlabError("a stream needs a kinetic model of heart rate, whose inputs need no transform")
        require_inputs(model.lacking(workout) - set(model.settings.channels), Cohort([]))
        self._model, self._channels = model, model.settings.channels
        self._workout = replace(workout, channels={}, paused=np.zeros(1, bool), records=None)
        self.unseen_sport = model.never_saw(workout.sport)
        self._fits = self._solve(profile.example(self._workout))
        self._filter = StateFilter(model.states, workout.sport, model.own_inputs.scales)
        self._shift_bpm = model.own_inputs.shift(workout)
        Loop.compile_all()  # now, and not in the middle of the workout
        self._run(self._filter.fork(), {}, 1)
        self._seen: set[str] = set()
        self._secs, self._first_secs, self._blind = -1, math.nan, 0.0
        self._latest = dict.fromkeys([*self._channels, "altitude"], math.nan)
        self._climb_and_run = np.zeros(2)
        self._states = np.zeros((1, len(model.states)), np.float32)
        self._recent = np.zeros(len(model.states) + 1)  # fading sums of the states and of heart rate

    @torch.inference_mode()
    def _solve(self, example: Example) -> dict[frozenset[str], AthleteFit]:
        """The athlete's weights for every set of channels, so that no sample has to wait for a solve."""
        fits = {}
        for present in product((False, True), repeat=len(self._channels)):
            batch = collate([replace(example, present=np.array(present))], self._model.summary_size)
            names = frozenset(name for name, flag in zip(self._channels, present, strict=True) if flag)
            fits[names] = self._model.fit_athlete(batch)
        return fits

    @torch.inference_mode()
    def update(
        self, *, hr: float | None = None, secs: float | None = None, **channels: float | None
    ) -> Sample:
        """Take the next sample: power in W, speed in m/s, cadence, gradient or altitude, and temperature.

        Samples are a second apart, unless `secs` gives each one's time. A gap over 10 s is then a pause.
        """
        if unknown := channels.keys() - UNITS.keys() - set(self._channels):
            raise HrlabError(f"a stream takes no {min(unknown)!r}; give any of {', '.join(self._latest)}")
        values = {name: _number(name, channels.get(name)) for name in self._latest}
        values |= dict.fromkeys(values.keys() & self._model.ignored_channels(self._workout.sport), math.nan)
        reading, step_s = _number("hr", hr), self._step_s(secs)
        if "gradient" in values and math.isnan(values["gradient"]):
            values["gradient"] = self._gradient(values, step_s)
        self._seen |= {
            n for n in self._channels if abs(values[n]) > 0 or (values[n] == 0 and n not in EFFORT)
        }
        if step_s > MAX_GAP_S + 1:
            self._advance({name: 0.0 if name in EFFORT else math.nan for name in values}, step_s - 1, True)
        if step_s:  # a further sample within the same second moves nothing
            self._advance(values, step_s if step_s <= MAX_GAP_S + 1 else 1, False)
            self._latest = values
            if VALID_HR_BPM[0] <= reading <= VALID_HR_BPM[1]:
                rate = 1 - (1 - OFFSET_RATE) ** min(step_s, MAX_GAP_S)
                self._recent += rate * (np.append(self._states, reading) - self._recent)
        return self._sample(reading if reading > 0 else math.nan, step_s)

    def _step_s(self, secs: float | None) -> int:
        if secs is None:
            return 1
        secs = _number("secs", secs)
        first = secs - self._secs - 1 if math.isnan(self._first_secs) else self._first_secs
        if not -0.5 <= secs - first - self._secs <= MAX_STEP_S:
            raise HrlabError(f"secs={secs:g} is not within a day after the last sample; start a new stream")
        self._first_secs = first
        return math.floor(secs - first + 0.5) - self._secs

    def _gradient(self, values: dict[str, float], step_s: int) -> float:
        """From the altitude so far. A file's gradient is centred on each second, so it leads this by 7 s."""
        moved = np.array(
            [values["altitude"] - self._latest["altitude"], values.get("speed", math.nan) * step_s]
        )
        if not 0 < step_s <= MAX_GAP_S + 1 or np.isnan(moved).any():
            return math.nan
        self._climb_and_run += (1 - (1 - GRADIENT_RATE) ** step_s) * (moved / step_s - self._climb_and_run)
        climb, run = self._climb_and_run
        return climb / run if run > MIN_RUN_MPS else 0.0

    def _advance(self, values: dict[str, float], seconds: int, paused: bool) -> None:
        self._states = self._run(self._filter, values, seconds, paused)
        self._secs += seconds

    def _run(
        self, states: StateFilter, values: dict[str, float], seconds: int, paused: bool = False
    ) -> np.ndarray:
        """(1, F) after holding `values` for `seconds`."""
        held = np.array([[values.get(name, math.nan)] for name in self._channels]).repeat(seconds, 1)
        return states.advance(dict(zip(self._channels, held, strict=True)), np.full(seconds, paused))[-1:]

    def _expected(self, fit: AthleteFit, states: np.ndarray) -> float:
        bpm = fit.expected(torch.from_numpy(states[None])).item() + self._shift_bpm
        return min(max(bpm, EXPECTED_BPM[0]), EXPECTED_BPM[1])

    def _sample(self, hr: float, step_s: int) -> Sample:
        model, fit = self._model, self._fits[frozenset(self._seen)]
        used = zip(self._channels, fit.used[0].tolist(), strict=True)
        effort = main_effort([name for name, flag in used if flag], self._workout.sport)
        missing = effort is None or math.isnan(self._latest[effort])
        self._blind += (1 - (1 - rate_of(UNKNOWN_EFFORT_S)) ** step_s) * (missing - self._blind)
        spread = fit.spread(torch.from_numpy(self._states[None]), math.exp(-self._secs / START_S))
        known, blind = (int(fit.n_history), bool(fit.knows_threshold)), self._blind if effort else 1.0
        sd = model.widened(model.sd_scale.item() * spread.item(), self._workout, *known, blind)
        return Sample(self._secs, hr, self._expected(fit, self._states), float(sd))

    def _offset_bpm(self, fit: AthleteFit) -> float:
        """How far recent readings were above expectation, drawn to 0 while there have been few."""
        if not (weight := self._recent[0]):  # the first state is the constant 1
            return 0.0
        means = self._recent / weight
        return weight * (means[-1] - self._expected(fit, means[None, :-1].astype(np.float32)))

    @torch.inference_mode()
    def effort_for(
        self, bpm: float, channel: str | None = None, *, hold_s: int = 300, adapt: bool = True
    ) -> float:
        """The steady power (W) or speed (m/s) that gives `bpm` after `hold_s`, or NaN if none does.

        The gradient stays as it is now. With `adapt`, today's readings so far shift the expectation.
        """
        on_foot = self._workout.sport in ON_FOOT
        efforts = ("speed", "power") if on_foot else ("power", "speed")
        order = [name for name in efforts if name in self._channels]
        channel = channel or min(order, key=lambda name: name not in self._seen, default=None)
        if channel is None or channel not in order or hold_s < 1:
            raise HrlabError(f"effort_for needs hold_s of 1 or more, and a channel among {', '.join(order)}")
        setting = {name: self._latest[name] for name in self._seen if name not in EFFORT}
        fit = self._fits[frozenset({channel, *setting})]
        wanted = bpm - (self._offset_bpm(fit) if adapt else 0.0)

        def reached(effort: float) -> float:
            return self._expected(
                fit, self._run(self._filter.fork(), setting | {channel: effort}, int(hold_s))
            )

        low, high = 0.0, HIGHEST_W if channel == "power" else HIGHEST_FOOT_MPS if on_foot else HIGHEST_MPS
        # A grid, and not bisection, as the response need not rise everywhere. The least effort wins.
        for _ in range(SEARCH_ROUNDS):
            tried = np.linspace(low, high, SEARCH_POINTS)
            enough = next((i for i, effort in enumerate(tried) if reached(effort) >= wanted), 0)
            if not enough:
                return math.nan
            low, high = tried[enough - 1 : enough + 1]
        return float(low + high) / 2


def _number(name: str, value: float | None) -> float:
    try:
        number = math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise HrlabError(f"{name}={value!r} is not a number; give None where it is missing") from None
    return number if math.isfinite(number) else math.nan
