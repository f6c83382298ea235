"""Seeded, fault-free rides and runs of made-up athletes.

The physiology is deliberately unlike any model's: oxygen uptake follows effort after a dead time, work above
threshold builds a debt, body heat adds drift, and heart rate is a saturating function of their sum.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from hrlab.outputs import write_csv
from hrlab.workouts.channels import SECOND_SENSORS
from hrlab.workouts.cohort import workout_frame
from hrlab.workouts.resample import resample
from hrlab.workouts.signals import lag
from hrlab.workouts.workout import Records, Workout

FIRST_DAY = datetime(2024, 1, 1, 7, tzinfo=UTC)


@dataclass(frozen=True)
class Body:
    """The physiology of a simulated athlete."""

    resting_bpm: float
    max_bpm: float
    threshold_w: float
    threshold_mps: float
    mass_kg: float
    response_s: float
    cadence_rpm: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Body":
        return cls(*rng.uniform([50, 176, 180, 3.0, 58, 22, 80], [68, 198, 310, 4.3, 88, 42, 92]))


def _wander(rng: np.random.Generator, length: int, tau_s: float) -> np.ndarray:
    """Noise of about unit variance that is correlated over `tau_s`."""
    return lag(rng.standard_normal(length), tau_s) * np.sqrt(2 * tau_s)


def _plan(rng: np.random.Generator, length: int) -> np.ndarray:
    """Intensity as a share of threshold: steady, intervals or free, after a warm-up."""
    time = np.arange(length)
    style = rng.choice(["steady", "intervals", "free"])
    if style == "steady":
        plan = rng.uniform(0.6, 0.95) + 0.04 * _wander(rng, length, 200)
    elif style == "intervals":
        work, rest = rng.integers(90, 300), rng.integers(120, 240)
        plan = np.where(time % (work + rest) < work, rng.uniform(0.95, 1.2), rng.uniform(0.2, 0.5))
    else:
        plan = rng.uniform(0.6, 0.8) + 0.17 * _wander(rng, length, 90)
    plan = np.minimum(plan, 0.45 + time / 700).clip(0.15, 1.6)
    for stop in rng.integers(length // 4, length, rng.poisson(1)):
        plan[stop : stop + rng.integers(40, 160)] = 0.0
    return plan


def _heart_rate(rng: np.random.Generator, body: Body, intensity: np.ndarray, air_c: float) -> np.ndarray:
    length, dead_s = len(intensity), 6
    uptake = lag(np.concatenate([np.zeros(dead_s), intensity])[:length], body.response_s)
    debt = lag(np.maximum(intensity - 0.85, 0), 240)
    heat = lag(intensity**2, 2400) * (0.12 + 0.004 * air_c)
    load = 0.12 + 0.85 * uptake + 0.6 * debt + heat + rng.normal(0, 0.03) + 0.015 * _wander(rng, length, 150)
    share = load.clip(0.02) / (1 + load.clip(0.02) ** 5) ** 0.2
    return np.round(
        body.resting_bpm + (body.max_bpm - body.resting_bpm) * share + 0.8 * _wander(rng, length, 6)
    )


def _ride_speed(power: np.ndarray, gradient: np.ndarray, mass_kg: float) -> np.ndarray:
    """The speed at which drag, rolling resistance and gravity use up `power`, by Newton's method."""
    resistance = (mass_kg + 9) * 9.81 * (0.005 + gradient)
    speed = np.full(len(power), 25.0)
    for _ in range(10):
        speed -= (0.2 * speed**3 + resistance * speed - power) / np.maximum(0.6 * speed**2 + resistance, 1)
    return lag(np.where(power > 0, speed.clip(0, 20), 0), 6)


def simulate_records(rng: np.random.Generator, body: Body, sport: str, duration_s: int) -> Records:
    """One 1 Hz ride (`sport="cycling"`) or run."""
    intensity = _plan(rng, duration_s)
    gradient = lag(_wander(rng, duration_s, 120), 20) * rng.uniform(0.005, 0.03)
    air_c = rng.uniform(5, 30)
    if sport == "cycling":
        power = np.round(intensity * body.threshold_w * (1 + 0.1 * _wander(rng, duration_s, 3)).clip(0))
        intensity = power / body.threshold_w
        channels = {"power": power, "speed": _ride_speed(power, gradient, body.mass_kg)}
        cadence = body.cadence_rpm + 14 * (intensity - 0.7) + 3 * _wander(rng, duration_s, 15)
    else:
        flat_mps = body.threshold_mps * intensity**0.8 * (1 + 0.02 * _wander(rng, duration_s, 8))
        channels = {"speed": lag(flat_mps / (1 + 3.5 * gradient).clip(0.7), 3)}
        cadence = np.where(flat_mps > 1.9, 76 + 3 * flat_mps, 56) + 0.8 * _wander(rng, duration_s, 10)
    channels |= {
        "hr": _heart_rate(rng, body, intensity, air_c),
        "cadence": np.where(intensity > 0, np.round(cadence), 0),
        "distance": np.cumsum(channels["speed"]),
        "altitude": 400 + np.cumsum(channels["speed"] * gradient),
        "temperature": np.full(duration_s, round(air_c), float),
    }
    return Records(sport=sport, time_s=np.arange(duration_s, dtype=float), channels=channels)


def simulate(
    n_athletes: int = 4,
    n_workouts: int = 20,
    *,
    seed: int = 0,
    duration_s: tuple[int, int] = (1500, 4500),
    run_share: float = 0.3,
) -> Iterator[Workout]:
    """`n_workouts` for each athlete, in time order. About `run_share` of them are runs, and the rest rides."""
    for number in range(n_athletes):
        rng = np.random.default_rng([seed, number])
        body = Body.draw(rng)
        for index in range(n_workouts):
            sport = "running" if rng.random() < run_share else "cycling"
            records = simulate_records(rng, body, sport, int(rng.integers(*duration_s, endpoint=True)))
            records.athlete = f"sim-{number + 1:02d}"
            records.start = FIRST_DAY + timedelta(days=2 * index, minutes=int(rng.integers(600)))
            records.file = f"{records.athlete}/{records.start:%Y_%m_%d_%H_%M_%S}.csv"
            records.workout_id = records.file.replace("/", "__").removesuffix(".csv")
            records.meta["simulated"] = True
            yield resample(records)


def write_workouts(folder: Path, workouts: Iterable[Workout]) -> None:
    """Write each workout to its `file` under `folder`, without its derived gradient or any second sensor."""
    for workout in workouts:
        write_csv(folder / workout.file, workout_frame(workout.without("gradient", *SECOND_SENSORS)), 2)
