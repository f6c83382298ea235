"""Follow a sweep with any of Hydra's launchers, so that it can end with a line for each job."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from hrlab.machine import rank
from hrlab.outputs.contents import RESULTS
from hrlab.outputs.files import redact
from hrlab.outputs.folder import make_out, writing_in
from hrlab.outputs.record import now
from hrlab.outputs.sweeps import JobState, outcomes, start_sweep


def _planned_jobs(hydra: Mapping[str, Any]) -> list[list[str]]:
    """The overrides of each job of a grid, from a config's `hydra` section. A search plans none ahead."""
    try:
        if not hydra["sweeper"]["_target_"].endswith(BasicSweeper.__name__):
            return []
        recipe = [f"{key}={values}" for key, values in (hydra["sweeper"]["params"] or {}).items()]
        parsed = OverridesParser.create().parse_overrides([*recipe, *hydra["overrides"]["task"]])
        return BasicSweeper.split_arguments(parsed, None)[0]
    except (KeyError, AssertionError, HydraException):  # glob(...) needs Hydra's own list of options
        return []


class Stopped(BaseException):
    """Carries its cause past Hydra, which adds lines of its own to any Exception, or makes a warning of it."""


class SearchAsked(BaseException):
    """Hydra was about to search by itself. Its one argument is the config, for hrlab to nest the search."""


class Search(NamedTuple):
    """What the jobs of a search's sweep have in common."""

    seeds: list[int]  # each job covers them all
    space: dict[str, str] | None = None  # for a winner, the values that each key could take


@dataclass
class Sweep:
    """One call of Hydra. It has a folder once Hydra has found that the call is a sweep."""

    started: str = field(default_factory=now)
    search: Search | None = None  # if it is a part of one
    folder: Path | None = None
    planned: list[list[str]] = field(default_factory=list)
    launcher: str = ""  # the class of Hydra's launcher
    queue: Path | None = None  # submitit's folder, which has a subfolder for each job
    earlier: set[Path] = field(default_factory=set)  # those of earlier sweeps
    held: ExitStack = field(default_factory=ExitStack)  # its hold on its folder

    def begin(self, hydra: DictConfig) -> None:
        if rank() == 0:
            self.held.enter_context(writing_in(Path(hydra.sweep.dir), "sweep", RESULTS["sweep"]))
        self.folder, self.launcher = Path(hydra.sweep.dir), hydra.launcher._target_
        self.planned = _planned_jobs(cast(dict[str, Any], OmegaConf.to_container(hydra)))
        start_sweep(self.folder, self.started)
        if "submitit_folder" in hydra.launcher:
            self.queue = Path(hydra.launcher.submitit_folder)
            self.earlier = set(self.queue.parent.glob("*"))

    def wait_for_queue(self) -> None:
        """Hydra stops waiting at the first job that the scheduler kills, while the others may still be running."""
        if self.queue is None:
            return
        import submitit

        kind = submitit.SlurmJob if self.launcher.endswith("SlurmLauncher") else submitit.LocalJob
        for folder in set(self.queue.parent.glob("*")) - self.earlier:
            if (folder / f"{folder.name}_submitted.pkl").exists():
                kind(self.queue, folder.name).wait()

    def outcomes(self) -> dict[int, JobState]:
        return outcomes(self.folder, self.started, self.planned) if self.folder else {}


_current: ContextVar[Sweep] = ContextVar("sweep")


@contextmanager
def following(sweep: Sweep) -> Iterator[None]:
    """Have `Preparation` fill in `sweep`, if Hydra starts one in the block."""
    token = _current.set(sweep)
    try:
        with sweep.held:
            yield
    finally:
        _current.reset(token)


class Preparation(Callback):
    """Checks `out` before Hydra makes it, and notes the start of a sweep. base.yaml names it."""

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        try:
            make_out(Path(config.hydra.run.dir))
        except Exception as error:
            raise Stopped from error

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        sweep, is_search = _current.get(Sweep()), config.hydra.sweeper._target_.endswith("OptunaSweeper")
        if is_search and not sweep.search and config.hydra.job.name == "train":
            raise SearchAsked(config)
        try:
            sweep.begin(config.hydra)
        except Exception as error:
            raise Stopped from error


def _ending(job: JobState) -> str:
    if job.state == "failed":
        return f"failed: {job.error} (see {job.log})"
    if job.state == "running":
        return f"did not finish: it was stopped, or is still running (see {job.log})"
    return job.state if job.objective is None else f"{job.state}, validation error {job.objective:.4g}"


def summary(jobs: dict[int, JobState], folder: Path) -> str:
    """A line for each job, with the overrides that set it apart and how it ended."""
    common = set.intersection(*(set(job.overrides) for job in jobs.values()))
    own = {
        n: redact(" ".join(word for word in job.overrides if word not in common)) for n, job in jobs.items()
    }
    width, n_done = max(map(len, own.values())), sum(job.state == "done" for job in jobs.values())
    lines = [f"{number:>4}  {own[number]:<{width}}  {_ending(job)}" for number, job in jobs.items()]
    return "\n".join([f"{n_done} of {len(jobs)} jobs are done, in {folder}", *lines])
