"""Where effort says little about heart rate: while a person rests, walks or is carried."""

from dataclasses import replace

import numpy as np

from hrlab.anomalies.findings import Expect
from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.signals import MIN_RHYTHM_RPM, low_pass, rhythm
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import spans
from hrlab.workouts.sports import ON_FOOT, RUN_MPS, STEP_RPM
from hrlab.workouts.workout import Z90

STILL_BELOW = {"power": 20.0, "cadence": MIN_RHYTHM_RPM, "speed": 0.5}  # W, rpm and m/s
RESTING_BPM = 55.0  # the low end of what to expect of a person who sits or stands
SETTLING_S = 120.0  # the time constant with which a stop becomes a rest
MAX_FOOT_MPS = 6.5  # a higher speed that lasts is that of a vehicle, or of a wrong position


def resting(workout: Workout) -> np.ndarray:
    """(T,) from 0 at work to 1 after minutes without effort. It fades as fast as a heart answers new effort."""
    is_low, is_working = np.zeros(len(workout), bool), np.zeros(len(workout), bool)
    for name in workout.channels.keys() & STILL_BELOW:
        works = workout.channels[name] >= STILL_BELOW[name]
        if works.any():
            is_low |= workout.channels[name] < STILL_BELOW[name]
            is_working |= works
    depth = np.zeros(len(workout), np.float32)
    stops = spans(workout.paused | (is_low & ~is_working))
    for start, end in stops[stops[:, 1] - stops[:, 0] > HEART_S].tolist():  # a briefer stop is no rest
        # Before the recording began, the person may have been still for any time.
        depth[start:end] = -np.expm1(-np.arange(end - start) / SETTLING_S) if start else 1
    depth[workout.paused] = 0  # the models know how a heart comes out of a pause
    return low_pass(depth, HEART_S).astype(np.float32) if depth.any() else depth


def allowing_rest(expect: Expect) -> Expect:
    """`expect`, with its 90% interval stretched down to a resting heart rate after minutes without effort.

    The models learned from the short stops of runs and rides, in which the heart stays raised.
    """

    def widened(workout: Workout) -> Expectation:
        usual = expect(workout)
        reach_bpm = resting(workout) * (usual.hr - Z90 * usual.sd - RESTING_BPM).clip(min=0)
        return replace(usual, hr=usual.hr - reach_bpm / 2, sd=usual.sd + reach_bpm / (2 * Z90))

    return widened


def is_light_work(workout: Workout) -> np.ndarray:
    """(T,) bool: where a person on foot walks or is carried, which may not raise the heart at all."""
    if workout.sport not in ON_FOOT:
        return np.zeros(len(workout), bool)
    speed, steps = workout.channel("speed"), rhythm(workout)
    is_running = (speed >= RUN_MPS[0]) | (steps >= STEP_RPM)
    return (speed > MAX_FOOT_MPS) | (np.isfinite(np.fmax(speed, steps)) & ~is_running)
