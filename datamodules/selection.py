"""Transforms that choose the workouts worth training on."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from hrlab.config import component
from hrlab.prediction.signals import has_channel, target_signal
from hrlab.workouts import Rejected, Workout
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.signals import fill_gaps, spans


def _require_between(what: str, value: float, low: float, high: float | None, unit: str) -> None:
    if value < low:
        raise Rejected(f"{what} of {value:.0f} {unit} is under {low:g}")
    if high is not None and value > high:
        raise Rejected(f"{what} of {value:.0f} {unit} is over {high:g}")


@component
class Select:
    """Keep workouts with heart rate and effort, of a plausible length and level."""

    stateless: ClassVar[bool] = True
    min_duration_s: float = 300.0  # a shorter workout is left out
    max_duration_s: float | None = None  # a longer workout is left out; null: none is
    min_mean_hr_bpm: float = 45.0  # a workout with a lower mean is left out
    max_mean_hr_bpm: float = 215.0  # a workout with a higher mean is left out
    min_distance_m: float = 0.0  # a workout that covers less is left out
    sports: tuple[str, ...] = ()  # the sports to train on; empty: any

    def __call__(self, workout: Workout) -> Workout:
        if self.sports and workout.sport not in self.sports:
            raise Rejected(f"the sport is {workout.sport}")
        hr = target_signal(workout)
        if np.isnan(hr).all():
            raise Rejected("no heart rate")
        if not any(has_channel(workout, name) for name in EFFORT):
            raise Rejected("no power, speed or cadence")
        _require_between("duration", len(workout) - 1, self.min_duration_s, self.max_duration_s, "s")
        _require_between(
            "mean heart rate", float(np.nanmean(hr)), self.min_mean_hr_bpm, self.max_mean_hr_bpm, "bpm"
        )
        _require_between(
            "distance", float(np.nansum(workout.channel("speed"))), self.min_distance_m, None, "m"
        )
        return workout


@component
class RequireComplete:
    """Trim to where all of `channels` are recorded, bridge short gaps, and drop a workout with a longer one."""

    stateless: ClassVar[bool] = True
    only_repairs: ClassVar[bool] = True
    channels: tuple[str, ...] = ("hr", "power", "cadence", "speed")  # that a workout must have
    max_gap_s: float = 10.0  # a workout with a longer gap is left out

    def __call__(self, workout: Workout) -> Workout:
        for name in self.channels:
            if not workout.has(name):
                raise Rejected(f"no {name}")
        complete = np.isfinite([workout.channels[name] for name in self.channels]).all(0) & ~workout.paused
        if not complete.any():
            raise Rejected("the channels never overlap")
        kept = slice(int(complete.argmax()), len(complete) - int(complete[::-1].argmax()))
        _require_between("gap", np.diff(spans(~complete[kept])).max(initial=0), 0, self.max_gap_s, "s")
        channels = {
            name: fill_gaps(values[kept], self.max_gap_s) for name, values in workout.channels.items()
        }
        return replace(workout, channels=channels, paused=workout.paused[kept])
