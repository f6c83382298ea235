"""The settings and the result of an evaluation. Importing this does not import torch."""

import importlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import yaml
from omegaconf import MISSING

from hrlab.errors import HrlabError
from hrlab.outputs import write_csv, write_json
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.training import TASKS
from hrlab.statistics import too_few_people
from hrlab.training.model_folder import read_manifest
from hrlab.workouts import Cohort, Failure
from hrlab.workouts.splits import SPLITS, fixed_splits, listed_splits

if TYPE_CHECKING:
    from hrlab.gestures import Evaluation

NAMES_SHOWN = 8  # athletes that the summary lists


@dataclass
class ScoredData:
    """Which workouts are scored, and what each may know."""

    split_file: str | None = None  # a CSV with the columns file and split; unlisted files are left out
    score: str = "all"  # all, or the train, val or test workouts of the split file or of the data set
    test_history: int | None = (
        None  # the most earlier workouts that a workout may use; null: the model's limit
    )

    def select(self, cohort: Cohort) -> tuple[Cohort, set[str]]:
        """The workouts that may serve as history, and the ids of those to score."""
        if self.score not in ("all", *SPLITS):
            raise HrlabError(f"data.score cannot be {self.score!r}; choose from all, {', '.join(SPLITS)}")
        cohort.require_workouts()
        entries = cohort.entries
        splits = listed_splits(entries, self.split_file) if self.split_file else fixed_splits(entries)
        if splits is None and self.score != "all":
            raise HrlabError(
                f"data.score={self.score} needs a split; add data.split_file, such as a model's split.csv"
            )
        if splits is None:
            return cohort, {entry.workout_id for entry in entries}
        if not (scored := {name for name, split in splits.items() if self.score in ("all", split)}):
            raise HrlabError(
                f"no workout is listed for data.score={self.score}; a split's files are relative to PATH"
            )
        return cohort.select(entry for entry in entries if entry.workout_id in splits), scored


@dataclass
class EvaluateConfig(WorkoutsConfig):
    """The keys of `hrlab evaluate`."""

    model_dir: str | None = None  # the model folder to score; null: the pretrained models
    task: str | None = None  # faults: the shipped fault network; null: the folder's task, or else heart_rate
    data: ScoredData = field(default_factory=ScoredData)
    transforms: Any = MISSING  # for a heart-rate model; give those that it was trained with
    faults: Any = MISSING  # for a fault network: the datamodule that puts faults into the workouts

    def checked_task(self) -> str:
        """The task of the model, once the other keys are known to suit it."""
        task = (
            read_manifest(self.model_dir, self.task)["kind"] if self.model_dir else self.task or "heart_rate"
        )
        if task not in TASKS:
            raise HrlabError(f"unknown task {task!r}; choose from {', '.join(TASKS)}")
        if task == "gestures" and not self.model_dir:
            raise HrlabError("hrlab has no pretrained gesture model; give model_dir=DIR")
        if (self.data.test_history or 0) < 0:
            raise HrlabError("data.test_history must be 0 or more")
        changed = {
            "transforms": (self.transforms != _defaults("transforms/default"), ["heart_rate"]),
            "data.test_history": (self.data.test_history is not None, ["heart_rate"]),
            "data.split_file": (self.data.split_file, ["heart_rate", "faults"]),
            "data.score": (self.data.score != "all", ["heart_rate", "faults"]),
            "athletes": (self.athletes is not None, ["heart_rate", "faults"]),
            "faults": (self.faults != _defaults("evaluate")["faults"], ["faults"]),
        }
        if idle := [key for key, (is_set, tasks) in changed.items() if is_set and task not in tasks]:
            raise HrlabError(f"{idle[0]} does not act on a {task} model; leave it out")
        return task


def _defaults(name: str) -> Any:
    return yaml.safe_load(files("hrlab.conf").joinpath(f"{name}.yaml").read_text(encoding="utf-8"))


def left_out_table(failures: Iterable[Failure]) -> pd.DataFrame:
    """The table of left_out.csv, with the columns that training gives it."""
    rows = [(each.file, each.workout_id, each.athlete, each.error) for each in failures]
    return pd.DataFrame(rows, columns=["file", "workout_id", "athlete", "reason"])


def with_interval(value: float, low: float, high: float, decimals: int) -> str:
    """A figure as text. One athlete gives no interval, so it is then left off."""
    spread = f" ({low:.{decimals}f} to {high:.{decimals}f})" if pd.notna(low) else ""
    return f"{value:.{decimals}f}{spread}"


@dataclass(repr=False)
class EvaluateResult:
    """The scores of one model.

    Attributes:
        task: `heart_rate`, `faults` or `gestures`.
        metrics: As in metrics.json.
        per_workout: A row for each workout, or for each gesture sequence.
        athletes: A row for each athlete. `in_training` is empty where the model folder does not say.
        left_out: What could not be scored, with the reason.
        folder: The output folder, if one was written.
    """

    task: str
    metrics: dict[str, Any]
    per_workout: pd.DataFrame
    athletes: pd.DataFrame
    left_out: pd.DataFrame
    score_lines: list[str]
    other_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by the name of their file
    gestures: "Evaluation | None" = None
    folder: Path | None = None

    def to_frame(self) -> pd.DataFrame:
        """The table of per_workout.csv."""
        return self.per_workout

    def trained_on(self) -> list[str] | None:
        """Those of these athletes that the model was trained on, or None if its folder does not say."""
        known = self.athletes["in_training"]
        return None if known.isna().any() else list(self.athletes["athlete"][known.astype(bool)])

    def notes(self) -> list[str]:
        """What a reader must know to trust the scores."""
        seen, count = self.trained_on(), len(self.athletes)
        if seen is None:
            notes = [
                "The model folder does not say whom it was trained on, so it may have seen these people."
            ]
        elif count == 1:
            notes = [f"The model was {'' if seen else 'not '}trained on {self.athletes['athlete'].iloc[0]}."]
        elif seen:
            names = ", ".join(seen[:NAMES_SHOWN]) + " and others" * (len(seen) > NAMES_SHOWN)
            notes = [f"The model was trained on {len(seen)} of these {count} athletes: {names}."]
        else:
            notes = [f"The model was trained on none of these {count} athletes."]
        if reused := int(self.per_workout.get("workout_in_training", pd.Series()).sum()):
            notes.append(
                f"{reused} of these workouts were in its training or validation, which flatters the score."
            )
        return [*notes, *filter(None, [too_few_people(count)])]

    def __repr__(self) -> str:
        return "\n".join([*self.score_lines, *self.notes()])


def evaluate(config: EvaluateConfig, out: Path | None = None, source: Any = None) -> EvaluateResult:
    """Score the model that `config` names.

    Args:
        config: The resolved settings.
        out: The folder for metrics.json and the tables. With None, nothing is written.
        source: Workouts in place of `config.paths`, as `WorkoutsConfig.cohort` takes them.
    """
    result = importlib.import_module(f"{__package__}.{config.checked_task()}").evaluate(config, source)
    result.metrics |= {
        "task": result.task,
        "model_dir": config.model_dir,
        "n_athletes": len(result.athletes),
        "athletes_in_training": result.trained_on(),
        "n_left_out": len(result.left_out),
    }
    if out is None:
        return result
    tables = {"per_workout": result.per_workout, "athletes": result.athletes, "left_out": result.left_out}
    for name, table in (tables | result.other_tables).items():
        write_csv(out / f"{name}.csv", table)
    write_json(out / "metrics.json", result.metrics)
    return replace(result, folder=out)
