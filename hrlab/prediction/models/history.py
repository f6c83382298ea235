"""What the default model knows of an athlete: their earlier workouts, and before any, their stated values.

Resting, maximum and threshold values stretch the population's rise above rest,
hr = resting + gain × (typical hr − typical resting). The gain makes the response pass through the athlete's
threshold, or else follows their heart-rate reserve. Workouts soon outweigh it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from hrlab.prediction.batch import SPORTS
from hrlab.workouts import Workout
from hrlab.workouts.signals import lag
from hrlab.workouts.sports import ON_FOOT

QUICK_S = 60.0  # changes within about this time are the quick ones
SLOW_WEIGHT, QUICK_WEIGHT = 0.5, 8.0
CALM_BPM_S, CALM_SHARE = 0.6, 0.7  # quick changes count less while heart rate moves faster than this
FIRST_RISE_BPM_S = 1.6  # and at the start, where it always does
TYPICAL_RESTING_BPM, TYPICAL_MAX_BPM = 60.0, 185.0
THRESHOLD_RESERVE = 0.85  # the share of the reserve that is in use at threshold
LIMITS_WEIGHT = 0.5  # resting and maximum values explain about this much of a difference at the same effort
GAIN_LIMITS = (0.4, 2.5)
STEADY_S = slice(600, 1800)  # a threshold holds for this part of a steady effort
THRESHOLDS = {"power": "threshold_power_w", "speed": "threshold_speed_mps"}


def whitened_gram(rows: np.ndarray, step_s: int) -> np.ndarray:
    """The gram of (T, F + 1) states and heart rate, in which quick changes count for more than slow ones.

    A forecast's errors are mostly slow, so quick changes say more of the weights: this is generalised least squares.
    """
    means = rows.mean(0)
    centred = rows - means
    quick = (centred - centred[0]).T
    quick = quick - lag(quick, QUICK_S / step_s)
    rate = np.diff(rows[:, -1], prepend=rows[0, -1] - FIRST_RISE_BPM_S * step_s) / step_s
    quick /= np.sqrt(CALM_SHARE + lag((rate / CALM_BPM_S) ** 2, QUICK_S / step_s))
    quick -= quick.mean(1, keepdims=True)
    spread = SLOW_WEIGHT * (centred.T @ centred) + QUICK_WEIGHT * (quick @ quick.T)
    return np.outer(means, means) + spread / len(rows)


class Scales(nn.Module):
    """Named positive numbers. Weight decay draws each back to the value that it starts from."""

    def __init__(self, **initial: float | Tensor) -> None:
        super().__init__()
        self.change = nn.ParameterDict({k: torch.zeros_like(torch.as_tensor(v)) for k, v in initial.items()})
        for name, value in initial.items():
            self.register_buffer(name, torch.as_tensor(value))

    def __getitem__(self, name: str) -> Tensor:
        return getattr(self, name) * self.change[name].exp()


class Evidence(NamedTuple):
    """The earlier workouts' grams, with what carried over into each taken off its target.

    Only the target's column changes, so it is kept apart, and the large tensor is neither copied nor differentiated.
    """

    grams: Tensor  # (B, K, F + 1, F + 1) as remembered
    target: Tensor  # (B, K, F + 1) in place of their last row and column
    means: Tensor  # (B, K, F + 1) of the states and the target

    @classmethod
    def of(cls, grams: Tensor, shift: Tensor) -> "Evidence":
        """`shift` is (B, K, N): the weights of the first N states in what carried over."""
        size = shift.shape[-1]
        column = grams[:, :, -1] - (grams[:, :, :size] * shift[..., None]).sum(2)
        corner = column[..., -1:] - (column[..., :size] * shift).sum(-1, keepdim=True)
        means = torch.cat([grams[:, :, 0, :-1], column[..., :1]], -1)
        return cls(grams, torch.cat([column[..., :-1], corner], -1), means)

    def total(self, weight: Tensor) -> Tensor:
        """(B, F, F + 1) the states' rows of the sum of grams, under a (B, K) weight."""
        states = (weight[:, None] @ self.grams.flatten(2)).view_as(self.grams[:, 0])[:, :-1, :-1]
        return torch.cat([states, (weight[:, None] @ self.target[..., :-1]).mT], 2)

    @torch.no_grad()
    def errors(self, weights: Tensor) -> Tensor:
        """(B, K) mean squared error that (B, F) `weights` would have made on each workout."""
        row = pad(weights, (0, 1))[:, None]
        square = (row.mT * row).flatten(1)[:, None] @ self.grams.flatten(2).mT
        return ((square - 2 * row @ self.target.mT)[:, 0] + self.target[..., -1]).clamp(min=0)

    @torch.no_grad()
    def offsets(self, weights: Tensor) -> Tensor:
        """(B, K) how far each workout's mean was over that which (B, F) `weights` give."""
        return self.means[..., -1] - (self.means[..., :-1] @ weights[..., None])[..., 0]


