"""Heart-rate modelling, sensor-fault repair and other tools for wearable sensor data.

Each function does the job of a command, on a path, a DataFrame or the result of `read`:

    cleaned = hrlab.clean("workouts")
    cleaned.findings
    cleaned.to_frame()
    cleaned.plot()
"""

from typing import TYPE_CHECKING

from hrlab.api import __getattr__ as __getattr__
from hrlab.errors import HrlabError

if TYPE_CHECKING:
    from hrlab.api.models import compare, evaluate, predict, train
    from hrlab.api.reading import read
    from hrlab.api.reviewing import decide, open_run, serve
    from hrlab.api.stages import check, clean, merge, recoveries, run, track_fitness
    from hrlab.api.studies import benchmark, validate
    from hrlab.datasets import fetch

__all__ = [
    "HrlabError", "benchmark", "check", "clean", "compare", "decide", "evaluate", "fetch", "merge", "open_run",
    "predict", "read", "recoveries", "run", "serve", "track_fitness", "train", "validate",
]  # fmt: skip


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
