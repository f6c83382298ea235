"""Scores on unseen subjects, with sensors withheld, and the baseline to beat."""
