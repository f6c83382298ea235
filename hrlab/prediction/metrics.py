"""Errors of one workout at 1 Hz, and their summary over many."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from hrlab.workouts.workout import Z90

METRICS = ("mae", "rmse", "mape", "spearman")
ATHLETE_QUANTILES = {"min": 0.0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1.0}


def spearman(a: np.ndarray, b: np.ndarray) -> float:
    """The rank correlation of two series, or NaN if either is constant."""
    if np.ptp(a) == 0 or np.ptp(b) == 0:
        return float("nan")
    return float(np.corrcoef(rankdata(a), rankdata(b))[0, 1])


def score(measured: np.ndarray, expected: np.ndarray, sd: np.ndarray) -> dict[str, float]:
    """Errors over the samples that were measured. MAPE is in percent."""
    known = np.isfinite(measured)
    measured, expected = measured[known], expected[known]
    error = np.abs(measured - expected)
    return {
        "mae": float(error.mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "mape": float(100 * (error / np.abs(measured).clip(1e-6)).mean()),
        "spearman": spearman(measured, expected),
        "coverage_90": float((error <= Z90 * sd[known]).mean()),
        "n_samples": int(known.sum()),
    }


def summarise(scores: pd.DataFrame) -> dict[str, Any]:
    """Mean, median and quartiles over workouts. Coverage counts samples.

    Where the table names athletes, `athlete_mae_*` and `athlete_spearman_*` are the spread of their own medians.
    """
    summary: dict[str, Any] = {"n_workouts": len(scores)}
    for name in METRICS:
        q1, median, q3 = scores[name].quantile([0.25, 0.5, 0.75])
        summary |= {
            f"{name}_mean": scores[name].mean(),
            f"{name}_median": median,
            f"{name}_q1": q1,
            f"{name}_q3": q3,
        }
    for name in ("mae", "spearman") if "athlete" in scores else ():
        by_athlete = scores.groupby("athlete", dropna=False)[name].median()
        summary |= {
            f"athlete_{name}_{label}": by_athlete.quantile(q) for label, q in ATHLETE_QUANTILES.items()
        }
    return summary | {"coverage_90": np.average(scores["coverage_90"], weights=scores["n_samples"])}
