"""Quality control: rules, the review of flagged workouts, fixes and workout types."""

from hrlab.qc.judge import CheckSettings, Result
from hrlab.qc.repairs import Fix
from hrlab.qc.reviewers import Case, OfflineReviewer, Reviewer, Verdict
from hrlab.qc.rules import Found, Hit, load_preset, rule
from hrlab.qc.trace import Trace
from hrlab.qc.workout_types import WORKOUT_TYPES

__all__ = [
    "WORKOUT_TYPES", "Case", "CheckSettings", "Fix", "Found", "Hit", "OfflineReviewer", "Result", "Reviewer", "Trace",
    "Verdict", "load_preset", "rule",
]  # fmt: skip
