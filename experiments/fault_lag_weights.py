"""Fit the logistic regression that weighs the signs of a lag, and print its weights for regimes/lag.py.

It sees each workout as recorded, taken to have no lag, and with lags injected. The benchmark's validation and
test rides are left out. Usage: python experiments/fault_lag_weights.py MODEL_DIR [DATA]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from hrlab.anomalies import inject
from hrlab.anomalies.findings import covered
from hrlab.anomalies.regimes.lag import Signs, candidates
from hrlab.prediction import load_predictor
from hrlab.workouts import read_cohort

CLEAN_WEIGHT = 2.0


def examples(workout, expected):
    """The signs of each candidate, whether it is a lag, and its weight."""
    for candidate in candidates(workout.hr, expected):
        yield candidate.signs, False, CLEAN_WEIGHT
    for fault in ("subsequence_lag", "lag"):
        copy, truth = inject(workout, fault, len(workout))
        lagging = covered(truth, len(copy))
        for candidate in candidates(copy.hr, expected) if truth else []:
            if lagging[candidate.start_s : candidate.end_s].mean() > 0.5:
                yield candidate.signs, True, 1.0


def fit(cases):
    rows = [row for workout, e in cases if e.channels for row in examples(workout, e.hr)]
    signs, labels, weights = zip(*rows, strict=True)
    model = LogisticRegression(solver="newton-cholesky").fit(np.array(signs), labels, weights)
    print(f"WEIGHTS, INTERCEPT = {Signs(*model.coef_[0].round(3).tolist())}, {model.intercept_[0]:.2f}")


if __name__ == "__main__":
    data = Path(sys.argv[2] if len(sys.argv) > 2 else "../shared/data")
    held_out = set(pd.read_csv(data / "cycling-split.csv").query("split != 'train'")["file"])
    predictor = load_predictor(sys.argv[1])
    fit(
        (workout, profile.expect(workout))
        for sport in ("cycling", "running")
        for workout, profile in predictor.follow(read_cohort([data / sport]))
        if workout.has("hr") and workout.file not in held_out
    )
