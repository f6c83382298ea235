"""Where a job's metrics, tables, plots and model go, besides its output folder."""

import importlib.util
import json
import os
import re
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pytorch_lightning.loggers import CSVLogger, Logger, TensorBoardLogger

from hrlab.config import build, build_part, component, target_of
from hrlab.errors import HrlabError
from hrlab.outputs import write_text
from hrlab.training.restart import FOLDER, WANDB_PREFIX

MAX_TABLE_ROWS = 50_000
MAX_NAME_LENGTH = 128  # of a W&B run
NOT_IN_A_NAME = ("paths", "out", "logger", "launcher", "hydra")  # keys that say nothing of the experiment


class Tracker:
    """Logs nothing. A subclass sets `logger` in `start`."""

    logger: Logger | None = None

    @property
    def loggers(self) -> list[Logger]:
        """All that metrics are to be given to."""
        return [self.logger] if self.logger else []

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        """Begin or resume the run of the job with this fingerprint."""

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        """Log a table, if the logger can hold one."""

    def add_image(self, path: Path) -> None:
        """Log a PNG file, if the logger can hold one."""

    def finish(self, out: Path, succeeded: bool) -> None:
        """End the run. After a success, `out` holds the model."""


class CsvTracker(Tracker):
    """Metrics in logs/version_N/metrics.csv, with a new N for each restart."""

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        self.logger = CSVLogger(out, name="logs")

    def finish(self, out: Path, succeeded: bool) -> None:
        if self.logger:
            self.logger.finalize("success" if succeeded else "failed")


class LightningTracker(Tracker):
    """Any Lightning logger, from its config. One that takes a `save_dir` and is given none gets the job's folder."""

    def __init__(self, node: Mapping[str, Any]) -> None:
        self.node = node

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        self.logger = build_part(self.node, "logger", {"save_dir": str(out)})
        assert self.logger
        self.logger.log_hyperparams(dict(config))

    def add_image(self, path: Path) -> None:
        if isinstance(self.logger, TensorBoardLogger):
            from matplotlib.image import imread

            self.logger.experiment.add_image(path.stem, imread(path)[..., :3], dataformats="HWC")

    def finish(self, out: Path, succeeded: bool) -> None:
        if self.logger:
            self.logger.save()
            self.logger.finalize("success" if succeeded else "failed")


class _WandbSteps(Logger):
    """Logs to a W&B run at steps that go on after a restart. Offline, W&B itself would count from 0 again."""

    name, version = "wandb", None

    def __init__(self, run: Any, counter: Path) -> None:
        super().__init__()
        self.experiment, self.counter = run, counter
        self.next_step = max(run.step, int(counter.read_text()) if counter.exists() else 0)

    def log_metrics(self, metrics: Mapping[str, Any], step: int | None = None) -> None:
        write_text(self.counter, str(self.next_step + 1))
        trainer_step = {} if step is None else {"trainer/global_step": step}
        self.experiment.log({**metrics, **trainer_step}, step=self.next_step, commit=True)
        self.next_step += 1

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """The job's whole config is logged once, when it starts."""


def run_name(out: Path) -> str:
    """The end of the job's folder, which no other job has, and the keys that its command line set."""
    try:
        typed = json.loads((out / "run.json").read_bytes())["overrides"]
    except (OSError, ValueError, KeyError):
        typed = []
    shown = [word for word in typed if re.split("[.=/]", word.lstrip("+~"))[0] not in NOT_IN_A_NAME]
    return " ".join(["/".join(out.absolute().parts[-2:]), *shown])[:MAX_NAME_LENGTH]


