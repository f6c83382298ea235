"""`hrlab qc`: give each workout a verdict and a type, by rules, the fault engine and a reviewer."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.commands import clean
from hrlab.config import build
from hrlab.outputs import write_json
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.qc import Checker, CheckSettings, check_cohort
from hrlab.qc.faults import FaultSource
from hrlab.reports.qc import DECISIONS, write_report
from hrlab.review import load_decisions
from hrlab.review.store.location import DEFAULT_DB
from hrlab.workouts import Cohort
from hrlab.workouts.shards import Shard

SCREEN_OVER_WORKOUTS = 10_000  # the engine takes several minutes on more
SCREENED_HISTORY = 6  # `max_history` then: just over what `history.min_workouts` asks for a usual level


@dataclass
class Settings(CheckSettings, clean.EngineSettings):
    rules: Any = "default"  # a preset's name, or its entries
    reviewer: dict[str, Any] = field(default_factory=dict)  # what decides on a flagged workout
    workers: int | None = None  # processes that work on athletes; null or 0: as many as pay off
    format: str = "csv"  # parquet writes the per-second files as compressed Parquet


@dataclass
class Config(Settings, WorkoutsConfig):
    screen: bool | None = None  # look for faults only where a rule hints at one; null: over 10,000 workouts
    db: str | None = DEFAULT_DB  # the review store, whose decisions are applied; null for none
    shard: Shard = field(default_factory=Shard)  # the part of the cohort that this job takes


def checker_of(settings: Settings) -> Checker:
    return Checker(settings.rules, build(settings.reviewer) if settings.reviewer else None, settings)


def step(
    cohort: Cohort,
    checker: Checker,
    settings: Settings,
    out: Path,
    report_name: str = "report.html",
    **options: Any,
) -> pd.DataFrame:
    """Write the qc_* outputs and the report, and return qc.csv's table. `options` go to `check_cohort`."""
    table = check_cohort(cohort, out, checker, workers=settings.workers, format=settings.format, **options)
    if usage := checker.reviewer.usage():
        write_json(out / "qc_llm.json", usage)
        print("LLM review: " + ", ".join(f"{name} {round(value, 4)}" for name, value in usage.items()))
    write_report(out, report_name, settings.workers or 0)
    return table


def summary(table: pd.DataFrame) -> str:
    counts = table["decision"].value_counts()
    return ", ".join(f"{counts.get(decision, 0)} {decision}" for decision in DECISIONS)


def main(config: Config, out: Path) -> None:
    checker = checker_of(config)  # a bad key is refused before any long work
    cohort = config.cohort()
    own = config.shard.of(cohort, keep_together="athlete")
    screen = len(cohort) > SCREEN_OVER_WORKOUTS if config.screen is None else config.screen
    if config.screen is None and screen and config.max_history is None:
        config.max_history = SCREENED_HISTORY
    engine, decisions = clean.engine(config), load_decisions(config.db)
    faults = FaultSource(engine, engine.stamp, decisions, out)
    table = step(own, checker, config, out, faults=faults, screen=screen)
    decisions.write_unmatched(own, out)
    cohort.require_workouts()
    print(f"{len(own)} workouts, {len(own.failures)} unreadable: {summary(table)}")
    if screen:
        seen, history = table["examined"].sum(), "null" if engine.max_history is None else engine.max_history
        print(f"The fault engine examined the {seen} that a rule hinted at, with max_history={history}.")
        print("screen=false examines every workout, with all of its history.")
    print(f"Decisions: {out / 'qc.csv'}\nReport: {out / 'report.html'}")
