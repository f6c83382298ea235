"""What a sweep's folder says about its jobs: which belong to the latest sweep, and how each one ended."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from hrlab.machine import rank
from hrlab.outputs import write_json
from hrlab.outputs.formats import write_stored
from hrlab.outputs.record import Record, read_mapping

SWEEP, OUTCOMES = "sweep.json", ".jobs"


def start_sweep(folder: Path, started: str) -> None:
    """Note when the latest sweep in `folder` began. Each of its jobs records the same time."""
    write_stored(folder / SWEEP, "sweep", {"started": started})


def is_left_over(job: Path, folder: Path) -> bool:
    """Whether `job` is from an earlier sweep than the latest one in `folder`, which holds it."""
    started, facts = read_mapping(folder / SWEEP).get("started", ""), Record.read(job).facts
    return facts["sweep"] != started if started and facts.get("sweep") else facts.get("started", "") < started


@dataclass
class JobState:
    """How one job of a sweep stands."""

    overrides: list[str]
    state: str  # not started, running, failed or done
    log: str | None = None  # its log file
    error: str | None = None
    objective: float | None = None


def note_outcome(folder: Path, started: str, number: int, outcome: JobState) -> None:
    """Leave word for the process that launched the job, which may be on another machine."""
    if rank() == 0:
        write_json(folder / OUTCOMES / f"{number}.json", {"started": started, **asdict(outcome)})


def outcomes(folder: Path, started: str, planned: Sequence[list[str]]) -> dict[int, JobState]:
    """Each job of the sweep that began at `started`, by its number."""
    found = {number: JobState(overrides, "not started") for number, overrides in enumerate(planned)}
    for file in (folder / OUTCOMES).glob("*.json"):
        noted = read_mapping(file)
        if noted.pop("started", None) == started:
            found[int(file.stem)] = JobState(**noted)
    return dict(sorted(found.items()))
