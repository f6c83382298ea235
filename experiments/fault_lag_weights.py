"""Fit the logistic regression that weighs the signs of a lag, and print its weights for regimes/lag.py.

It sees the benchmark's training rides alone: as recorded, and with each form of lag injected.
Usage: python experiments/fault_lag_weights.py MODEL_DIR [DATA]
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

CLEAN_WEIGHT = 4.0  # against the four injected copies of each ride


def examples(workout, expected):
    """The signs of each candidate, whether it is a lag, and its weight."""
    copies = [
        inject(workout, fault, [len(workout), seed])
        for fault in ("subsequence_lag", "lag")
        for seed in (0, 1)
    ]
    for copy, truth in [(workout, []), *(copy for copy in copies if copy[1])]:
        lagging = covered(truth, len(copy))
        for candidate in candidates(copy.hr, expected):
            is_lag = lagging[candidate.start_s : candidate.end_s].mean() > 0.3
            yield candidate.signs, is_lag, 1.0 if truth else CLEAN_WEIGHT


def fit(rides):
    signs, labels, weights = zip(*(row for ride in rides for row in examples(*ride)), strict=True)
    model = LogisticRegression(max_iter=2000).fit(np.array(signs), labels, weights)
    print(f"WEIGHTS, INTERCEPT = {Signs(*model.coef_[0].round(3).tolist())}, {model.intercept_[0]:.2f}")


if __name__ == "__main__":
    data = Path(sys.argv[2] if len(sys.argv) > 2 else "../shared/data")
    training = set(pd.read_csv(data / "cycling-split.csv").query("split == 'train'")["file"])
    cohort = read_cohort([data / "cycling"])
    followed = load_predictor(sys.argv[1]).follow(
        cohort.select(e for e in cohort.entries if e.file in training)
    )
    fit((workout, profile.expect(workout).hr) for workout, profile in followed)
