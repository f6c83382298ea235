"""Heart-rate modelling, sensor-fault repair and other tools for wearable sensor data.

`read`, `clean`, `check`, `predict` and `recoveries` take a path or a DataFrame, and return their results in memory:

    cleaned = hrlab.clean("workouts")
    cleaned.findings
    cleaned.to_frame()
    cleaned.plot()
"""

import importlib
from typing import TYPE_CHECKING, Any

from hrlab.errors import HrlabError

if TYPE_CHECKING:
    from hrlab.api import check, clean, predict, read, recoveries

__all__ = ["HrlabError", "check", "clean", "predict", "read", "recoveries"]
_MODULES = {
    "check": "checking",
    "clean": "cleaning",
    "compare": "comparing",
    "evaluate": "evaluating",
    "predict": "predicting",
    "read": "reading",
    "recoveries": "recovering",
    "run": "running",
    "train": "training",
    "validate": "validating",
}


def __getattr__(name: str) -> Any:
    """The functions are imported on first use, so that `import hrlab` and `hrlab --help` are instant."""
    if name in _MODULES:
        return getattr(importlib.import_module(f"hrlab.api.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'hrlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
