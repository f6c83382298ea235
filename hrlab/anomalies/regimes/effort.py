"""How far effort can be believed: channels that contradict each other or never change, and rests."""

from dataclasses import replace

import numpy as np

from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, low_pass, rhythm, typical
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import spans
from hrlab.workouts.sports import ON_FOOT, RUN_MPS, STEP_RPM
from hrlab.workouts.workout import Z90

STILL_BELOW = {"power": 20.0, "cadence": MIN_RHYTHM_RPM, "speed": 0.5}  # W, rpm and m/s
RESTING_BPM = 55.0  # the low end of what to expect of a person who sits or stands
SETTLING_S = 120.0  # the time constant with which a stop becomes a rest
MIN_CHANGE = 0.01  # of its level: a channel that moves by less says nothing of any one moment


def _lasting(mask: np.ndarray) -> list[list[int]]:
    """The runs of `mask` that last long enough to move a heart."""
    return [run for run in spans(mask).tolist() if run[1] - run[0] > HEART_S]


def without_false_stops(workout: Workout) -> Workout:
    """A runner's speed or cadence is unknown where it stands still and the other runs on. Sensors fail to zero."""
    if workout.sport not in ON_FOOT:
        return workout
    running = {"speed": rhythm(workout) >= STEP_RPM, "cadence": workout.channel("speed") >= RUN_MPS[0]}
    for name, by_the_other in running.items():
        for start, end in _lasting(by_the_other & (workout.channel(name) < STILL_BELOW[name])):
            workout = workout.with_channels(**{name: workout.channel(name).copy()})
            workout.channels[name][start:end] = np.nan
    return workout


def rest_depth(workout: Workout) -> np.ndarray:
    """(T,) 0 at work, and rising to 1 over some minutes without effort."""
    is_low, is_working = np.zeros(len(workout), bool), np.zeros(len(workout), bool)
    for name in workout.channels.keys() & STILL_BELOW:
        if (works := workout.channels[name] >= STILL_BELOW[name]).any():
            is_low |= workout.channels[name] < STILL_BELOW[name]
            is_working |= works
    depth = np.zeros(len(workout), np.float32)
    for start, end in _lasting(workout.paused | (is_low & ~is_working)):
        # Before the recording began, the person may have been still for any time.
        depth[start:end] = -np.expm1(-np.arange(end - start) / SETTLING_S) if start else 1
    depth[workout.paused] = 0  # the models know how a heart comes out of a pause
    return depth


def allowing_rest(workout: Workout, expectation: Expectation) -> Expectation:
    """`expectation`, with its 90% interval stretched down to a resting heart rate after minutes without effort.

    The models learned from the short stops of runs and rides, in which the heart stays raised.
    """
    if not (depth := rest_depth(workout)).any():
        return expectation
    hr, sd = expectation.hr, expectation.sd
    reach_bpm = low_pass(depth, HEART_S).astype(np.float32) * (hr - Z90 * sd - RESTING_BPM).clip(min=0)
    return replace(expectation, hr=hr - reach_bpm / 2, sd=sd + reach_bpm / (2 * Z90))


def for_network(workout: Workout, expectation: Expectation) -> Expectation:
    """The expectation as far as it is evidence against the reading.

    Effort that never changes counts as none. Without effort, only a run or a ride has a usual level, so any other
    workout is expected at its own.
    """
    recorded = (workout.channel(name)[~workout.paused] for name in STILL_BELOW.keys() & expectation.channels)
    known = (values[np.isfinite(values)] for values in recorded)
    if expectation.follows_effort and any(len(v) and np.ptp(v) > MIN_CHANGE * v.max() for v in known):
        return expectation
    if workout.sport in ("running", "cycling"):
        return replace(expectation, channels=())
    own_level = expectation.hr + typical(workout.hr - expectation.hr, 0.0)
    return replace(expectation, hr=own_level, channels=(), n_history=0)
