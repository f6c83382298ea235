"""Whether the fitness trend recovers a change planted in simulated athletes: python experiments/fitness_planted.py

Each athlete's threshold grows by a set share over a season, and they train at the same shares of it throughout. So
their heart rates stay as they were, and their power or speed at any fixed heart rate grows by exactly that share.
A quarter of the workouts get a sensor fault, and all are cleaned with the pretrained models.
"""

from dataclasses import replace
from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd

from hrlab.anomalies import Engine, inject_faults
from hrlab.fitness import FitnessSettings
from hrlab.fitness.tracking import athlete_table, measure
from hrlab.fitness.trend import change_of
from hrlab.workouts import resample
from hrlab.workouts.simulate import FIRST_DAY, Body, simulate_records

N_ATHLETES, N_WORKOUTS, DAYS_APART, FAULTY_SHARE = 6, 40, 4, 0.25
GAINS = (0.0, 0.1)


def season(seed, sport, gain, duration_s=(1500, 3600)):
    """The workouts of one athlete whose threshold grows evenly by the share `gain`."""
    rng = np.random.default_rng(seed)
    body = Body.draw(rng)
    for number, factor in enumerate(np.linspace(1, 1 + gain, N_WORKOUTS)):
        today = replace(
            body, threshold_w=factor * body.threshold_w, threshold_mps=factor * body.threshold_mps
        )
        records = simulate_records(rng, today, sport, int(rng.integers(*duration_s)))
        records.athlete, records.workout_id = f"sim-{seed}", f"sim-{seed}-{number}"
        records.start = FIRST_DAY + timedelta(days=DAYS_APART * number)
        yield resample(records)


def fitness_of(cleaned, settings=None):
    """The rows of fitness.csv for one athlete's cleaned workouts, without recoveries."""
    settings = settings or FitnessSettings()
    return athlete_table([measure(each, settings) for each in cleaned], settings)


def scores(table, gain):
    """The truth's shape is known but not its level, so the interval is judged about the mean level."""
    trend, shape = table["effort_trend"], np.linspace(1, 1 + gain, N_WORKOUTS)
    truth = pd.Series(shape * (trend / shape).mean())
    first, last = table.dropna(subset="hr_trend").iloc[[0, -1]].itertuples()
    change = change_of(table, FitnessSettings())
    return {
        "gain found, %": 100 * (last.effort_trend / first.effort_trend - 1),
        "shape inside the interval, %": 100
        * truth.between(table["effort_trend_low"], table["effort_trend_high"])[trend.notna()].mean(),
        "called a clear change, %": 100 * bool(change and change.is_clear),
        "unusual days, %": 100 * table["unusual"].notna().mean(),
    }


if __name__ == "__main__":
    from hrlab.prediction import load_predictor

    engine, rows = Engine(load_predictor()), []
    for seed, (sport, gain, _) in enumerate(product(("running", "cycling"), GAINS, range(N_ATHLETES))):
        workouts = (workout for workout, _ in inject_faults(season(seed, sport, gain), seed, FAULTY_SHARE))
        rows.append(
            {"sport": sport, "planted, %": 100 * gain} | scores(fitness_of(engine.clean(workouts)), gain)
        )
    groups = pd.DataFrame(rows).groupby(["sport", "planted, %"])
    print(f"Simulated: means over {N_ATHLETES} athletes a row")
    print(groups.mean().assign(**{"sd of the gain": groups["gain found, %"].std()}).round(1).to_string())
