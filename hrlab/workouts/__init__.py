"""Workouts: reading them from files, and their 1 Hz form."""

from hrlab.workouts.cohort import Cohort, Entry, Failure
from hrlab.workouts.reading import read_cohort
from hrlab.workouts.resample import coverage, resample, values_at_records
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.workout import Expectation, Records, Rejected, Workout

__all__ = [
    "Cohort",
    "Entry",
    "Expectation",
    "Failure",
    "ReadSettings",
    "Records",
    "Rejected",
    "Workout",
    "coverage",
    "read_cohort",
    "resample",
    "values_at_records",
]
