"""Workouts as tables and CSV files that hrlab reads back."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.outputs import write_csv
from hrlab.workouts.workout import SECOND_SENSORS, UNITS, Workout


def workout_frame(workout: Workout) -> pd.DataFrame:
    """`secs`, `sport` and the channels in hrlab's units, for each second outside the pauses."""
    channels = {
        name: workout.channels[name] for name in (*UNITS, *SECOND_SENSORS) if name in workout.channels
    }
    table = pd.DataFrame({"secs": np.arange(len(workout)), "sport": workout.sport} | channels)
    return table[~workout.paused].reset_index(drop=True)


def write_workouts(folder: Path, workouts: Iterable[Workout]) -> None:
    """Write each workout to its `file` under `folder`, without its derived gradient or any second sensor."""
    for workout in workouts:
        write_csv(folder / workout.file, workout_frame(workout.without("gradient", *SECOND_SENSORS)), 2)
