"""One training job: its settings, its processes and its result. Importing this does not import torch."""

import importlib
import json
import logging
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from omegaconf import MISSING

from hrlab.errors import HrlabError
from hrlab.machine import rank
from hrlab.outputs.contents import CHECKPOINTS, HEART_RATE, RESULTS, TRAINING
from hrlab.outputs.files import redact
from hrlab.outputs.record import named_paths
from hrlab.outputs.resume import RESUMABLE, training_job
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.training.model_folder import MANIFEST, locate
from hrlab.training.processes import other_ranks
from hrlab.workouts import Cohort

if TYPE_CHECKING:
    from hrlab.gestures import Evaluation
    from hrlab.training.fit import Fitter

TASKS = ("heart_rate", "gestures", "faults")  # each is a module of this package with a function `train`
PRETRAINED = "pretrained"
QUICK_ATHLETES, QUICK_WORKOUTS = 5, 10  # enough for five folds by athlete, and for three splits in time
T = TypeVar("T")
log = logging.getLogger(__name__)


@dataclass
class TrainConfig(WorkoutsConfig):
    """The keys of `hrlab train`."""

    task: str = "heart_rate"  # what to learn: heart_rate, gestures or faults; an experiment sets it
    solver: str = "exact"  # how the ODE models are solved: exact or torchdiffeq
    start_from: str | None = None  # fine-tune `pretrained` or a model folder; null: train from nothing
    rerun: str | None = None  # an earlier run's out folder, whose config is repeated; other keys change it
    quick: bool = False  # use only a little of the data, to try out a config; debug=quick sets it
    data: Any = MISSING
    transforms: Any = MISSING
    model: Any = MISSING
    optimizer: Any = field(default_factory=dict)
    scheduler: Any = field(default_factory=dict)
    loss: Any = field(default_factory=dict)
    callbacks: Any = field(default_factory=dict)
    trainer: Any = MISSING
    logger: Any = field(default_factory=lambda: {"_target_": None})

    def outputs(self, command: str) -> tuple[str, ...]:
        """The patterns of the files that this training writes."""
        return (*HEART_RATE, *TRAINING) if self.task == "heart_rate" else RESULTS[command]

    def start_folder(self) -> Path | None:
        """The model folder that `start_from` names, if it names one."""
        return None if self.start_from in (None, PRETRAINED) else locate(str(self.start_from), "start_from")

    def workouts(self, cohort: Cohort | None = None) -> Cohort:
        """The workouts to train on: `cohort` or those that the settings name, and for `quick` only a few."""
        cohort = self.cohort() if cohort is None else cohort
        cohort.require_workouts()
        if not self.quick:
            return cohort
        athletes = [list(own) for _, own in groupby(cohort.entries, lambda entry: entry.athlete)]
        return cohort.select(
            e for own in athletes[:QUICK_ATHLETES] for e in own[:: -(-len(own) // QUICK_WORKOUTS)]
        )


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
    from hrlab.training.task import Choices
    from hrlab.training.tracking import build_tracker

    for name in config.plugins:  # a further rank is a new process
        importlib.import_module(name)
    seed_everything(config.seed, workers=True, verbose=False)
    shown = json.loads(json.dumps(asdict(config) | {"out": out}, default=str), object_hook=_redacted)
    groups = (config.optimizer, config.scheduler, config.loss, config.callbacks)
    fitter = Fitter(
        out,
        config.trainer,
        build_tracker(config.logger),
        job,
        small_steps=config.task == "heart_rate",
        choices=Choices(*(group or {} for group in groups)),
    )
    with fitter.running(shown, close=False):
        return work(config, fitter)


def _identified(config: TrainConfig, out: Path, cohort: Cohort | None) -> tuple[TrainConfig, str]:
    """The config that the job began with, and a name that changes with all that a checkpoint depends on."""
    settings = json.loads(json.dumps(asdict(config), default=str))
    named = named_paths({"athletes": settings["athletes"], "data": settings["data"] | {"scratch_dir": None}})
    if folder := config.start_folder():
        weights = sorted(folder.rglob("*.safetensors"))
        settings["starting_weights"] = [zlib.crc32(file.read_bytes()) for file in weights]
    held = [] if cohort is None else [(entry.workout_id, entry.fingerprint) for entry in cohort.entries]
    name, model = training_job(settings, out, config.inputs() if cohort is None else [], [*named, held])
    return (config if model == settings["model"] else replace(config, model=model)), name


def fit_job(
    work: Callable[[Any, "Fitter"], T], config: TrainConfig, out: Path, cohort: Cohort | None = None
) -> T:
    """Call `work(config, fitter)` in every process that the trainer asks for, and return rank 0's result.

    Its checkpoints stay open until the whole command ends, so a restart after training does not train again.
    Give `cohort` if the workouts do not come from `config.paths`, so that a checkpoint is tied to them.
    """
    config, name = _identified(config, out, cohort)
    job = partial(_as_rank, work, config, out, name)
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
    if (start := config.start_folder()) and start.resolve() == (out / "model").resolve():
        raise HrlabError("start_from names this job's own out, which it would overwrite; choose another out")
    if (
        rank() == 0
        and (out / "model" / MANIFEST).is_file()
        and not any(out.glob(f"{CHECKPOINTS}/*/{RESUMABLE}"))
    ):
        log.warning("%s holds a finished training, and this one starts again from epoch 0.", out)
    return fit_job(partial(_train, cohort, report), config, out, cohort)
