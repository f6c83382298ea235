"""Train a model of any kind from one config. Importing this does not import torch."""

import json
import logging
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from omegaconf import MISSING

from hrlab import review
from hrlab.config import build, own_code, target_of
from hrlab.errors import HrlabError, NothingToTrainOnError
from hrlab.machine import rank
from hrlab.outputs import write_json
from hrlab.outputs.contents import CHECKPOINTS, METRICS, MODEL, TRAINING
from hrlab.outputs.files import redact
from hrlab.outputs.record import named_paths
from hrlab.outputs.resume import RESUMABLE, training_job
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.stores import AUTO, use_store
from hrlab.training.kinds import PRETRAINED, TASKS, ModelKind, TrainResult
from hrlab.training.model_folder import MANIFEST, NETWORKS, code_of, locate
from hrlab.training.processes import other_ranks
from hrlab.workouts import Cohort, Failure
from hrlab.workouts.channels import CHANNELS
from hrlab.workouts.model_inputs import own_names

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

__all__ = ["TASKS", "TrainConfig", "TrainResult", "fit_job", "train"]

QUICK_ATHLETES, QUICK_WORKOUTS = 5, 10  # enough for five folds by athlete, and for three splits in time
T = TypeVar("T")
Report = Callable[[TrainResult, "Fitter"], None]
log = logging.getLogger(__name__)


@dataclass
class TrainConfig(WorkoutsConfig):
    """The keys of `hrlab train`."""

    task: str = "heart_rate"  # heart_rate, gestures, faults or a plugin's kind; an experiment sets it
    solver: str = "exact"  # how the ODE models are solved: exact or torchdiffeq
    start_from: str | None = None  # fine-tune `pretrained` or a model folder; null: train from nothing
    rerun: str | None = None  # an earlier run's out folder, whose config is repeated; other keys change it
    quick: bool = False  # use only a little of the data, to try out a config; debug=quick sets it
    test: bool = True  # false: no test score is shown or compared, as in the trials of a search
    # the review store, whose excluded workouts are not trained on; auto: $HRLAB_DB, or hrlab.sqlite
    db: str | None = AUTO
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
        return METRICS, *TRAINING, *ModelKind.named(self.task).train_files

    def start_folder(self) -> Path | None:
        """The model folder that `start_from` names, if it names one."""
        return None if self.start_from in (None, PRETRAINED) else locate(str(self.start_from), "start_from")

    def model_class(self) -> Any:
        """The class that `model` names. One from a notebook cannot be imported, and is known by its name."""
        try:
            return target_of(self.model, "model")
        except HrlabError:
            if (known := NETWORKS.get(dict(self.model).get("_target_", ""))) is None:
                raise
            return known

    def own_columns(self) -> dict[str, str]:
        """Those that the model or the split names, beside those of the models that the job starts from."""
        settings = self.model
        if self.task == "heart_rate" and not str(settings.get("_target_")).startswith("hrlab."):
            settings = vars(getattr(build({**settings, "_target_": self.model_class()}), "settings", self))
        others = {settings.get("target"), self.data.get("stratify_by")} - {None, *CHANNELS}
        named = {name: name for name in (*own_names(settings), *sorted(others))}
        return (
            named | self._stored_columns(["start_from"] * bool(self.start_folder())) | super().own_columns()
        )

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


def _redacted(node: dict[str, Any]) -> dict[str, Any]:
    return {key: redact(value) if isinstance(value, str) else value for key, value in node.items()}


def _as_rank(work: Callable[[Any, "Fitter"], T], config: TrainConfig, out: Path, job: str) -> T:
    from pytorch_lightning import seed_everything

    from hrlab.training.fit import Fitter
    from hrlab.training.task import Choices
    from hrlab.training.tracking import build_tracker

    own_code.import_plugins(config.plugins)  # a further rank is a new process
    seed_everything(config.seed, workers=True, verbose=False)
    shown = json.loads(json.dumps(asdict(config) | {"out": out}, default=str), object_hook=_redacted)
    choices = Choices(**{group.name: getattr(config, group.name) or {} for group in fields(Choices)})
    fitter = Fitter(
        out, config.trainer, build_tracker(config.logger), job, choices=choices, tests=config.test
    )
    fitter.small_steps = ModelKind.named(config.task).small_steps
    with fitter.running(shown):
        return work(config, fitter)


