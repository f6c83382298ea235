"""What a sweep's folder says about its jobs: which belong to the latest sweep, and how each one ended."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from hrlab.outputs import write_json
from hrlab.pipeline.record import read_facts, read_json, read_yaml
from hrlab.training.processes import rank

FORMAT_VERSION = 1
SWEEP, OUTCOMES, HYDRAS_RECORD = "sweep.json", ".jobs", "multirun.yaml"


def planned_jobs(hydra: Mapping[str, Any]) -> list[list[str]]:
    """The overrides of each job of a grid, from a config's `hydra` section. A search plans none ahead."""
    try:
        if not hydra["sweeper"]["_target_"].endswith(BasicSweeper.__name__):
            return []
        recipe = [f"{key}={values}" for key, values in (hydra["sweeper"]["params"] or {}).items()]
        parsed = OverridesParser.create().parse_overrides([*recipe, *hydra["overrides"]["task"]])
        return BasicSweeper.split_arguments(parsed, None)[0]
    except (KeyError, AssertionError, HydraException):  # glob(...) needs Hydra's own list of options
        return []


def start_sweep(folder: Path, started: str) -> None:
    """Note when the latest sweep in `folder` began. Each of its jobs records the same time."""
    write_json(folder / SWEEP, {"format_version": FORMAT_VERSION, "started": started})


def is_left_over(job: Path, folder: Path) -> bool:
    """Whether `job` is from an earlier sweep than the latest one in `folder`, which holds it."""
    if started := read_json(folder / SWEEP).get("started"):
        facts = read_facts(job)
        if facts.get("sweep"):
            return facts["sweep"] != started
        return facts.get("started", "") < started
    planned = planned_jobs(read_yaml(folder / HYDRAS_RECORD).get("hydra", {}))  # a sweep of release 0.1
    return job.parent == folder and job.name.isdigit() and 0 < len(planned) <= int(job.name)


@dataclass
class Outcome:
    """How one job of a sweep stands."""

    overrides: list[str]
    state: str  # not started, running, failed or done
    log: str | None = None  # its log file
    error: str | None = None
    objective: float | None = None


def note_outcome(folder: Path, started: str, number: int, outcome: Outcome) -> None:
    """Leave word for the process that launched the job, which may be on another machine."""
    if rank() == 0:
        write_json(folder / OUTCOMES / f"{number}.json", {"started": started, **asdict(outcome)})


def outcomes(folder: Path, started: str, planned: Sequence[list[str]]) -> dict[int, Outcome]:
    """Each job of the sweep that began at `started`, by its number."""
    found = {number: Outcome(overrides, "not started") for number, overrides in enumerate(planned)}
    for file in (folder / OUTCOMES).glob("*.json"):
        noted = read_json(file)
        if noted.pop("started", None) == started:
            found[int(file.stem)] = Outcome(**noted)
    return dict(sorted(found.items()))
