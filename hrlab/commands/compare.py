"""`hrlab compare`: training runs side by side."""

from dataclasses import dataclass
from pathlib import Path

from hrlab.outputs import write_csv
from hrlab.pipeline.inputs import CommandConfig
from hrlab.prediction.comparison import compare_runs
from hrlab.reports.comparison import accuracy_table, write_report


@dataclass
class Config(CommandConfig):
    split: str = "test"  # use val to choose between models


def main(config: Config, out: Path) -> None:
    comparison = compare_runs(config.inputs(), config.split)
    write_csv(out / "comparison.csv", comparison.table)
    write_csv(out / "runs.csv", comparison.runs)
    write_csv(out / "wilcoxon.csv", comparison.tests, decimals=15)
    write_report(out / "report.html", comparison)
    print(accuracy_table(comparison.table).to_string(index=False))
    print(f"Report: {out / 'report.html'}")
