"""The documented functions and their results: the one way into each job, for the commands too."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hrlab.api.models import Predictions, predict
    from hrlab.api.reading import Workouts, read
    from hrlab.api.stage_results import CleanedWorkouts, RecoveryIntervals, RunResult, Verdicts
    from hrlab.api.stages import check, clean, recoveries

MODULES = {
    "api.models": ("Predictions", "compare", "evaluate", "predict", "train"),
    "api.reading": ("Workouts", "read"),
    "api.reviewing": ("decide", "open_run", "serve"),
    "api.stage_results": ("CleanedWorkouts", "RecoveryIntervals", "RunResult", "Verdicts"),
    "api.stages": ("check", "clean", "merge", "recoveries", "run", "track_fitness"),
    "api.studies": ("benchmark", "validate"),
    "datasets": ("fetch",),
}
__all__ = [
    "CleanedWorkouts", "Predictions", "RecoveryIntervals", "RunResult", "Verdicts", "Workouts", "check", "clean",
    "predict", "read", "recoveries",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Each name is imported on first use, so that one job does not load the libraries of all the others."""
    for module, names in MODULES.items():
        if name in names:
            return getattr(import_module(f"hrlab.{module}"), name)
    raise AttributeError(f"hrlab has no attribute {name!r}")
