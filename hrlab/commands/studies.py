"""The commands that judge devices and the detector against a reference."""

from typing import Any

import pandas as pd

import hrlab
from hrlab.anomalies.benchmark import InjectedScores
from hrlab.pipeline.benchmarking import BenchmarkConfig
from hrlab.pipeline.jobs import Job
from hrlab.reports.studies import headline, label, summary
from hrlab.wording import quantity


def _print_pooled(title: str, table: pd.DataFrame) -> None:
    print(f"{title}:")
    overall = table[table["scope"].isin(["all", "runs and rides"])].drop_duplicates("n_workouts")
    for row in [*overall.to_dict("records"), *table[table["scope"] == "device"].to_dict("records")]:
        shares = (f"{name} {text}" for name, text in headline(row).items())
        print(f"  {label(row)}, {quantity(row['n_workouts'], 'workout')}: {', '.join(shares)}")


def _print_injected(scores: InjectedScores, config: BenchmarkConfig) -> None:
    shown = scores.detection.query("headline and rides == 'all' and detector in @scores.untouched.detector")
    count = scores.untouched["n_workouts"][0]
    print(f"F1 for injected faults on {count} {config.data.score} workouts, mean of {config.runs} runs:")
    print(shown.pivot_table("f1", ["fault", "unit"], "detector", sort=False).round(2).to_string())
    changed = (f"{row.detector} {row.changed_percent:.2f}%" for row in scores.untouched.itertuples())
    print(f"Heart rate changed with nothing injected: {', '.join(changed)}")


def benchmark(job: Job[BenchmarkConfig]) -> None:
    """Score cleaning against a second sensor, against people's labels, and on injected faults."""
    scores = hrlab.benchmark(job)
    if scores.labelled is not None:
        _print_pooled("Against the labels", scores.labelled)
        print(f"Table: {job.file('labelled.csv')}")
    if scores.paired:
        _print_pooled("Against the second sensor", scores.paired.table)
        print(f"Table: {job.file('paired.csv')}\nReport: {job.file('report.html')}")
    if scores.injected:
        _print_injected(scores.injected, job.config)
        print(f"Tables: {job.file('detection.csv')}, repair.csv and untouched.csv")


def validate(job: Job[Any]) -> None:
    """Compare devices with a reference, as a validation study does."""
    print(summary(hrlab.validate(job)))
    print(f"Table: {job.file('agreement.csv')}\nReport: {job.file('report.html')}")
