"""`hrlab predict`: apply a model folder, whose kind decides the task.

With plan=FILE, it predicts a planned workout instead, and PATH holds the athlete's earlier workouts.
The file has a row a step, with the columns duration and power or pace, as in `10 min,150 W`.
"""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import MISSING

from hrlab.commands.train import TASKS
from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.training.model_folder import read_manifest


@dataclass
class Config(WorkoutsConfig):
    model_dir: str | None = None  # the model folder to use; null: the pretrained heart-rate models
    plan: str | None = None  # a CSV of planned steps to predict; null: the workouts in PATH
    athlete: str | None = None  # whose plan it is, where PATH or the model folder holds several athletes
    sport: str | None = None  # the plan's sport; null: running for a pace, and cycling for power
    transforms: Any = MISSING  # applied to each workout first; give those that the model was trained with


def main(config: Config, out: Path) -> None:
    kind = read_manifest(config.model_dir)["kind"] if config.model_dir else "heart_rate"
    if kind not in TASKS:
        raise HrlabError(f"{config.model_dir} holds a model of unknown kind {kind!r}; upgrade hrlab")
    if config.plan and kind != "heart_rate":
        raise HrlabError(f"plan= needs a heart-rate model, and {config.model_dir} holds a {kind} model")
    if not config.plan and (config.athlete or config.sport):
        raise HrlabError("athlete= and sport= describe a planned workout; add plan=FILE, or leave them out")
    importlib.import_module(f"hrlab.commands.{'plan' if config.plan else kind}").predict(config, out)
