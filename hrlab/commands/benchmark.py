"""`hrlab benchmark`: score cleaning against a second sensor, against people's labels, and on injected faults."""

from pathlib import Path

import pandas as pd

from hrlab.pipeline.benchmarking import BenchmarkConfig as Config
from hrlab.pipeline.benchmarking import Injected, benchmark
from hrlab.reports import paired
from hrlab.wording import quantity

__all__ = ["Config", "main"]


def _print_pooled(title: str, table: pd.DataFrame) -> None:
    print(f"{title}:")
    overall = table[table["scope"].isin(["all", "runs and rides"])].drop_duplicates("n_workouts")
    for row in [*overall.to_dict("records"), *table[table["scope"] == "device"].to_dict("records")]:
        shares = (f"{label} {text}" for label, text in paired.headline(row).items())
        print(f"  {paired.label(row)}, {quantity(row['n_workouts'], 'workout')}: {', '.join(shares)}")


def _print_injected(scores: Injected, config: Config) -> None:
    shown = scores.detection.query("headline and rides == 'all' and detector in @scores.detectors")
    print(
        f"F1 for injected faults on {scores.n_workouts} {config.data.score} workouts, mean of {config.runs} runs:"
    )
    print(shown.pivot_table("f1", ["fault", "unit"], "detector", sort=False).round(2).to_string())
    changed = (f"{row.detector} {row.changed_percent:.2f}%" for row in scores.untouched.itertuples())
    print(f"Heart rate changed with nothing injected: {', '.join(changed)}")


def main(config: Config, out: Path) -> None:
    """Score the detector, write the tables and the report to `out`, and print a summary."""
    scores = benchmark(config)
    scores.write_tables(out)
    if scores.labelled is not None:
        _print_pooled("Against the labels", scores.labelled)
        print(f"Table: {out / 'labelled.csv'}")
    if scores.paired:
        paired.write_report(out / "report.html", scores.paired)
        _print_pooled("Against the second sensor", scores.paired.table)
        print(f"Table: {out / 'paired.csv'}\nReport: {out / 'report.html'}")
    if scores.injected:
        _print_injected(scores.injected, config)
        print(f"Tables: {out / 'detection.csv'}, repair.csv and untouched.csv")
