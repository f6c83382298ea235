"""The commands' jobs in memory. Each takes a path or a DataFrame, and needs no output folder."""

from hrlab.api.checking import Verdicts, check
from hrlab.api.cleaning import CleanedWorkouts, clean
from hrlab.api.predicting import Predictions, predict
from hrlab.api.reading import Workouts, read
from hrlab.api.recovering import RecoveryIntervals, recoveries

__all__ = [
    "CleanedWorkouts",
    "Predictions",
    "RecoveryIntervals",
    "Verdicts",
    "Workouts",
    "check",
    "clean",
    "predict",
    "read",
    "recoveries",
]
