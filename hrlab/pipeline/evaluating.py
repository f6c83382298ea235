"""Use a saved or pretrained model of any kind: score it, or predict with it. Importing this does not import torch."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from omegaconf import MISSING

from hrlab.errors import HrlabError
from hrlab.outputs import write_csv, write_json
from hrlab.outputs.contents import METRICS, PREDICTIONS, REPORT, TABLES
from hrlab.outputs.files import write_parquet
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.training.kinds import EvaluateResult, ModelKind
from hrlab.training.model_folder import read_manifest
from hrlab.workouts import Cohort
from hrlab.workouts.splits import SPLITS, fixed_splits, listed_splits
from hrlab.workouts.transforming import LABELS

__all__ = ["EvaluateConfig", "EvaluateResult", "evaluate"]


@dataclass
class ScoredData:
    """Which workouts are scored, and what each may know."""

    split_file: str | None = None  # a CSV with the columns file and split; unlisted files are left out
    score: str = "all"  # all, or the train, val or test workouts of the split file or of the data set
    test_history: int | None = None  # the most earlier workouts that one may use; null: the model's limit
    truth: str = "recorded"  # score against heart rate as recorded, or as transformed

    def select(self, cohort: Cohort) -> tuple[Cohort, set[str]]:
        """The workouts that may serve as history, and the ids of those to score."""
        if self.score not in ("all", *SPLITS):
            raise HrlabError(f"data.score cannot be {self.score!r}; choose from all, {', '.join(SPLITS)}")
        if self.truth not in LABELS:
            raise HrlabError(f"data.truth cannot be {self.truth!r}; choose from {', '.join(LABELS)}")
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


def _defaults(name: str) -> Any:
    return yaml.safe_load(files("hrlab.conf").joinpath(f"{name}.yaml").read_text(encoding="utf-8"))


@dataclass
class ModelConfig(WorkoutsConfig):
    """For commands that use a model."""

    model_dir: str | None = None  # the model folder to use; null: the pretrained models
    transforms: Any = MISSING  # for a heart-rate model; they follow those that it was trained with
    workers: int | None = 0  # processes that work on athletes; 0 or null: as many as pay off

    def _kind(self, task: str | None, is_set: Mapping[str, Any]) -> ModelKind:
        """The model's kind, which is `task` if that is given. A key that is set and does not act on it is refused."""
        kind = ModelKind.named(
            read_manifest(self.model_dir, task)["kind"] if self.model_dir else task or "heart_rate"
        )
        has_idle_table = self.athletes is not None and not kind.reads_workouts
        is_set = {"athletes": has_idle_table, "workers": self.workers, **is_set}
        if idle := [key for key, value in is_set.items() if value and key not in kind.keys]:
            raise HrlabError(f"{idle[0]} does not act on a {kind.name} model; leave it out")
        return kind


@dataclass
class PredictConfig(ModelConfig):
    """The keys of `hrlab predict`."""

    plan: str | None = None  # a CSV of planned steps to predict; null: the workouts in PATH
    athlete: str | None = None  # whose plan it is, where PATH or the model folder holds several athletes
    sport: str | None = None  # the plan's sport; null: running for a pace, and cycling for power

    def kind(self) -> ModelKind:
        """The kind of the model, once the other keys are known to suit it."""
        if self.plan is None and (self.athlete or self.sport):
            raise HrlabError(
                "athlete= and sport= describe a planned workout; add plan=FILE, or leave them out"
            )
        return self._kind(None, {"plan": self.plan is not None, "transforms": self.transforms})

    def outputs(self, command: str) -> tuple[str, ...]:
        """The patterns of the files that this model's predictions go to."""
        return tuple(self.kind().predict_files)


@dataclass
class EvaluateConfig(ModelConfig):
    """The keys of `hrlab evaluate`."""

    task: str | None = None  # faults: the shipped fault network; null: the folder's task, or else heart_rate
    data: ScoredData = field(default_factory=ScoredData)
    faults: Any = MISSING  # for a fault network: the datamodule that puts faults into the workouts

    def checked_task(self) -> str:
        """The task of the model, once the other keys are known to suit it."""
        if (self.data.test_history or 0) < 0:
            raise HrlabError("data.test_history must be 0 or more")
        is_set = {f"data.{key}": value != getattr(ScoredData, key) for key, value in vars(self.data).items()}
        is_set["transforms"] = self.transforms != _defaults("transforms/default")
        return self._kind(self.task, is_set | {"faults": self.faults != _defaults("evaluate")["faults"]}).name

    def outputs(self, command: str) -> tuple[str, ...]:
        """The patterns of the files that this evaluation writes."""
        own = ModelKind.named(self.checked_task()).evaluate_files
        return METRICS, REPORT, PREDICTIONS, *TABLES, *own


def evaluate(config: EvaluateConfig, out: Path | None = None, source: Any = None) -> EvaluateResult:
    """Score the model that `config` names.

    Args:
        config: The resolved settings.
        out: The folder for metrics.json and the tables. With None, nothing is written.
        source: Workouts in place of `config.paths`, as `WorkoutsConfig.cohort` takes them.
    """
    kind = ModelKind.named(config.checked_task())
    result = kind.evaluate(config, kind.cohort(config, source))
    result.metrics |= {
        "task": result.task,
        "model_dir": config.model_dir,
        "n_athletes": len(result.athletes),
        "athletes_in_training": result.trained_on(),
        "n_left_out": len(result.left_out),
    }
    if out is None:
        return result
    tables = {name: getattr(result, name) for name in (file.removesuffix(".csv") for file in TABLES)}
    for name, table in (tables | result.other_tables).items():
        write_csv(out / f"{name}.csv", table)
    write_parquet(out / PREDICTIONS, result.predictions)
    write_json(out / METRICS, result.metrics)
    return replace(result, folder=out)
