"""`hrlab train`: fit a model and write its folder."""

import importlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from omegaconf import MISSING

from hrlab.commands.arguments import redact
from hrlab.commands.record import config_when_started
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.training.processes import other_ranks
from hrlab.training.restart import fingerprint

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

TASKS = ("heart_rate", "gestures", "faults")
T = TypeVar("T")


@dataclass
class Config(WorkoutsConfig):
    task: str = "heart_rate"  # what to learn: heart_rate, gestures or faults; an experiment sets it
    solver: str = "exact"  # how the ODE models are solved: exact or torchdiffeq
    data: Any = MISSING
    transforms: Any = MISSING
    model: Any = MISSING
    trainer: Any = MISSING
    logger: Any = MISSING


def _as_rank(work: Callable[[Any, "Fitter"], T], config: Config, out: Path, job: str) -> T:
    from pytorch_lightning import seed_everything

    from hrlab.training.fit import Fitter

    seed_everything(config.seed, workers=True, verbose=False)
    shown = json.loads(json.dumps(asdict(config), default=str), object_hook=_redacted)
    fitter = Fitter(out, config.trainer, build(config.logger), job, small_steps=config.task == "heart_rate")
    with fitter.running(shown, close=False):
        return work(config, fitter)


def _redacted(node: dict[str, Any]) -> dict[str, Any]:
    return {key: redact(value) if isinstance(value, str) else value for key, value in node.items()}


def fit_job(work: Callable[[Any, "Fitter"], T], config: Config, out: Path) -> T:
    """Call `work(config, fitter)` in every process that the trainer asks for, and return rank 0's result.

    Its checkpoints stay open until the whole command ends, so a restart after training does not train again.
    """
    identity = fingerprint(config_when_started(asdict(config), out), config.inputs(), out)
    job = partial(_as_rank, work, config, out, identity)
    with other_ranks(config.trainer, job):
        return job()


def main(config: Config, out: Path) -> float | None:
    """Returns the validation objective, lower being better, for a search to minimise."""
    if config.task not in TASKS:
        raise HrlabError(f"unknown task {config.task!r}; choose from {', '.join(TASKS)}")
    return fit_job(importlib.import_module(f"hrlab.commands.{config.task}").train, config, out)
