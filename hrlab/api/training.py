"""`hrlab.train`."""

import os
from typing import Any

from hrlab.api.reading import Source
from hrlab.api.sources import job_on
from hrlab.pipeline.jobs import running
from hrlab.pipeline.training import TrainConfig, TrainResult
from hrlab.pipeline.training import train as train_job
from hrlab.reports.training import write_report


def train(
    source: "Source | None" = None, *, out: str | os.PathLike[str] | None = None, **keys: Any
) -> TrainResult:
    """Train a model as `hrlab train` does. The same `seed` gives the same model, here and on the command line.

    Args:
        source: A path, a DataFrame, a list of them, or the result of `hrlab.read`. Gestures need a path. Leave it
            out with `dataset=` or `rerun=`.
        out: The folder for the model, its scores and its config. The default is a new one in `outputs/train`.
        **keys: Any key or group of `hrlab train`, such as `model="ridge"`, `seed=1` or `trainer={"max_epochs": 2}`.
            `config_dir` names a folder of your own options.

    Returns:
        The scores in `metrics`, with errors of heart rate in bpm, and the folder of the model in `model_dir`.

    Example:
        ```python
        result = hrlab.train("rides", model="ridge", data={"protocol": "by_athlete", "fold": 0})
        result.metrics["test"]["mae_median"]
        hrlab.predict("new_rides", model_dir=result.model_dir)
        ```
    """
    job, workouts = job_on("train", TrainConfig, source, keys | {"out": out})
    cohort = None if workouts is None else job.config.cohort(workouts)
    with running(job) as held:
        folder = held.path
        return train_job(job.config, folder, cohort, report=write_report)