class Timescale(nn.Module):
    """One solve: how much each earlier workout counts, and how far each weight may move."""

    def __init__(
        self,
        shape: tuple[int, int],
        unlike: Tensor,
        *,
        workouts: float,
        days: float,
        freedom: float,
        level: float,
        offset: float,
    ) -> None:
        super().__init__()
        self.scales = Scales(
            workouts=workouts,
            days=days,
            freedom=torch.full(shape, freedom),  # (kinds of workout, F)
            level=level,
            gain=level / 100,
            offset=offset,
            unlike=unlike.clone(),
            hour=0.2,
            today=2.0,
        )

    def relevance(self, mask: Tensor, age_days: Tensor, unlike: Tensor) -> Tensor:
        """(B, K), from how long ago each workout was, and the (B, K, N) ways in which it is unlike this one."""
        newer, own = mask.cumsum(1) - 1, self.scales
        faded = newer / own["workouts"] + (age_days / own["days"]).log1p()
        other_hour = own["hour"] * (1 - torch.cos(2 * math.pi * age_days))
        today = 1 + own["today"] * (age_days < 0.25)
        return mask * today * torch.exp(-faded - other_hour - (unlike @ own["unlike"]).log1p())

    def prior(self, room: Tensor, row: Tensor, response: Tensor) -> Tensor:
        """(B, F, F): each weight moves alone by `room`, and together they shift or scale the `response`."""
        own = self.scales
        variance = own["freedom"][row] * room
        variance = torch.cat([own["level"].expand(len(room), 1), variance[:, 1:]], 1)
        return torch.diag_embed(variance) + own["gain"] * response[:, None] * response[..., None]

    def pool(self, evidence: Evidence, weight: Tensor) -> Tensor:
        """(B, F, F + 1) the weighted sum of grams. Each workout's own offset is noise, so its means count for less."""
        offsets = (evidence.means[..., :-1] * weight[..., None]).mT @ evidence.means
        return evidence.total(weight) - offsets / (1 + 1 / self.scales["offset"])


class Variation(nn.Module):
    """For each sport, a correction to the population's least squares, and ways in which weights differ together."""

    DIRECTIONS = 6
    # What a unit of each parameter is worth, for a state's standard deviation.
    CENTRE_BPM, DIRECTION_BPM = 0.5, 0.3

    def __init__(self, size: int) -> None:
        super().__init__()
        self.correction = nn.Parameter(torch.zeros(len(SPORTS), size))
        self.directions = nn.Parameter(torch.randn(len(SPORTS), size, self.DIRECTIONS) / 2)

    def centre(self, sport: Tensor) -> Tensor:
        """(B, F) in bpm for a standard deviation of each state."""
        return self.CENTRE_BPM * self.correction[sport]

    def covariance(self, sport: Tensor, scale: Tensor) -> Tensor:
        """(B, F, F)."""
        directions = self.DIRECTION_BPM * self.directions[sport] * scale[..., None]
        return directions @ directions.mT


class Level(nn.Module):
    """What is left of the latest offsets. Least squares follows a wild one too far, and the rest too little."""

    FADING_DAYS, USUAL_BPM, STEP_BPM = (2.0, 10.0, 60.0), 5.0, 0.7

    def __init__(self) -> None:
        super().__init__()
        self.effect = nn.Parameter(torch.zeros(len(self.FADING_DAYS), 2))

    def forward(self, offsets: Tensor, age_days: Tensor, mask: Tensor) -> Tensor:
        """(B,) bpm, from (B, K) offsets."""
        faded = age_days[:, None] / age_days.new_tensor(self.FADING_DAYS)[:, None]
        weight, size = mask[:, None] * torch.exp(-faded.clamp(0, 30)), offsets / self.USUAL_BPM
        means = weight @ torch.stack([size.tanh(), size], 2) / (weight.sum(2, keepdim=True) + 1)
        return self.STEP_BPM * (means * self.effect).sum((1, 2))


