"""How often the 90% interval of the expectation for cleaning holds the reading, by what the athlete was doing.

Usage: python experiments/fault_spread.py [DATA]

It is scored on the running benchmark's test runs, outside the findings.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from hrlab.anomalies import Engine
from hrlab.anomalies.findings import covered
from hrlab.prediction import load_predictor
from hrlab.workouts import read_cohort
from hrlab.workouts.splits import listed_splits
from hrlab.workouts.workout import Z90

STANDING_MPS, RUNNING_MPS = 0.5, 1.9

if __name__ == "__main__":
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
    cohort = read_cohort([data / "cohort"])
    splits = listed_splits(cohort.entries, data / "cohort-split.csv")
    errors, inside = defaultdict(list), defaultdict(list)
    for cleaned in Engine(load_predictor()).clean(
        cohort, {name for name in splits if splits[name] == "test"}
    ):
        error, speed = np.abs(cleaned.raw.hr - cleaned.expectation.hr), cleaned.raw.channel("speed")
        sound = np.isfinite(error) & ~covered(cleaned.findings, len(error))
        states = {
            "running": speed >= RUNNING_MPS,
            "walking": (speed >= STANDING_MPS) & (speed < RUNNING_MPS),
            "standing": speed < STANDING_MPS,
            "no speed recorded": np.isnan(speed),
        }
        for name, state in states.items():
            errors[name].append(error[sound & state])
            inside[name].append((error <= Z90 * cleaned.expectation.sd)[sound & state])
    for name in errors:
        error, held = np.concatenate(errors[name]), np.concatenate(inside[name])
        print(
            f"{name}: {len(error) / 3600:.1f} h, mean error {error.mean():.1f} bpm, covered {held.mean():.0%}"
        )
