"""Where a job's metrics, tables, plots and model go, besides its output folder."""

import logging
import os
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pytorch_lightning.loggers import CSVLogger, Logger, TensorBoardLogger

from hrlab.config import build, build_part, component, target_of
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv, write_text
from hrlab.outputs.contents import CHECKPOINTS
from hrlab.outputs.resume import WANDB_PREFIX
from hrlab.training.disclosure import NO_WANDB_METADATA, Pseudonyms, disclosed_config, run_name

MAX_TABLE_ROWS = 50_000


@component
class WandbTracker(Logger):
    """One W&B run for each job, which a restart of that job continues."""

    project: str = "hrlab"
    entity: str | None = None
    group: str | None = None
    name: str | None = None
    tags: tuple[str, ...] = ()
    mode: Literal["online", "offline", "disabled"] = "online"
    sweep: str | None = None
    personal_data: bool = False
    version = None

    def start(self, out: Path, job: str, config: Mapping[str, Any], pseudonyms: Pseudonyms) -> None:
        """Begin or resume the run of the job with this fingerprint."""
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        if "SLURM_JOB_ID" in os.environ:  # the submitter's service would still hold a requeued job's run
            os.environ.pop("WANDB_SERVICE", None)
        import wandb

        logging.getLogger("wandb").setLevel(logging.WARNING)  # its debug.log would name the job's folder
        marker = out / CHECKPOINTS / f"{WANDB_PREFIX}{job}"
        if not marker.exists():
            write_text(marker, uuid.uuid4().hex[:12])
        try:
            self.experiment = run = wandb.init(
                **{key: getattr(self, key) for key in ("project", "entity", "tags", "mode")},
                group=self.group or (self.sweep and pseudonyms.of(self.sweep)),
                name=self.name or run_name(out, config),
                id=marker.read_text(),
                resume="allow",
                dir=out,
                config=dict(config) if self.personal_data else disclosed_config(config),
                settings=None if self.personal_data else NO_WANDB_METADATA,
            )
        except wandb.Error as error:
            message = f"W&B did not start; run `wandb login` or set logger.mode=offline: {error}"
            raise HrlabError(message) from error
        self._out, self._pseudonyms = out, pseudonyms
        self._counter = marker.with_suffix(".step")  # offline, W&B would count from 0 again after a restart
        self._step = max(run.step, int(self._counter.read_text()) if self._counter.exists() else 0)

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """The config is logged when the run starts."""

    def log_metrics(self, metrics: Mapping[str, Any], step: int | None = None) -> None:
        write_text(self._counter, str(self._step + 1))
        trainer_step = {} if step is None else {"trainer/global_step": step}
        self.experiment.log({**metrics, **trainer_step}, step=self._step, commit=True)
        self._step += 1

    def log_table(self, name: str, table: pd.DataFrame) -> None:
        import wandb

        table = table if self.personal_data else self._pseudonyms.table(table)
        if len(table.columns) > 1:
            self.log_metrics({name: wandb.Table(dataframe=table.head(MAX_TABLE_ROWS))})

    def log_plot(self, path: Path) -> None:
        import wandb

        if self.personal_data:
            self.log_metrics({path.stem: wandb.Image(str(path))})

    def finalize(self, status: str) -> None:
        if self.personal_data and status == "success" and (self._out / "model").is_dir():
            self.experiment.log_artifact(self._out / "model", f"model-{self.experiment.id}", type="model")
        self.experiment.finish(exit_code=0 if status == "success" else 1)


class _StageLogger(Logger):
    """Passes one stage's metrics on under the stage's name, and leaves the run open when the stage ends."""

    name, version = "", None

    def __init__(self, inner: Logger, stage: str) -> None:
        self.inner, self.prefix = inner, "" if stage == "model" else f"{stage}/"

    @property
    def experiment(self) -> Any:
        """The logger's own client, for a callback that logs more than numbers."""
        return getattr(self.inner, "experiment", None)

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        self.inner.log_metrics({self.prefix + key: value for key, value in metrics.items()}, step)

    def save(self) -> None:
        self.inner.save()

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """The job's config is logged once, when it starts."""


def _may_see_names(logger: Logger) -> bool:
    """hrlab cannot tell where any other logger sends what it is given."""
    is_local = isinstance(logger, CSVLogger | TensorBoardLogger)
    return is_local or (isinstance(logger, WandbTracker) and logger.personal_data)


class Tracker:
    """The loggers of one job, from their configs."""

    def __init__(self, nodes: Sequence[Mapping[str, Any]] = ()) -> None:
        self.nodes, self.pseudonyms = nodes, Pseudonyms()
        self.loggers: list[Logger] = []

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        """Open the loggers for the job with this fingerprint, and give them its config."""
        for node in self.nodes:
            if issubclass(target_of(node, "logger"), WandbTracker):
                logger = build(node)
                logger.start(out, job, config, self.pseudonyms)
            else:
                logger = build_part(node, "logger", {"save_dir": str(out)})
                logger.log_hyperparams(dict(config) if _may_see_names(logger) else disclosed_config(config))
            self.loggers.append(logger)

    def for_stage(self, stage: str) -> list[Logger]:
        """The loggers to give the trainer of one fit."""
        return [
            _StageLogger(logger, stage if _may_see_names(logger) else self.pseudonyms.stage(stage))
            for logger in self.loggers
        ]

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        """Give a table to the loggers that can hold one."""
        for logger in self.loggers:
            if isinstance(logger, WandbTracker):
                logger.log_table(name, table)

    def add_image(self, path: Path) -> None:
        """Give a PNG file to the loggers that can hold one."""
        for logger in self.loggers:
            if isinstance(logger, WandbTracker):
                logger.log_plot(path)
            elif isinstance(logger, TensorBoardLogger):
                from matplotlib.image import imread

                logger.experiment.add_image(path.stem, imread(path)[..., :3], dataformats="HWC")

    def finish(self, out: Path, succeeded: bool) -> None:
        """Close the loggers, and write what the pseudonyms that they were given stand for."""
        with ExitStack() as stack:  # so that one that fails does not keep the others open
            for logger in self.loggers:
                stack.callback(logger.finalize, "success" if succeeded else "failed")
                stack.callback(logger.save)
            if given := sorted(self.pseudonyms.given.items()):
                write_csv(out / "pseudonyms.csv", pd.DataFrame(given, columns=["pseudonym", "stands_for"]))


def build_tracker(config: Mapping[str, Any] | None) -> Tracker:
    """The loggers of the group `logger`: one for each named section, and one for a `_target_` at its top."""
    top = dict(config or {})
    nodes = [top.pop(key) for key in list(top) if _names_a_logger(top[key])]
    if top.get("_target_"):
        if not _names_a_logger(top):
            raise HrlabError(f"logger: {top['_target_']} is not a Lightning logger")
        return Tracker([*nodes, top])
    if stray := [key for key, value in top.items() if value is not None]:
        raise HrlabError(
            f"logger.{stray[0]} belongs to no logger; give it the `_target_` of a Lightning logger"
        )
    return Tracker(nodes)


def _names_a_logger(node: Any) -> bool:
    target = isinstance(node, Mapping) and node.get("_target_") and target_of(node, "logger")
    return isinstance(target, type) and issubclass(target, Logger)
