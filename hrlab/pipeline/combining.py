"""The stage after reading: recordings of one session count once, or become one workout."""

from dataclasses import dataclass

from hrlab.workouts import Cohort


@dataclass
class CombineSettings:
    pass


def combine_sessions(cohort: Cohort, settings: CombineSettings) -> Cohort:
    return cohort
