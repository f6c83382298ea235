"""How well fitness from an athlete's odd workouts agrees with that from the even ones, beside speed over heart rate.

    python experiments/fitness_agreement.py ../shared/data/cohort/*

Each half is fitted alone. All measures get the same workouts, the same smoother and the same unit: speed over heart
rate is turned into bpm by dividing the fixed speed by it. Rides with power use power in place of speed.
The priors were chosen on the odd-numbered runners, so those are reported apart.
"""

import argparse
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

import hrlab
from hrlab.fitness import FitnessSettings
from hrlab.fitness.effort import MIN_MOVING_MPS
from hrlab.fitness.tracking import athlete_table, measure

MIN_WORKOUTS = 20
SMOOTHING_WORKOUTS = 4.0  # the standard deviation of the Gaussian smoother
OURS, PLAIN, PLAIN_REPAIRED = "hr_at_effort", "speed / recorded HR", "speed / repaired HR"


def ratio(workout, channel):
    effort = workout.channel(channel)
    kept = (
        np.isfinite(workout.hr)
        & ~workout.paused
        & (effort > MIN_MOVING_MPS if channel == "speed" else effort >= 0)
    )
    return effort[kept].mean() / workout.hr[kept].mean()


def halves(cleaned):
    """A row for each workout of the athlete's commonest sport and channel, and a column for each measure, in bpm."""
    settings = FitnessSettings()
    pairs = [(each, measure(each, settings)) for each in cleaned]
    whole = athlete_table([measured for _, measured in pairs], settings).dropna(subset=OURS)
    if whole.empty:
        return whole
    _, rows = max(whole.groupby(["sport", "effort_channel"]), key=lambda group: len(group[1]))
    sport, channel, fixed = rows.iloc[0][["sport", "effort_channel", "reference_effort"]]
    settings = replace(settings, reference_power_w=fixed, reference_speed_mps={sport: fixed})
    pairs, ours = [pairs[number] for number in rows.index], np.empty(len(rows))
    for half in (0, 1):
        ours[half::2] = athlete_table([measured for _, measured in pairs[half::2]], settings)[OURS]
    table = pd.DataFrame(
        {
            OURS: ours,
            PLAIN: [fixed / ratio(each.raw, channel) for each, _ in pairs],
            PLAIN_REPAIRED: [fixed / ratio(each.workout, channel) for each, _ in pairs],
        }
    )
    return table.groupby(table.index // 2).filter(
        lambda two: two[OURS].notna().all()
    )  # the halves still alternate


def agreement(values):
    """Neighbours in `values` come from different halves."""
    order = np.arange(len(values))
    kernel = np.exp(-(((order[:, None] - order) / SMOOTHING_WORKOUTS) ** 2) / 2)
    odd, even = (kernel[:, half::2] @ values[half::2] / kernel[:, half::2].sum(axis=1) for half in (0, 1))
    return {
        "neighbours, bpm apart": np.abs(np.diff(values)).mean(),
        "trends, bpm apart": np.abs(odd - even).mean(),
        "means, bpm apart": abs(values[::2].mean() - values[1::2].mean()),
        "neighbours, r": np.corrcoef(values[1:], values[:-1])[0, 1],
        "trends, r": np.corrcoef(odd, even)[0, 1],
    }


def group_of(athlete):
    if not athlete.startswith("runner-"):
        return "others"
    return "odd-numbered runners" if int(athlete[-1]) % 2 else "even-numbered runners"


def report(cleaned):
    rows = []
    for athlete, own in groupby(cleaned, lambda each: each.raw.athlete):
        if len(table := halves(own)) >= MIN_WORKOUTS:
            rows += [
                {"athlete": athlete, "measure": name} | agreement(table[name].to_numpy()) for name in table
            ]
    scores = pd.DataFrame(rows).set_index(["measure", "athlete"])
    for name, own in [*scores.groupby(lambda key: group_of(key[1])), ("everyone", scores)]:
        medians, gain = own.groupby("measure", sort=False).median(), own.loc[OURS] - own.loc[PLAIN]
        medians.loc["athletes better than on recorded"] = (
            gain * np.where(gain.columns.str.endswith(", r"), 1, -1) > 0
        ).sum()
        print(f"\n{name}: medians over {len(gain)} athletes\n{medians.round(2).to_string()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+", help="each holds the workouts of one athlete")
    folders = parser.parse_args().folders
    report(each for folder in folders for each in hrlab.clean(folder))  # one athlete is in memory at a time
