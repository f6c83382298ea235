"""`ode_reduced` on a simulated cohort of the thesis's size: python experiments/cohort_scale.py

Writes the cohort as Parquet files (about 6 GB of temporary space with the cache), and runs `hrlab train` on it.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from hrlab.workouts.simulate import simulate

WORKOUTS, ATHLETES, MEAN_S, EPOCHS = 21_218, 1_435, 4_025, 2


def write_athlete(folder: Path, number: int, count: int) -> None:
    (folder / f"a{number}").mkdir(parents=True)
    for workout in simulate(1, count, seed=number, duration_s=(900, 2 * MEAN_S - 900), run_share=0):
        columns = {name: workout.channel(name) for name in ("hr", "power", "cadence")}
        columns |= {"spd_mps": workout.channel("speed"), "grade_perc": 100 * workout.channel("gradient")}
        path = folder / f"a{number}" / Path(workout.file).with_suffix(".parquet").name
        pd.DataFrame({"secs": np.arange(len(workout))} | columns).to_parquet(path, use_dictionary=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        data, out = Path(scratch, "data"), Path(scratch, "out")
        counts = map(len, np.array_split(range(WORKOUTS), ATHLETES))
        joblib.Parallel(-1)(joblib.delayed(write_athlete)(data, *pair) for pair in enumerate(counts))
        settings = "model=ode_reduced", f"model.max_epochs={EPOCHS}", f"read.cache_dir={scratch}/cache"
        started = time.perf_counter()
        job = subprocess.Popen([sys.executable, "-m", "hrlab", "train", data, *settings, f"out={out}"])
        _, status, usage = os.wait4(job.pid, 0)
        if status:
            sys.exit("training failed")
        metrics = json.loads((out / "metrics.json").read_text())
    print(f"Simulated workouts: {sum(metrics[split]['n_workouts'] for split in ('train', 'val', 'test'))}")
    print(f"An epoch, with validation: {metrics['train_s'] / metrics['epochs']:.0f} s")
    print(f"Batched inference: {metrics['inference_ms']:.2f} ms a workout")
    print(f"Whole command: {time.perf_counter() - started:.0f} s, peak memory {usage.ru_maxrss / 1e6:.2f} GB")
