"""Follow a sweep with any of Hydra's launchers, and carry out a nested search as several sweeps."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast

import pandas as pd
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from hrlab.config.overrides import is_sweep, key_of, override, values_of
from hrlab.errors import HrlabError
from hrlab.machine import rank
from hrlab.outputs import write_json
from hrlab.outputs.contents import RESULTS, SWEEP
from hrlab.outputs.files import redact
from hrlab.outputs.folder import make_out, writing_in
from hrlab.outputs.formats import write_stored
from hrlab.outputs.record import now, read_mapping
from hrlab.pipeline.scored_runs import REPEATS, ScoredRun

OUTCOMES = ".jobs"  # in a sweep's folder, with a file for each job


@dataclass
class JobState:
    """How one job of a sweep stands."""

    overrides: list[str]
    state: str  # not started, running, failed or done
    log: str | None = None  # its log file
    error: str | None = None
    objective: float | None = None

    def note(self, folder: Path, started: str, number: int) -> None:
        """Leave word for the process that launched the job, which may be on another machine."""
        if rank() == 0:
            write_json(folder / OUTCOMES / f"{number}.json", {"started": started, **asdict(self)})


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


@contextmanager
def past_hydra() -> Iterator[None]:
    """Raise the block's error as the cause of `Stopped`."""
    try:
        yield
    except Exception as error:
        raise Stopped from error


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
        write_stored(self.folder / SWEEP, "sweep", {"started": self.started})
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
        """Each job by its number."""
        found = {number: JobState(overrides, "not started") for number, overrides in enumerate(self.planned)}
        for file in (self.folder / OUTCOMES).glob("*.json") if self.folder else ():
            if (noted := read_mapping(file)).pop("started", None) == self.started:
                found[int(file.stem)] = JobState(**noted)
        return dict(sorted(found.items()))


CURRENT_SWEEP: ContextVar[Sweep] = ContextVar("sweep")  # which `Preparation` fills in, if Hydra starts one


class Preparation(Callback):
    """Checks `out` before Hydra makes it, and notes the start of a sweep. base.yaml names it."""

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        with past_hydra():
            make_out(Path(config.hydra.run.dir))

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        sweep, is_search = CURRENT_SWEEP.get(Sweep()), config.hydra.sweeper._target_.endswith("OptunaSweeper")
        if is_search and not sweep.search and config.hydra.job.name == "train":
            raise SearchAsked(config)
        with past_hydra():
            sweep.begin(config.hydra)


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


# With these, a search would choose the easiest test and not the best model.
NOT_SEARCHED = (
    *("paths", "dataset", "model.target", "data.truth", "data.protocol", "data.n_folds"),
    *("data.fractions", "data.split_file", "data.stratify_by"),
)
# The winner is trained as a search of one trial, in which every key is given.
ONE_TRIAL = ["hydra.sweeper.n_trials=1", "hydra.sweeper.custom_search_space=null"]
Jobs = dict[int, JobState]


def _folds(config: DictConfig, swept: Mapping[str, str]) -> list[list[str]]:
    """The overrides of each fold. A gesture job would train all folds, and validate on each one's test people."""
    if key := next((key for key in ("data.fold", "data.folds") if key in swept), None):
        return [[f"{key}={value}"] for value in values_of(swept[key])]
    if "folds" in config.data:
        return [[f"data.folds=[{number}]"] for number in config.data.folds or range(config.data.n_folds)]
    return [[]]


def _winner(trials: Jobs, folder: Path, seeds: list[int]) -> int:
    """The trial with the least validation error, on the workouts that no trial's transforms have left out."""
    done = pd.Series({number: job.objective for number, job in trials.items() if job.state == "done"})
    if done.empty:
        raise HrlabError(f"every trial in {folder} failed, such as: {next(iter(trials.values())).error}")
    errors = {}
    for number in done.index:
        for name in ("", *(f"seed-{seed}" for seed in seeds[1:])):
            if (kind := (run := ScoredRun.read(folder / str(number) / name)).kind) and "val" in kind.splits:
                scores = kind.read_scores(run.folder, run.metrics, "val")
                errors[number, name] = scores.set_index(kind.key)[kind.metric]
    if errors and (shared := pd.DataFrame(errors).dropna()).empty:
        raise HrlabError("the trials share no validation workout; give the validation split some")
    return int((shared.mean().groupby(level=0).mean() if errors else done).idxmin())


def nested_search(
    config: DictConfig, words: list[str], run: Callable[[list[str], Sweep], Jobs]
) -> Iterator[Jobs]:
    """Carry out the search that the overrides `words` and their `config` ask for. `run` carries out one sweep.

    Each fold has trials of its own, which never see its test people, and only its winner is tested.
    """
    recipe = [f"{key}={values}" for key, values in (config.hydra.sweeper.params or {}).items()]
    swept = {key: word for key, word in {key_of(w): w for w in (*recipe, *words)}.items() if is_sweep(word)}
    space = {key: word.partition("=")[2] for key, word in swept.items() if key not in REPEATS}
    if unfair := space.keys() & NOT_SEARCHED:
        raise HrlabError(f"{min(unfair)} changes what is scored, so it cannot be searched; give it one value")
    seeds = [int(seed) for seed in values_of(swept.get("seed"))] or [config.seed]
    out, started, folds = Path(config.hydra.sweep.dir), now(), _folds(config, swept)
    with writing_in(out, "sweep", RESULTS["sweep"]):
        write_stored(out / SWEEP, "sweep", {"started": started})
    for fold in folds:
        folder = out / f"fold-{fold[0].partition('=')[2].strip('[]')}" if len(folds) > 1 else out
        own = [*fold, f"seed={seeds[0]}"]
        replaced = {"out", "hydra.sweep.dir", *map(key_of, own)}
        own = [*(word for word in words if key_of(word) not in replaced), *own]
        trials = run([*own, "test=false", override("out", folder)], Sweep(started, Search(seeds)))
        fixed = [word for word in own if not is_sweep(word)]
        known, best = {"out", "test", *map(key_of, fixed)}, _winner(trials, folder, seeds)
        chosen = [word for word in trials[best].overrides if key_of(word) not in known]
        print(f"Trial {best} wins in {folder}: {' '.join(chosen)}")
        words_of_winner = [*fixed, *chosen, *ONE_TRIAL, override("out", folder / "winner")]
        yield from (trials, run(words_of_winner, Sweep(started, Search(seeds, space))))
