"""Rebuild the pretrained models from the open recordings: python experiments/pretrain.py [DATA]

Each athlete's test workouts, and everything after the first of them, are left out. So is everyone in paired/.
"""

import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytorch_lightning as pl

from hrlab.anomalies import Engine, mask_faults
from hrlab.datamodules.selection import Select
from hrlab.datamodules.workouts import WorkoutDataModule
from hrlab.prediction import load_predictor
from hrlab.prediction.models import Kinetic
from hrlab.prediction.predictor import PRETRAINED, PRETRAINED_FOR
from hrlab.prediction.signals import mask_heart_rate
from hrlab.prediction.storage import Trained, save_model
from hrlab.prediction.train import calibrate, train_model
from hrlab.training.fit import Fitter
from hrlab.workouts import Cohort, Entry, Workout, read_cohort
from hrlab.workouts.effort import MIN_RUN_MPS
from hrlab.workouts.splits import split_in_time
from hrlab.workouts.sports import typical

SPLIT_FILES = {"cohort": "cohort-split.csv", "cycling": "cycling-split.csv", "running": None}
IN_PAIRED = ("runner-16",)  # person-b, on whom the fault detector is scored
SELECT = Select(min_duration_s=600, max_duration_s=4 * 3600)
HIKE_MPS = 1.6
RUNNING_EPOCHS = 3  # one more than the default for so many runs, since time matters less here
MAX_WORKOUTS = (
    120  # an athlete's latest, so that one with hundreds does not decide how everyone's are weighed
)


def read_everyone(data: Path) -> tuple[Cohort, set[str]]:
    """All recordings, and the ids of the test workouts: a benchmark's, or else an athlete's last 15%."""
    entries, test = [], set()
    for folder, split_file in SPLIT_FILES.items():
        own = [e for e in read_cohort(data / folder).entries if not e.duplicate_of]
        listed = pd.read_csv(data / split_file).set_index("file")["split"] if split_file else pd.Series()
        in_benchmark = {e.athlete for e in own if e.file in listed}
        in_time = split_in_time([(e.athlete, e.sport) for e in own])
        for entry, split in zip(own, in_time, strict=True):
            if (listed.get(entry.file) if entry.athlete in in_benchmark else split) == "test":
                test.add(entry.workout_id)
        entries += own
    return Cohort(entries), test


def before_test(cohort: Cohort, test: set[str]) -> Cohort:
    groups: dict[tuple[str, str], list[Entry]] = {}
    reached = set()
    for entry in cohort.entries:
        key = entry.athlete, entry.sport
        if entry.workout_id in test:
            reached.add(key)
        if key not in reached and entry.athlete not in IN_PAIRED and entry.n_valid_hr:
            groups.setdefault(key, []).append(entry)
    kept = {entry.workout_id for group in groups.values() for entry in group[-MAX_WORKOUTS:]}
    return cohort.select(entry for entry in cohort.entries if entry.workout_id in kept)


def find_faults(cohort: Cohort) -> dict[str, np.ndarray]:
    """For each workout, (T,) bool: the seconds in which heart rate or power is faulty."""
    faults = {}
    for cleaned in Engine(load_predictor()).clean(cohort):
        raw, sound = cleaned.raw, mask_faults(cleaned)
        bad_power = np.isfinite(raw.channel("power")) & (raw.channel("power") != sound.channel("power"))
        faults[raw.workout_id] = (np.isfinite(raw.hr) & np.isnan(sound.hr)) | bad_power
    return faults


def like_walks(cohort: Cohort) -> set[str]:
    """The ids of runs that stand in for walks: the hikes among them, and each runner's latest.

    Two walkers, who stroll on the flat, do not show how far people differ or what a hill or a jog costs.
    """
    runs = cohort.select(entry for entry in cohort.entries if entry.sport == "running")
    hikes = {run.workout_id for run in runs if 0 < typical(run.channel("speed"), MIN_RUN_MPS) < HIKE_MPS}
    return hikes | {*{entry.athlete: entry.workout_id for entry in runs.entries}.values()}


def sports_of(model: str) -> list[str]:
    return [sport for sport, own in PRETRAINED_FOR.items() if own == model]


def pretrain(cohort: Cohort, sports: Sequence[str], faults: Mapping[str, np.ndarray], folder: Path) -> None:
    def masked(workout: Workout) -> Workout:
        return mask_heart_rate(workout, faults.get(workout.workout_id, np.zeros(len(workout), bool)))

    pl.seed_everything(0, verbose=False)
    borrowed = like_walks(cohort) if "walking" in sports else set()
    own = cohort.select(entry for entry in cohort.entries if entry.sport in sports)
    extra = [replace(entry, sport="hiking") for entry in cohort.entries if entry.workout_id in borrowed]
    model = Kinetic(max_epochs=RUNNING_EPOCHS if "running" in sports else None)
    sound = WorkoutDataModule(
        cohort.select(own.entries + extra), model, [masked, SELECT], fractions=(1, 0, 0)
    )
    with tempfile.TemporaryDirectory() as scratch:
        metrics = train_model(model, sound, Fitter(Path(scratch), {"accelerator": "cpu"}))
    print(f"{folder.name}: {len(model.athletes)} athletes, {metrics['train']['n_workouts']} workouts")

    # A user compares the interval with what was recorded, so that is what it has to cover.
    recorded = WorkoutDataModule(own, model, [SELECT], fractions=(0.5, 0.5, 0.0))
    recorded.setup()
    calibrate(model, recorded)
    model.set_athletes([])  # everyone is a stranger to a pretrained model, which remembers no workout
    save_model(folder, Trained(model))


if __name__ == "__main__":
    known = before_test(*read_everyone(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")))
    found = find_faults(known)
    print(f"{np.concatenate([*found.values()]).mean():.1%} of seconds are masked")
    for name in dict.fromkeys(PRETRAINED_FOR.values()):
        pretrain(known, sports_of(name), found, PRETRAINED / name)
