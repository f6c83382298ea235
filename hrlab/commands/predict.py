"""`hrlab predict`: apply a model folder, whose kind decides the task."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import MISSING

from hrlab.commands.base import WorkoutsConfig
from hrlab.commands.train import TASKS
from hrlab.errors import HrlabError
from hrlab.training.model_folder import read_manifest


@dataclass
class Config(WorkoutsConfig):
    model_dir: str | None = None  # none: the pretrained heart-rate models
    transforms: Any = MISSING


def main(config: Config, out: Path) -> None:
    kind = read_manifest(config.model_dir)["kind"] if config.model_dir else "heart_rate"
    if kind not in TASKS:
        raise HrlabError(f"{config.model_dir} holds a model of unknown kind {kind!r}; upgrade hrlab")
    importlib.import_module(f"hrlab.commands.{kind}").predict(config, out)
