"""`hrlab compare`: training runs side by side."""

from pathlib import Path

from hrlab.pipeline.comparing import CompareConfig, compare_runs
from hrlab.reports.comparison import write_report

Config = CompareConfig


def main(config: Config, out: Path) -> None:
    """Compare the runs, write the tables and the report to `out`, and print the main table."""
    comparison = compare_runs(config.inputs(), config.split, config.seed)
    comparison.write_tables(out)
    write_report(out / "report.html", comparison)
    print(comparison)
    print(f"Report: {out / 'report.html'}")
