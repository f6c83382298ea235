"""Time detection and repair on the benchmark's test rides, after parsing, prediction and warm-up.

Usage: python experiments/fault_speed.py [DATA]
"""

import sys
import time
from pathlib import Path

import pandas as pd

from hrlab.anomalies import RegimeDetector, inject
from hrlab.prediction import load_predictor
from hrlab.workouts import read_cohort

REPEATS = 3


def seconds(detector, workout, expect):
    """The least time spent in the detector, and the time that it spent waiting for the model."""
    timings = []
    for _ in range(REPEATS):
        waits = []

        def timed(changed, waits=waits):
            start = time.perf_counter()
            expectation = expect(changed)
            waits.append(time.perf_counter() - start)
            return expectation

        start = time.perf_counter()
        detector.clean(workout, timed)
        timings.append((time.perf_counter() - start - sum(waits), sum(waits)))
    return min(timings)


if __name__ == "__main__":
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
    splits = pd.read_csv(data / "cycling-split.csv").set_index("file")["split"]
    cohort = read_cohort([data / "cycling"])
    followed = load_predictor().follow(cohort.select(e for e in cohort.entries if e.file in splits))
    rides = [(workout, profile.expect) for workout, profile in followed if splits[workout.file] == "test"]
    faulty = [(inject(workout, "mixed", seed)[0], expect) for seed, (workout, expect) in enumerate(rides)]
    hours = sum(len(workout) for workout, _ in rides) / 3600
    for name, cases in (("as recorded", rides), ("with mixed faults in every ride", faulty)):
        own, model = map(sum, zip(*(seconds(RegimeDetector(), *case) for case in cases), strict=True))
        print(f"{name}: {1000 * own / hours:.1f} ms an hour, and {1000 * model / hours:.1f} ms in the model")
