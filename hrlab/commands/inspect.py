"""`hrlab inspect`: list the workouts in the input."""

from dataclasses import dataclass
from pathlib import Path

from hrlab.commands.base import WorkoutsConfig
from hrlab.outputs import write_csv


@dataclass
class Config(WorkoutsConfig):
    pass


def main(config: Config, out: Path) -> None:
    cohort = config.cohort()
    write_csv(out / "workouts.csv", cohort.table())
    cohort.require_workouts()
    print(f"{len(cohort)} workouts, {len(cohort.failures)} unreadable files: {out / 'workouts.csv'}")
