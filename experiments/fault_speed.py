"""Time cleaning on one core, without reading and writing.

Usage: python experiments/fault_speed.py [DATA]
"""

import sys
import time
from pathlib import Path

import torch

from hrlab.anomalies import Engine
from hrlab.prediction import load_predictor
from hrlab.workouts import read_cohort

ATHLETES = ("rider-02", "runner-03", "runner-09", "runner-15")

if __name__ == "__main__":
    torch.set_num_threads(1)
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
    workouts, engine = (
        list(read_cohort([data / "cohort" / name for name in ATHLETES])),
        Engine(load_predictor()),
    )
    list(engine.clean(workouts[:2]))  # compiles and loads
    start = time.process_time()
    hours = sum(len(cleaned.raw) for cleaned in engine.clean(workouts)) / 3600
    print(
        f"{1000 * (time.process_time() - start) / hours:.0f} ms for an hour of recording, over {hours:.0f} hours"
    )
