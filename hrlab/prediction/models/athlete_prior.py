"""What an athlete's resting, maximum and threshold values say about their heart rate, before any workout.

They stretch the population's rise above rest, hr = resting + gain × (typical hr − typical resting). The gain makes
the response pass through the athlete's threshold, or else follows their heart-rate reserve. Workouts soon outweigh it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hrlab.workouts import Workout
from hrlab.workouts.sports import ON_FOOT

TYPICAL_RESTING_BPM, TYPICAL_MAX_BPM = 60.0, 185.0
THRESHOLD_RESERVE = 0.85  # the share of the reserve that is in use at threshold
LIMITS_WEIGHT = 0.5  # resting and maximum values explain about this much of a difference at the same effort
GAIN_LIMITS = (0.4, 2.5)
STEADY_S = slice(600, 1800)  # a threshold holds for this part of a steady effort
THRESHOLDS = {"power": "threshold_power_w", "speed": "threshold_speed_mps"}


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
        typical_rise = ((one_channel_weights * self.threshold_states).sum(1) - TYPICAL_RESTING_BPM).clamp(
            min=1
        )
        own_rise = self.threshold_bpm.nan_to_num() - self.resting_bpm
        gain = torch.where(self.threshold_bpm.isnan(), self.gain, own_rise / typical_rise).clamp(*GAIN_LIMITS)
        shift = self.resting_bpm - gain * TYPICAL_RESTING_BPM
        return gain[:, None] * weights + torch.nn.functional.pad(shift[:, None], (0, weights.shape[1] - 1))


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
    reserve, typical_reserve = (
        (highest if highest > 0 else TYPICAL_MAX_BPM) - resting,
        TYPICAL_MAX_BPM - TYPICAL_RESTING_BPM,
    )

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
