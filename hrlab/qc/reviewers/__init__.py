"""Reviewers: what decides on a flagged workout."""

from hrlab.qc.reviewers.interface import Case, Decision, Reviewer, Verdict
from hrlab.qc.reviewers.offline import OfflineReviewer

__all__ = ["Case", "Decision", "OfflineReviewer", "Reviewer", "Verdict"]
