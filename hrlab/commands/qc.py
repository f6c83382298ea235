"""`hrlab qc`: rule-based quality control, the review of flagged workouts, and workout types."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.commands.base import WorkoutsConfig
from hrlab.config import build
from hrlab.outputs import write_json
from hrlab.qc import Checker, CheckSettings, check_cohort
from hrlab.reports.qc import DECISIONS, write_report
from hrlab.training.signals import handle_signals
from hrlab.workouts import Cohort, Expectation
from hrlab.workouts.shards import Shard


@dataclass
class Settings(CheckSettings):
    rules: Any = "default"  # a preset's name, or its entries
    reviewer: dict[str, Any] = field(default_factory=dict)  # empty: the offline reviewer
    model_dir: str | None = None  # take expected heart rate from this model
    workers: int | None = None  # processes; None chooses by the cohort's size


@dataclass
class Config(Settings, WorkoutsConfig):
    shard: Shard = field(default_factory=Shard)


def _expectations(model_dir: str, cohort: Cohort) -> Iterator[Expectation]:
    from hrlab.prediction import load_predictor  # imports torch

    predictor = load_predictor(model_dir)
    return (profile.expect(workout) for workout, profile in predictor.follow(cohort))


def step(cohort: Cohort, settings: Settings, out: Path, report_name: str = "report.html") -> pd.DataFrame:
    """Write qc.csv, the other qc_* outputs and the report, and return qc.csv's table."""
    checker = Checker(settings.rules, build(settings.reviewer) if settings.reviewer else None, settings)
    expected = _expectations(settings.model_dir, cohort) if settings.model_dir else None
    table = check_cohort(cohort, out, checker, expected, settings.workers)
    if usage := checker.reviewer.usage():
        write_json(out / "qc_llm.json", usage)
        print("LLM review: " + ", ".join(f"{name} {round(value, 4)}" for name, value in usage.items()))
    write_report(out, report_name)
    return table


def summary(table: pd.DataFrame) -> str:
    counts = table["decision"].value_counts()
    return ", ".join(f"{counts.get(decision, 0)} {decision}" for decision in DECISIONS)


@handle_signals()
def main(config: Config, out: Path) -> None:
    cohort = config.cohort()
    own = config.shard.of(cohort, keep_together="athlete")
    table = step(own, config, out)
    cohort.require_workouts()
    print(f"{len(own)} workouts, {len(own.failures)} unreadable: {summary(table)}")
    print(f"Decisions: {out / 'qc.csv'}\nReport: {out / 'report.html'}")
