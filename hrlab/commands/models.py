"""The commands that train, apply, score and compare models."""

from typing import Any

import hrlab
from hrlab.pipeline.jobs import Job


def train(job: Job[Any]) -> float | None:
    """Fit a model and write its folder. The validation error is returned, for a search to minimise."""
    result = hrlab.train(job)
    if result.summary:
        print(result.summary if job.config.test else f"Validation error {result.objective:.4g}: {job.out}")
    return result.objective


def predict(job: Job[Any]) -> None:
    """Apply a model folder, whose kind decides the task.

    With plan=FILE, it predicts a planned workout instead, and PATH holds the athlete's earlier workouts.
    The file has a row a step, with the columns duration and power or pace, as in `10 min,150 W`.
    """
    hrlab.predict(job)
    print(job.finished)


def evaluate(job: Job[Any]) -> None:
    """Score a saved or pretrained model, with no training.

    The model folder's kind decides the task. The summary says which of these athletes the model was trained on.
    `hrlab compare` takes the output folder as it takes a training run.
    """
    result = hrlab.evaluate(job)
    left_out = [f"{len(result.left_out)} left out (left_out.csv)"] if len(result.left_out) else []
    print(result, *left_out, f"Report: {job.file('report.html')}", sep="\n")


def compare(job: Job[Any]) -> None:
    """Set training runs side by side."""
    print(hrlab.compare(job), f"Report: {job.file('report.html')}", sep="\n")
