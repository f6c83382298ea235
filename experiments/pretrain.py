"""Rebuild the pretrained models from the open recordings: python experiments/pretrain.py [DATA]"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytorch_lightning as pl

from hrlab.datamodules.selection import Select
from hrlab.datamodules.workouts import WorkoutDataModule
from hrlab.prediction.models import Kinetic
from hrlab.prediction.predictor import PRETRAINED
from hrlab.prediction.storage import save_model
from hrlab.prediction.train import train_model
from hrlab.training.fit import Fitter
from hrlab.workouts import read_cohort

data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
benchmark_test = set(pd.read_csv(data / "cycling-split.csv").query("split == 'test'")["file"])

for sport in ("cycling", "running"):
    pl.seed_everything(0, verbose=False)
    cohort = read_cohort(data / sport)
    cohort = cohort.select(entry for entry in cohort.entries if entry.file not in benchmark_test)
    model = Kinetic()
    select = Select(min_duration_s=900, max_duration_s=4 * 3600, sports=(sport,))
    workouts = WorkoutDataModule(cohort, model, [select], fractions=(0.85, 0.15, 0.0))
    with tempfile.TemporaryDirectory() as scratch:
        metrics = train_model(model, workouts, Fitter(Path(scratch)))
    print(
        f"{sport}: {len(model.athletes)} athletes, {metrics['train']['n_workouts']} workouts to train and "
        f"{metrics['val']['n_workouts']} to validate, median validation MAE {metrics['val']['mae_median']:.2f} bpm"
    )
    model.set_athletes([])  # everyone is a stranger to a pretrained model, which remembers no workout
    save_model(PRETRAINED / sport, model, [sport], {})
