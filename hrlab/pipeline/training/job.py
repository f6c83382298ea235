"""One training job: its settings, its processes and its result. Importing this does not import torch."""

import importlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from omegaconf import MISSING

from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.passwords import redact
from hrlab.pipeline.record import config_when_started
from hrlab.training.processes import other_ranks
from hrlab.training.restart import fingerprint
from hrlab.workouts import Cohort

if TYPE_CHECKING:
    from hrlab.gestures import Evaluation
    from hrlab.training.fit import Fitter

TASKS = ("heart_rate", "gestures", "faults")  # each is a module of this package with a function `train`
T = TypeVar("T")


@dataclass
class TrainConfig(WorkoutsConfig):
    """The keys of `hrlab train`."""

    task: str = "heart_rate"  # what to learn: heart_rate, gestures or faults; an experiment sets it
    solver: str = "exact"  # how the ODE models are solved: exact or torchdiffeq
    data: Any = MISSING
    transforms: Any = MISSING
    model: Any = MISSING
    trainer: Any = MISSING
    logger: Any = MISSING


@dataclass
class TrainResult:
    """What a training job leaves. In a distributed job, only the main process has the scores."""

    task: str
    folder: Path  # the output folder
    metrics: dict[str, Any] = field(default_factory=dict)  # as in metrics.json
    objective: float | None = None  # the validation error, lower being better, for a search to minimise
    summary: str = ""  # a few lines for a person
    evaluation: "Evaluation | None" = field(default=None, repr=False)  # for gestures

    @property
    def model_dir(self) -> Path:
        """The trained model's folder."""
        return self.folder / "model"


Report = Callable[[TrainResult, "Fitter"], None]


def _redacted(node: dict[str, Any]) -> dict[str, Any]:
    return {key: redact(value) if isinstance(value, str) else value for key, value in node.items()}


def _as_rank(work: Callable[[Any, "Fitter"], T], config: TrainConfig, out: Path, job: str) -> T:
    from pytorch_lightning import seed_everything

    from hrlab.training.fit import Fitter

    seed_everything(config.seed, workers=True, verbose=False)
    shown = json.loads(json.dumps(asdict(config), default=str), object_hook=_redacted)
    fitter = Fitter(out, config.trainer, build(config.logger), job, small_steps=config.task == "heart_rate")
    with fitter.running(shown, close=False):
        return work(config, fitter)


def fit_job(work: Callable[[Any, "Fitter"], T], config: TrainConfig, out: Path) -> T:
    """Call `work(config, fitter)` in every process that the trainer asks for, and return rank 0's result.

    Its checkpoints stay open until the whole command ends, so a restart after training does not train again.
    """
    inputs = config.inputs() if config.paths else []
    identity = fingerprint(config_when_started(asdict(config), out), inputs, out)
    job = partial(_as_rank, work, config, out, identity)
    with other_ranks(config.trainer, job):
        return job()


def _train(
    cohort: Cohort | None, report: Report | None, config: TrainConfig, fitter: "Fitter"
) -> TrainResult:
    result = importlib.import_module(f"{__package__}.{config.task}").train(config, fitter, cohort)
    if report and fitter.is_main:
        report(result, fitter)
    return result


def train(
    config: TrainConfig, out: Path, cohort: Cohort | None = None, report: Report | None = None
) -> TrainResult:
    """Train what `config` describes, and write the model, its metrics and its tables in `out`.

    Args:
        config: The resolved settings.
        out: The output folder.
        cohort: Workouts that are already read, in place of `config.paths`.
        report: Called while the loggers are still open, so that its plots reach them.
    """
    if config.task not in TASKS:
        raise HrlabError(f"unknown task {config.task!r}; choose from {', '.join(TASKS)}")
    return fit_job(partial(_train, cohort, report), config, out)