class CarryOver(nn.Module):
    """How the workouts just before shift the level and the warm-up: still warm, tired, or back from a break."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.scales = Scales(warm_hours=1.0, tired_days=3.0)
        self.effect = nn.Parameter(torch.zeros(3, size))

    def forward(self, age_days: Tensor, hours: Tensor, mask: Tensor) -> Tensor:
        """(B, 1 + K, size) for this workout and each earlier one, as a share of the target's spread."""
        starts = pad(age_days, (1, 0))
        rest_days = ((age_days - hours / 24)[:, None] - starts[..., None]).clamp(min=0)
        before = mask[:, None] * torch.ones_like(rest_days[0]).triu()
        work = before * hours[:, None]
        warm = (work * torch.exp(-(24 * rest_days / self.scales["warm_hours"]).clamp(max=30))).sum(2)
        tired = (work * torch.exp(-(rest_days / self.scales["tired_days"]).clamp(max=30))).sum(2)
        lay_off = pad((rest_days * before).diagonal(0, 1, 2), (0, 1)).clamp(max=60)
        return torch.stack([torch.tanh(3 * warm), tired.log1p() / 4, lay_off.log1p() / 8], 2) @ self.effect


class AthletePrior(NamedTuple):
    """NaN where unknown. As a model's input, it is flattened to one row."""

    resting_bpm: Tensor  # (B,)
    gain: Tensor  # (B,) for want of a threshold
    max_bpm: Tensor  # (B,) as given, or as the threshold implies
    threshold_bpm: Tensor  # (B,) where the effort at threshold is known
    threshold_channel: Tensor  # (B, C) bool, the one that this effort is given in
    threshold_states: Tensor  # (B, F) while it is held

    @classmethod
    def unpack(cls, rows: Tensor, n_channels: int) -> "AthletePrior":
        """From the rows that `pack_prior` makes."""
        resting, gain, highest, threshold = rows[:, :4].unbind(1)
        return cls(
            resting, gain, highest, threshold, rows[:, 4 : 4 + n_channels] > 0, rows[:, 4 + n_channels :]
        )

    def adjust(self, weights: Tensor, one_channel_weights: Tensor) -> Tensor:
        """(B, F) population weights, made this athlete's. The first state is the constant 1."""
        typical_bpm = (one_channel_weights * self.threshold_states).sum(1)
        typical_rise = (typical_bpm - TYPICAL_RESTING_BPM).clamp(min=1)
        own_rise = self.threshold_bpm.nan_to_num() - self.resting_bpm
        gain = torch.where(self.threshold_bpm.isnan(), self.gain, own_rise / typical_rise).clamp(*GAIN_LIMITS)
        shift = self.resting_bpm - gain * TYPICAL_RESTING_BPM
        return gain[:, None] * weights + pad(shift[:, None], (0, weights.shape[1] - 1))


def _steady(workout: Workout, channel: str, effort: float) -> Workout:
    values = np.full(STEADY_S.stop, effort, np.float32)
    return Workout(sport=workout.sport, channels={channel: values}, paused=values < 0)


def pack_prior(
    workout: Workout, channels: tuple[str, ...], size: int, features: Callable[[Workout], np.ndarray]
) -> np.ndarray:
    """(4 + C + F,) the fields of `AthletePrior`, from `workout.meta`."""
    known = {key: float(workout.meta.get(key) or np.nan) for key in ("resting_hr", "max_hr", "threshold_hr")}
    resting = known["resting_hr"] if known["resting_hr"] > 0 else TYPICAL_RESTING_BPM
    rise = known["threshold_hr"] - resting
    highest = next(
        (bpm for bpm in (known["max_hr"], resting + rise / THRESHOLD_RESERVE) if bpm > resting), np.nan
    )
    reserve = (highest if highest > 0 else TYPICAL_MAX_BPM) - resting
    typical_reserve = TYPICAL_MAX_BPM - TYPICAL_RESTING_BPM

    row = np.zeros(4 + len(channels) + size, np.float32)
    row[0] = TYPICAL_RESTING_BPM + LIMITS_WEIGHT * (resting - TYPICAL_RESTING_BPM)
    row[1:4] = 1 + LIMITS_WEIGHT * (reserve / typical_reserve - 1), highest, np.nan
    # A runner's pace says more than their power, which each maker defines differently. A rider's speed says little.
    for channel in ("speed", "power") if workout.sport in ON_FOOT else ("power",):
        if channel in channels and (effort := workout.meta.get(THRESHOLDS[channel])):
            row[0], row[3] = resting, resting + (rise if rise > 0 else THRESHOLD_RESERVE * reserve)
            row[4 + channels.index(channel)] = 1
            row[-size:] = features(_steady(workout, channel, effort))[STEADY_S].mean(0)
            break
    return row
