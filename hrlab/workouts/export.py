"""Write workouts as CSV files that hrlab reads back."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.outputs import write_csv
from hrlab.workouts.workout import UNITS, Workout


def write_workouts(folder: Path, workouts: Iterable[Workout]) -> None:
    """Write each workout to its `file` under `folder`, without its pauses and its derived gradient."""
    for workout in workouts:
        channels = {name: workout.channels[name] for name in UNITS if name in workout.channels}
        table = pd.DataFrame({"secs": np.arange(len(workout)), "sport": workout.sport} | channels)
        write_csv(folder / workout.file, table[~workout.paused].drop(columns="gradient", errors="ignore"), 2)