@component
class WandbTracker(Tracker):
    """One W&B run for each job, which a restart of that job continues."""

    project: str = "hrlab"
    entity: str | None = None
    group: str | None = None
    name: str | None = None
    tags: tuple[str, ...] = ()
    mode: Literal["online", "offline", "disabled"] = "online"

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        if self.mode != "online":
            os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        if (
            "SLURM_JOB_ID" in os.environ
        ):  # the submitting process's service would still hold a requeued job's run
            os.environ.pop("WANDB_SERVICE", None)
        import wandb

        marker = out / FOLDER / f"{WANDB_PREFIX}{job}"
        if not marker.exists():
            write_text(marker, uuid.uuid4().hex[:12])
        try:
            self._run = wandb.init(
                **{key: getattr(self, key) for key in ("project", "entity", "group", "tags", "mode")},
                name=self.name or run_name(out),
                id=marker.read_text(),
                resume="allow",
                dir=out,
                config=dict(config),
            )
        except wandb.Error as error:
            raise HrlabError(
                f"W&B did not start; run `wandb login` or set logger.mode=offline: {error}"
            ) from error
        self.logger = self._steps = _WandbSteps(self._run, marker.with_suffix(".step"))

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        import wandb

        self._steps.log_metrics({name: wandb.Table(dataframe=table.head(MAX_TABLE_ROWS))})

    def add_image(self, path: Path) -> None:
        import wandb

        self._steps.log_metrics({path.stem: wandb.Image(str(path))})

    def finish(self, out: Path, succeeded: bool) -> None:
        if succeeded and (out / "model").is_dir():
            self._run.log_artifact(out / "model", name=f"model-{self._run.id}", type="model")
        self._run.finish(exit_code=0 if succeeded else 1)


class Trackers(Tracker):
    """Several trackers, used as one."""

    def __init__(self, trackers: Sequence[Tracker]) -> None:
        self.trackers = trackers

    @property
    def loggers(self) -> list[Logger]:
        return [logger for tracker in self.trackers for logger in tracker.loggers]

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        for tracker in self.trackers:
            tracker.start(out, job, config)

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        for tracker in self.trackers:
            tracker.add_table(name, table)

    def add_image(self, path: Path) -> None:
        for tracker in self.trackers:
            tracker.add_image(path)

    def finish(self, out: Path, succeeded: bool) -> None:
        with ExitStack() as stack:  # so that one that fails does not keep the others open
            for tracker in self.trackers:
                stack.callback(tracker.finish, out, succeeded)


def _names_a_logger(node: Any) -> bool:
    if not (isinstance(node, Mapping) and node.get("_target_")):
        return False
    target = target_of(node, "logger")
    return isinstance(target, type) and issubclass(target, Tracker | Logger)


def _tracker(node: Mapping[str, Any]) -> Tracker:
    if not _names_a_logger(node):
        raise HrlabError(f"logger: {node['_target_']} is not a Lightning logger")
    target = target_of(node, "logger")
    if target is TensorBoardLogger and not any(
        map(importlib.util.find_spec, ("tensorboard", "tensorboardX"))
    ):
        raise HrlabError("logger=tensorboard needs TensorBoard; run `pip install 'hrlab[tensorboard]'`")
    return build(node) if issubclass(target, Tracker) else LightningTracker(node)


def build_tracker(config: Mapping[str, Any] | None) -> Tracker:
    """The loggers of the group `logger`: one for each named section, and one for a `_target_` at its top."""
    named = {key: node for key, node in (config or {}).items() if _names_a_logger(node)}
    top = {key: value for key, value in (config or {}).items() if key not in named}
    if top.get("_target_"):
        return Trackers([*map(_tracker, [*named.values(), top])])
    if stray := [key for key, value in top.items() if value is not None]:
        raise HrlabError(
            f"logger.{stray[0]} belongs to no logger; give it the `_target_` of a Lightning logger"
        )
    return Trackers([*map(_tracker, named.values())])


class StageLogger(Logger):
    """Passes one stage's metrics on under the stage's name, and leaves the run open when the stage ends."""

    def __init__(self, inner: Logger, prefix: str) -> None:
        super().__init__()
        self.inner, self.prefix = inner, prefix

    @property
    def name(self) -> str | None:
        return self.inner.name

    @property
    def version(self) -> int | str | None:
        return self.inner.version

    @property
    def experiment(self) -> Any:
        """The logger's own client, for a callback that logs more than numbers."""
        return getattr(self.inner, "experiment", None)

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        self.inner.log_metrics({self.prefix + key: value for key, value in metrics.items()}, step)

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """The job's whole config is logged once, when it starts."""

    def save(self) -> None:
        self.inner.save()
