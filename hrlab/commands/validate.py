"""`hrlab validate`: compare devices with a reference, as a validation study does."""

from pathlib import Path

from hrlab.pipeline.validating import ValidateConfig as Config
from hrlab.pipeline.validating import validate
from hrlab.reports.validation import summary, write_report

__all__ = ["Config", "main"]


def main(config: Config, out: Path) -> None:
    """Compare each device with the reference, write the tables and the report to `out`, and print a summary."""
    validation = validate(config)
    validation.write_tables(out)
    write_report(out / "report.html", validation, config.max_plots)
    print(summary(validation), f"Table: {out / 'agreement.csv'}", f"Report: {out / 'report.html'}", sep="\n")
