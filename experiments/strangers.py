"""The default model on athletes that it never saw: python experiments/strangers.py [DATA]

Leaves out each benchmark athlete in turn, and predicts their test rides from a few earlier rides alone.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytorch_lightning as pl

from hrlab.datamodules.workouts import WorkoutDataModule
from hrlab.prediction import load_predictor
from hrlab.prediction.metrics import score
from hrlab.prediction.models import Kinetic
from hrlab.prediction.signals import target_signal
from hrlab.prediction.train import train_model
from hrlab.training.fit import Fitter
from hrlab.workouts import Cohort, read_cohort

SEEDS, EARLIER = (0, 1, 2), (10, 3, 1, 0)
data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
split = pd.read_csv(data / "cycling-split.csv").set_index("file")["split"]
cohort = read_cohort(data / "cycling")
cohort = cohort.select(entry for entry in cohort.entries if entry.file in split)


def train(athletes: Cohort, seed: int, out: Path) -> Path:
    pl.seed_everything(seed, verbose=False)
    model = Kinetic()
    workouts = WorkoutDataModule(athletes, model, seed=seed, split_file=str(data / "cycling-split.csv"))
    train_model(model, workouts, Fitter(out))
    return out


rows = []
for seed in SEEDS:
    with tempfile.TemporaryDirectory() as scratch:
        known = pd.read_csv(train(cohort, seed, Path(scratch, "all")) / "per_workout.csv").query(
            "split == 'test'"
        )
        rows += known.assign(seed=seed, case="trained on the athlete").to_dict("records")
        for athlete in known["athlete"].unique():
            others = cohort.select(entry for entry in cohort.entries if entry.athlete != athlete)
            predictor = load_predictor(train(others, seed, Path(scratch, athlete)))
            rides = list(cohort.select(entry for entry in cohort.entries if entry.athlete == athlete))
            for i in np.flatnonzero([split[ride.file] == "test" for ride in rides]):
                for count in EARLIER:
                    expected = predictor.profile(rides[i], rides[max(0, i - count) : i]).expect(rides[i])
                    errors = score(target_signal(rides[i]), expected.hr, expected.sd)
                    rows.append(
                        errors
                        | {"seed": seed, "athlete": athlete, "case": f"left out, {count} earlier rides"}
                    )

scores = pd.DataFrame(rows)
table = scores.groupby(["case", "seed"], sort=False).agg(
    {"mae": "median", "spearman": "median", "coverage_90": "mean"}
)
print(table.groupby("case", sort=False).mean().round(3).to_string())
print(scores.pivot_table("mae", "case", "athlete", "median", sort=False).round(2).to_string())
