"""Quality control: rules, the review of flagged workouts, fixes and workout types."""

from hrlab.compat import moved_names
from hrlab.qc.fixes import Fix
from hrlab.qc.judge import CheckSettings, Result
from hrlab.qc.reviewers import Case, OfflineReviewer, Reviewer, Verdict
from hrlab.qc.rules import Found, Hit, load_preset, rule
from hrlab.qc.trace import Trace
from hrlab.qc.workout_types import WORKOUT_TYPES

__all__ = [
    "WORKOUT_TYPES",
    "Case",
    "CheckSettings",
    "Checker",
    "Fix",
    "Found",
    "Hit",
    "OfflineReviewer",
    "QualityControl",
    "Result",
    "Reviewer",
    "Trace",
    "Verdict",
    "check_cohort",
    "load_preset",
    "rule",
]
__getattr__ = moved_names(__name__)
