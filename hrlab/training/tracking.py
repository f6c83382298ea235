"""Where a job's metrics, tables, plots and model go, besides its output folder."""

import logging
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pytorch_lightning.loggers import CSVLogger, Logger, TensorBoardLogger

from hrlab.config import build, build_part, component, target_of
from hrlab.errors import HrlabError
from hrlab.outputs import write_text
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


class StageLogger(Logger):
    """Passes one stage's metrics on under the stage's name, and leaves the run open when the stage ends."""

    name, version = "", None

    def __init__(self, inner: Logger, stage: str, pseudonyms: Pseudonyms) -> None:
        stage = stage if _may_see_names(inner) else pseudonyms.stage(stage)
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


def _names_a_logger(node: Any) -> bool:
    target = isinstance(node, Mapping) and node.get("_target_") and target_of(node, "logger")
    return isinstance(target, type) and issubclass(target, Logger)


def logger_configs(group: Mapping[str, Any] | None) -> list[Mapping[str, Any]]:
    """The loggers of the group `logger`: one for each named section, and one for a `_target_` at its top."""
    top = dict(group or {})
    nodes = [top.pop(key) for key in list(top) if _names_a_logger(top[key])]
    if _names_a_logger(top):
        return [*nodes, top]
    if top.get("_target_"):
        raise HrlabError(f"logger: {top['_target_']} is not a Lightning logger")
    if stray := [key for key, value in top.items() if value is not None]:
        raise HrlabError(
            f"logger.{stray[0]} belongs to no logger; give it the `_target_` of a Lightning logger"
        )
    return nodes


@contextmanager
def open_logger(
    node: Mapping[str, Any], out: Path, job: str, config: Mapping[str, Any], pseudonyms: Pseudonyms
) -> Iterator[Logger]:
    """Hold the logger that `node` describes open for the job with this fingerprint, and give it the job's config."""
    if issubclass(target_of(node, "logger"), WandbTracker):
        logger = build(node)
        logger.start(out, job, config, pseudonyms)
    else:
        logger = build_part(node, "logger", {"save_dir": str(out)})
        logger.log_hyperparams(dict(config) if _may_see_names(logger) else disclosed_config(config))
    try:
        yield logger
    except BaseException:
        with suppress(Exception):  # the signal that stops a job also stops W&B's own process
            logger.save()
            logger.finalize("failed")
        raise
    logger.save()
    logger.finalize("success")
