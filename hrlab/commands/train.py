"""`hrlab train`: fit a model and write its folder."""

from pathlib import Path

from hrlab.pipeline.training import TrainConfig, train
from hrlab.reports.training import write_report

Config = TrainConfig


def main(config: Config, out: Path) -> float | None:
    """Train, and return the validation error for a search to minimise."""
    result = train(config, out, report=write_report)
    if result.summary:
        print(result.summary)
    return result.objective
