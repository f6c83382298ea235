"""What an athlete's resting, maximum and threshold values say about their heart rate, before any workout.

They stretch and shift the population's response, hr = gain × typical hr + shift: first from a typical heart-rate
reserve to the athlete's own, and then so that it passes through their threshold. Workouts soon outweigh both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hrlab.workouts import Workout
from hrlab.workouts.sports import ON_FOOT

TYPICAL_RESTING_BPM, TYPICAL_MAX_BPM = 60.0, 190.0
THRESHOLD_RESERVE = 0.85  # the share of the reserve that is in use at threshold
EFFORT_SHARES = np.array([1.0, 0.8])  # of threshold: itself, and an easy effort, as most workouts are
IDLE_SHARE = 0.25  # of the rise from rest to threshold, which moving with no load already costs
STEADY_S = slice(600, 1800)  # a threshold holds for this part of a steady effort
THRESHOLDS = {"power": "threshold_power_w", "speed": "threshold_speed_mps"}


class AthletePrior(NamedTuple):
    """NaN where unknown. As a model's input, it is flattened to one row."""

    gain: Tensor  # (B,)
    shift_bpm: Tensor  # (B,)
    max_bpm: Tensor  # (B,) as given, or as the threshold implies
    steady_bpm: Tensor  # (B,) mean heart rate over `EFFORT_SHARES`
    steady_channels: Tensor  # (B, C) bool, the one channel that the threshold is given in
    steady_states: Tensor  # (B, F) mean states over `EFFORT_SHARES`

    @classmethod
    def unpack(cls, rows: Tensor, n_channels: int) -> "AthletePrior":
        gain, shift, highest, steady = rows[:, :4].unbind(1)
        return cls(gain, shift, highest, steady, rows[:, 4 : 4 + n_channels] > 0, rows[:, 4 + n_channels :])

    def adjust(self, weights: Tensor, one_channel_weights: Tensor) -> Tensor:
        """(B, F) population weights, made this athlete's. The first state is the constant 1."""
        at_steady = self.gain * (one_channel_weights * self.steady_states).sum(1)
        shift = torch.where(self.steady_bpm.isnan(), self.shift_bpm, self.steady_bpm - at_steady)
        return self.gain[:, None] * weights + torch.nn.functional.pad(
            shift[:, None], (0, weights.shape[1] - 1)
        )


def _steady(workout: Workout, channel: str, effort: float) -> Workout:
    values = np.full(STEADY_S.stop, effort, np.float32)
    return Workout(sport=workout.sport, channels={channel: values}, paused=values < 0)


def pack_prior(
    workout: Workout, channels: tuple[str, ...], size: int, features: Callable[[Workout], np.ndarray]
) -> np.ndarray:
    """(4 + C + F,) the fields of `AthletePrior`, from `workout.meta`."""
    known = {key: float(workout.meta.get(key) or np.nan) for key in ("resting_hr", "max_hr", "threshold_hr")}
    resting = known["resting_hr"] if known["resting_hr"] > 0 else TYPICAL_RESTING_BPM
    implied = resting + (known["threshold_hr"] - resting) / THRESHOLD_RESERVE
    highest = next((bpm for bpm in (known["max_hr"], implied) if bpm > resting), TYPICAL_MAX_BPM)
    gain = (highest - resting) / (TYPICAL_MAX_BPM - TYPICAL_RESTING_BPM)
    row = np.zeros(4 + len(channels) + size, np.float32)
    row[:4] = (
        gain,
        resting - gain * TYPICAL_RESTING_BPM,
        highest if highest != TYPICAL_MAX_BPM else known["max_hr"],
        np.nan,
    )

    # A runner's pace says more than their power, which each maker defines differently. A rider's speed says little.
    for channel in ("speed", "power") if workout.sport in ON_FOOT else ("power",):
        if channel in channels and (effort := workout.meta.get(THRESHOLDS[channel])):
            rise = known["threshold_hr"] - resting
            rise = rise if rise > 0 else THRESHOLD_RESERVE * (highest - resting)
            row[3] = resting + rise * (IDLE_SHARE + (1 - IDLE_SHARE) * EFFORT_SHARES.mean())
            row[4 + channels.index(channel)] = 1
            sessions = [features(_steady(workout, channel, effort * share)) for share in EFFORT_SHARES]
            row[-size:] = np.mean([states[STEADY_S] for states in sessions], (0, 1))
            break
    return row
