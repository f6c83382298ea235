"""Heart-rate modelling, sensor-fault repair and other tools for wearable sensor data.

Each function does the job of a command, on a path, a DataFrame or the result of `read`:

    cleaned = hrlab.clean("workouts")
    cleaned.findings
    cleaned.to_frame()
    cleaned.plot()
"""

import importlib
from typing import TYPE_CHECKING, Any

from hrlab.errors import HrlabError

if TYPE_CHECKING:
    from hrlab.api.checking import check
    from hrlab.api.cleaning import clean
    from hrlab.api.comparing import compare
    from hrlab.api.evaluating import evaluate
    from hrlab.api.predicting import predict
    from hrlab.api.reading import read
    from hrlab.api.recovering import recoveries
    from hrlab.api.running import run
    from hrlab.api.tracking import track_fitness
    from hrlab.api.training import train
    from hrlab.api.validating import validate
    from hrlab.datasets import fetch

__all__ = [
    "HrlabError", "check", "clean", "compare", "evaluate", "fetch", "predict", "read", "recoveries", "run",
    "track_fitness", "train", "validate",
]  # fmt: skip
_MODULES = {
    "check": "api.checking",
    "clean": "api.cleaning",
    "compare": "api.comparing",
    "evaluate": "api.evaluating",
    "fetch": "datasets",
    "predict": "api.predicting",
    "read": "api.reading",
    "recoveries": "api.recovering",
    "run": "api.running",
    "track_fitness": "api.tracking",
    "train": "api.training",
    "validate": "api.validating",
}


def __getattr__(name: str) -> Any:
    """The functions are imported on first use, so that `import hrlab` and `hrlab --help` are instant."""
    if name in _MODULES:
        return getattr(importlib.import_module(f"hrlab.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'hrlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
