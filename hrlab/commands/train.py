"""`hrlab train`: fit a model and write its folder."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import MISSING

from hrlab.commands.base import WorkoutsConfig
from hrlab.config import build
from hrlab.errors import HrlabError

TASKS = ("heart_rate", "gestures")


@dataclass
class Config(WorkoutsConfig):
    task: str = "heart_rate"
    data: Any = MISSING
    transforms: Any = MISSING
    model: Any = MISSING
    solver: str = "exact"  # of the ODE models; or torchdiffeq
    trainer: Any = MISSING
    logger: Any = MISSING


def main(config: Config, out: Path) -> float | None:
    """Returns the validation objective, lower being better, for a search to minimise."""
    from pytorch_lightning import seed_everything

    from hrlab.training.fit import Fitter

    if config.task not in TASKS:
        raise HrlabError(f"unknown task {config.task!r}; choose from {', '.join(TASKS)}")
    seed_everything(config.seed, workers=True, verbose=False)
    fitter = Fitter(out, config.trainer, build(config.logger))
    return importlib.import_module(f"hrlab.commands.{config.task}").train(config, fitter)
