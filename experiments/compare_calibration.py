"""How often `hrlab compare` finds a difference where there is none, and how often its intervals hold the truth.

    python experiments/compare_calibration.py [TRIALS]

The errors are simulated, with as many test workouts for each athlete as the benchmarks and the public data sets have.
"""

import sys

import numpy as np
import pandas as pd

from hrlab.statistics import error_interval, paired_tests

TEST_WORKOUTS = {  # of each athlete
    "running benchmark": [3] * 2 + [4] * 4 + [5] * 3 + [6] + [7] * 4 + [8] * 10 + [9] * 12,
    "cycling benchmark": [6, 11, 2, 41, 2],
    "six riders": [6, 11, 2, 41, 2, 4],
    "three riders": [2, 3, 12],
    "one runner": [9],
}
TRUE_MEDIAN_BPM = 6.0
LOG_SD = 0.4  # of the workouts' errors, about as on the benchmarks
LEVEL = 0.05


def correlated(rng: np.random.Generator, athletes: np.ndarray, correlation: float) -> np.ndarray:
    """Standard normal values with this correlation within each athlete."""
    own = rng.normal(size=athletes.max() + 1)[athletes]
    return np.sqrt(correlation) * own + np.sqrt(1 - correlation) * rng.normal(size=len(athletes))


def false_positives(sizes: list[int], correlation: float, trials: int) -> dict[str, float]:
    """The share of trials in which each test tells two equally good models apart."""
    rng, athletes = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    index = pd.MultiIndex.from_arrays([athletes, range(len(athletes))], names=["athlete", "workout_id"])
    figures = {  # each trial is a metric of its own
        model: pd.DataFrame(
            {
                n: TRUE_MEDIAN_BPM * np.exp(LOG_SD * correlated(rng, athletes, correlation))
                for n in range(trials)
            },
            index,
        )
        for model in "ab"
    }
    tests = paired_tests(figures, "workout")
    by_athlete = (tests["p_athletes"] < LEVEL).mean() if len(sizes) > 1 else np.nan
    return {"by athlete": by_athlete, "Wilcoxon": (tests["p"] < LEVEL).mean()}


def coverage(sizes: list[int], correlation: float, trials: int) -> float:
    """The share of intervals that hold the true median. With one athlete, that is their own median."""
    rng, athletes = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    clusters = athletes if len(sizes) > 1 else np.arange(len(athletes))
    errors = (
        TRUE_MEDIAN_BPM * np.exp(LOG_SD * correlated(rng, clusters, correlation)) for _ in range(trials)
    )
    ends = [error_interval(np.median, each, clusters) for each in errors]
    return (
        np.nan
        if np.isnan(ends).all()
        else float(np.mean([low <= TRUE_MEDIAN_BPM <= high for low, high in ends]))
    )


def main(trials: int = 1000) -> None:
    rows = [
        {"athletes": name, "correlation": correlation}
        | false_positives(sizes, correlation, trials)
        | {"coverage": coverage(sizes, correlation, trials)}
        for name, sizes in TEST_WORKOUTS.items()
        for correlation in ((0.2, 0.5) if len(sizes) > 1 else (0.0,))
    ]
    print(pd.DataFrame(rows).round(3).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
