"""Compare training runs on what they were all scored on, with people as the unit of evidence."""

from hrlab.pipeline.comparing.comparison import Comparison, compare_runs, compare_table
from hrlab.pipeline.comparing.settings import CompareConfig

__all__ = ["CompareConfig", "Comparison", "compare_runs", "compare_table"]
