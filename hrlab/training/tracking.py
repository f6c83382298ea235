"""Where a job's metrics, tables, plots and model go, besides its output folder."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pytorch_lightning.loggers import CSVLogger, Logger

from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.outputs import write_text
from hrlab.training.restart import FOLDER, WANDB_PREFIX

MAX_TABLE_ROWS = 50_000


class Tracker:
    """Logs nothing. A subclass sets `logger` in `start`."""

    logger: Logger | None = None

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        """Begin or resume the run of the job with this fingerprint."""

    def add_table(self, name: str, table: pd.DataFrame) -> None: ...

    def add_image(self, path: Path) -> None: ...

    def finish(self, out: Path, succeeded: bool) -> None: ...


class CsvTracker(Tracker):
    """Metrics in logs/version_N/metrics.csv, with a new N for each restart."""

    def start(self, out: Path, job: str, config: Mapping[str, Any]) -> None:
        self.logger = CSVLogger(out, name="logs")

    def finish(self, out: Path, succeeded: bool) -> None:
        if self.logger:
            self.logger.finalize("success" if succeeded else "failed")


class _WandbSteps(Logger):
    """Logs to a W&B run at steps that go on after a restart. Offline, W&B itself would count from 0 again."""

    name, version = "wandb", None

    def __init__(self, run: Any, counter: Path) -> None:
        super().__init__()
        self.run, self.counter = run, counter
        self.next_step = max(run.step, int(counter.read_text()) if counter.exists() else 0)

    def log_metrics(self, metrics: Mapping[str, Any], step: int | None = None) -> None:
        write_text(self.counter, str(self.next_step + 1))
        trainer_step = {} if step is None else {"trainer/global_step": step}
        self.run.log({**metrics, **trainer_step}, step=self.next_step, commit=True)
        self.next_step += 1

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """The job's whole config is logged once, when it starts."""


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
                **{key: getattr(self, key) for key in ("project", "entity", "group", "name", "tags", "mode")},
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
        if succeeded:
            self._run.log_artifact(out / "model", name=f"model-{self._run.id}", type="model")
        self._run.finish(exit_code=0 if succeeded else 1)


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

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        self.inner.log_metrics({self.prefix + key: value for key, value in metrics.items()}, step)

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """The job's whole config is logged once, when it starts."""

    def save(self) -> None:
        self.inner.save()
