"""`hrlab train`: fit a model and write its folder."""

import hashlib
import importlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from omegaconf import MISSING

from hrlab.commands.arguments import redact
from hrlab.commands.base import WorkoutsConfig
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.training.processes import other_ranks

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

TASKS = ("heart_rate", "gestures", "faults")
T = TypeVar("T")


@dataclass
class Config(WorkoutsConfig):
    task: str = "heart_rate"
    solver: str = "exact"  # of the ODE models; or torchdiffeq
    data: Any = MISSING
    transforms: Any = MISSING
    model: Any = MISSING
    trainer: Any = MISSING
    logger: Any = MISSING


def _fingerprint(config: Config, out: Path) -> str:
    """Changes when the config or an input file does, and with it what a checkpoint would mean."""
    settings = {key: value for key, value in asdict(config).items() if key not in ("out", "logger")}
    found = (
        file for path in config.inputs() for file in (sorted(path.rglob("*")) if path.is_dir() else [path])
    )
    sizes = [
        (str(f), f.stat().st_size) for f in found if f.is_file() and not f.absolute().is_relative_to(out)
    ]
    return hashlib.sha256(json.dumps([settings, sizes], default=str).encode()).hexdigest()[:16]


def _as_rank(work: Callable[[Any, "Fitter"], T], config: Config, out: Path, job: str) -> T:
    from pytorch_lightning import seed_everything

    from hrlab.training.fit import Fitter

    seed_everything(config.seed, workers=True, verbose=False)
    shown = json.loads(json.dumps(asdict(config), default=str), object_hook=_redacted)
    with Fitter(out, config.trainer, build(config.logger), job).running(shown) as fitter:
        return work(config, fitter)


def _redacted(node: dict[str, Any]) -> dict[str, Any]:
    return {key: redact(value) if isinstance(value, str) else value for key, value in node.items()}


def fit_job(work: Callable[[Any, "Fitter"], T], config: Config, out: Path) -> T:
    """Call `work(config, fitter)` in every process that the trainer asks for, and return rank 0's result."""
    job = partial(_as_rank, work, config, out, _fingerprint(config, out))
    with other_ranks(config.trainer, job):
        return job()


def main(config: Config, out: Path) -> float | None:
    """Returns the validation objective, lower being better, for a search to minimise."""
    if config.task not in TASKS:
        raise HrlabError(f"unknown task {config.task!r}; choose from {', '.join(TASKS)}")
    return fit_job(importlib.import_module(f"hrlab.commands.{config.task}").train, config, out)
