"""`hrlab.run`."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import read_cleaned
from hrlab.api.reading import Source
from hrlab.api.sources import job_on
from hrlab.pipeline.jobs import running
from hrlab.pipeline.running import RunConfig
from hrlab.pipeline.running import run as run_job
from hrlab.recovery import files
from hrlab.reports.run import write_reports
from hrlab.reports.training import plot_predictions


@dataclass(frozen=True)
class RunResult:
    """The results of `hrlab.run`. Each table is the one of the file that its comment names."""

    out: Path  # the output folder, whose report.html is the front page
    cleaned_with: str  # which model found the faults, and why
    summary: pd.DataFrame = field(repr=False)  # cleaned.csv
    findings: pd.DataFrame = field(repr=False)  # findings.csv
    verdicts: pd.DataFrame = field(repr=False)  # qc.csv
    intervals: pd.DataFrame = field(repr=False)  # intervals.csv
    fitness: pd.DataFrame = field(repr=False)  # fitness.csv
    queue: pd.DataFrame = field(repr=False)  # what needs a look, as the review page lists it
    metrics: dict[str, Any] = field(repr=False)  # metrics.json; empty if no model was trained

    def cleaned(self, workout_id: str) -> pd.DataFrame:
        """One workout's file of cleaned/, with a row for each second."""
        return read_cleaned(self.out, workout_id)


def run(source: "Source | None" = None, *, out: str | Path | None = None, **keys: Any) -> RunResult:
    """Do the whole job as `hrlab run` does, and write its files and reports.

    Args:
        source: A path, a DataFrame, a list of them, or the result of `hrlab.read`. With neither this nor
            `dataset=`, the workouts are simulated.
        out: The output folder. The default is a new one under outputs/run.
        **keys: Any key of `hrlab run`, such as `db="hrlab.sqlite"`, `model="ridge"` or `trainer={"max_epochs": 2}`.
            `detector` and `reviewer` also take an object.

    Example:
        ```python
        result = hrlab.run("workouts", out="season")
        result.findings.query("repaired")
        ```
    """
    job, in_memory = job_on("run", RunConfig, source, keys | {"out": out})
    with running(job) as held:
        folder = held.path
        result = run_job(job.config, held, in_memory, plot_predictions)
        write_reports(result, job.config)
    tables, metrics = result.finished.tables, folder / "metrics.json"
    return RunResult(
        folder,
        result.cleaned_with,
        tables.cleaned,
        tables.findings,
        tables.verdicts,
        files.tables(tables.recoveries)[files.INTERVALS],
        tables.fitness,
        result.queue,
        json.loads(metrics.read_bytes()) if result.training else {},
    )
