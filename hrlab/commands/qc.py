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
from hrlab.workouts import Cohort, Expectation


@dataclass
class Settings(CheckSettings):
    rules: Any = "default"  # a preset's name, or its entries
    reviewer: dict[str, Any] = field(default_factory=dict)  # empty: the offline reviewer
    model_dir: str | None = None  # take expected heart rate from this model
    workers: int | None = None  # processes; None chooses by the cohort's size


@dataclass
class Config(Settings, WorkoutsConfig):
    pass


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


def main(config: Config, out: Path) -> None:
    cohort = config.cohort()
    counts = step(cohort, config, out)["decision"].value_counts()
    cohort.require_workouts()
    decisions = ", ".join(f"{counts.get(decision, 0)} {decision}" for decision in DECISIONS)
    print(f"{len(cohort)} workouts, {len(cohort.failures)} unreadable: {decisions}")
    print(f"Decisions: {out / 'qc.csv'}\nReport: {out / 'report.html'}")
