import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from hrlab.anomalies.signals import low_pass, wander
from hrlab.workouts import Expectation, Workout


def response(power):
    return 80 + 0.3 * low_pass(np.append(0, np.nan_to_num(power, nan=200)), 35)[1:]


@pytest.fixture(scope="session")
def make_ride():
    """A 40-minute interval session, and a model of it that is off by `bias_bpm` and a wandering error."""

    def make(seed=0, bias_bpm=5.0, sport="cycling", **facts):
        rng, time = np.random.default_rng(seed), np.arange(2400)
        power = np.round(np.where(time % 600 < 300, 150, 250) + 8 * wander(rng, len(time), 3))
        error = gaussian_filter1d(2.5 * wander(rng, len(time), 40), 1.5)
        channels = {
            "hr": np.round(response(power) + bias_bpm + error),
            "power": power,
            "cadence": np.round(90 + 2 * wander(rng, len(time), 8)),
            "speed": power ** (1 / 3) * 1.5,
        }
        channels = {name: values.astype(np.float32) for name, values in channels.items()}
        known = {"channels": ("power", "cadence", "speed"), "n_history": 20, "athlete_mean_hr": 140.0} | facts

        def expect(workout):
            from_speed = response((workout.channel("speed") / 1.5) ** 3)
            return Expectation(
                response(workout.channel("power")), np.full(len(time), 7.0), from_speed, **known
            )

        return Workout(sport=sport, channels=channels, paused=np.zeros(len(time), bool)), expect

    return make


@pytest.fixture(scope="session")
def spoil():
    """A copy of a workout with `change` applied to one span of one channel."""

    def spoiled(workout, start, end, change, channel="hr"):
        values = workout.channel(channel).copy()
        values[start:end] = change(values[start:end])
        return workout.with_channels(**{channel: values})

    return spoiled