def _identified(
    config: TrainConfig, out: Path, cohort: Cohort | None, *others: Any
) -> tuple[TrainConfig, str]:
    """The config that the job began with, and a name that changes with all that a checkpoint depends on."""
    settings = json.loads(json.dumps(asdict(config), default=str))
    named = named_paths({"athletes": settings["athletes"], "data": settings["data"] | {"scratch_dir": None}})
    if folder := config.start_folder():
        weights = sorted(folder.rglob("*.safetensors"))
        settings["starting_weights"] = [zlib.crc32(file.read_bytes()) for file in weights]
    if code := code_of(settings):
        settings["code"] = own_code.hashes(code)
    held = [] if cohort is None else [(entry.workout_id, entry.fingerprint) for entry in cohort.entries]
    inputs = config.inputs() if cohort is None else []
    name, model = training_job(settings, out, inputs, [*named, held, *others])
    return (config if model == settings["model"] else replace(config, model=model)), name


def fit_job(
    work: Callable[[Any, "Fitter"], T],
    config: TrainConfig,
    out: Path,
    cohort: Cohort | None = None,
    *others: Any,
) -> T:
    """Call `work(config, fitter)` in every process that the trainer asks for, and return rank 0's result.

    Its checkpoints stay open until the whole command ends, so a restart after training does not train again.
    Give `cohort` if the workouts do not come from `config.paths`, so that a checkpoint is tied to them. It is
    tied to any `others` too.
    """
    config, name = _identified(config, out, cohort, *others)
    job = partial(_as_rank, work, config, out, name)
    with other_ranks(config.trainer, job):
        return job()


def train_kind(
    fit: Callable[..., TrainResult], report: Report | None, config: TrainConfig, fitter: "Fitter"
) -> TrainResult:
    """The work of a `fit_job`: a kind's `train`, and on the main process metrics.json and the `report`."""
    result = fit(config, fitter)
    if fitter.is_main:
        result.metrics = {"task": config.task} | result.metrics
        write_json(fitter.out / METRICS, result.metrics)
        if report:
            report(result, fitter)
    return result


def without(cohort: Cohort, reasons: Mapping[str, str]) -> Cohort:
    """`cohort`, in which each workout id in `reasons` has become a failure, for left_out.csv to list."""
    named = (entry for entry in cohort.entries if entry.workout_id in reasons)
    gone = [Failure(e.file, e.athlete, reasons[e.workout_id], e.workout_id) for e in named]
    kept = [entry for entry in cohort.entries if entry.workout_id not in reasons]
    if gone and not kept:
        raise NothingToTrainOnError(f"no workout is left to train on ({gone[0].file}: {gone[0].error})")
    return replace(cohort, entries=kept, failures=[*cohort.failures, *gone])


def _excluded_on_review(cohort: Cohort, db: str | None) -> dict[str, str]:
    """The reason for each workout that a person has excluded, by its id."""
    decided = review.load_decisions(use_store(db, None)).in_cohort(cohort)
    verdicts = {workout.workout_id: own.verdict for workout, own in decided if own.verdict}
    return {name: reason for name, (verdict, reason) in verdicts.items() if verdict == "EXCLUDE"}


def train(
    config: TrainConfig,
    out: Path,
    cohort: Cohort | None = None,
    report: Report | None = None,
    model: Any = None,
) -> TrainResult:
    """Train what `config` describes, and write the model, its metrics and its tables in `out`.

    Args:
        config: The resolved settings.
        out: The output folder.
        cohort: Workouts that are already read, in place of `config.paths`.
        report: Called while the loggers are still open, so that its plots reach them.
        model: A heart-rate model that `config.model` describes. A copy of it is trained.
    """
    if (start := config.start_folder()) and start.resolve() == (out / MODEL).resolve():
        raise HrlabError("start_from names this job's own out, which it would overwrite; choose another out")
    is_resumed = any(out.glob(f"{CHECKPOINTS}/*/{RESUMABLE}"))
    if rank() == 0 and (out / MODEL / MANIFEST).is_file() and not is_resumed:
        log.warning("%s holds a finished training, and this one starts again from epoch 0.", out)
    kind, excluded = ModelKind.named(config.task), {}
    if (workouts := kind.cohort(config) if cohort is None else cohort) is not None:
        excluded = _excluded_on_review(workouts, config.db)
        workouts = config.workouts(without(workouts, excluded))
    fit = partial(kind.train, cohort=workouts, **({} if model is None else {"given": model}))
    return fit_job(partial(train_kind, fit, report), config, out, cohort, *excluded)
