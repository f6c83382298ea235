"""Moved to `hrlab.pipeline.comparing`."""

from hrlab.pipeline.comparing import Comparison, compare_runs

__all__ = ["Comparison", "compare_runs"]
