"""Find the runs in folders, and tell those whose results can be trusted from those whose results cannot."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hrlab.errors import HrlabError
from hrlab.outputs.record import FACTS, OWN, Record, dotted, read_mapping
from hrlab.outputs.sweeps import SWEEP, is_left_over
from hrlab.pipeline.comparing.tasks import TASKS, Task

METRICS = "metrics.json"
SCORING_COMMANDS = ("train", "run", "evaluate")


@dataclass
class Run:
    """An output folder with scores. Where its record is missing, or is another command's, both are empty."""

    folder: Path
    facts: dict[str, Any]  # run.json
    config: dict[str, Any]  # config.yaml by dotted key, with absolute paths
    metrics: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> "Run":
        record = Record.read(folder, SCORING_COMMANDS)
        return cls(folder, record.facts, dotted(record.config), read_mapping(folder / METRICS))

    @property
    def seed(self) -> int:
        return self.config.get("seed", self.facts.get("seed", 0))

    @property
    def fold(self) -> int | None:
        """The group of athletes that the run was tested on, if it is one fold of several."""
        return self.config.get("data.fold") if self.config.get("data.protocol") == "by_athlete" else None

    @property
    def folds(self) -> str:
        """The same as text, or the folds of a gesture run that trained only some of them."""
        some = self.config.get("data.folds") or ([] if self.fold is None else [self.fold])
        return " ".join(map(str, some))

    @property
    def task(self) -> Task | None:
        """By metrics.json, which every job rewrites, while an earlier job's other tables may remain."""
        name = self.metrics.get("task") or ("faults" if "val_loss" in self.metrics else "heart_rate")
        is_scored = self.metrics and name in TASKS and (self.folder / TASKS[name].file).exists()
        return TASKS[name] if is_scored and self.config.get("task") in (name, None) else None


def _is_replaced(run: Run, top: Path) -> bool:
    """Whether a later sweep, or a later single run, went into the folder of this run or of its sweep."""
    for folder in (run.folder, *run.folder.parents):
        if not folder.is_relative_to(top):
            break
        if is_left_over(run.folder, folder):
            return True
        sweep, single = read_mapping(folder / SWEEP), Record.read(folder).facts
        is_job = folder != run.folder and sweep and run.facts.get("sweep")
        if (
            is_job
            and single.get("command") in SCORING_COMMANDS
            and single.get("started", "") > sweep["started"]
        ):
            return True
    return False


def _objection(run: Run, top: Path) -> str | None:
    if _is_replaced(run, top):
        return "it is from an earlier sweep or run in that folder; name its own folder to include it"
    if not run.facts.get("finished", True):
        return (
            f"its job failed ({run.facts['error']})" if run.facts.get("error") else "its job has not finished"
        )
    return None if run.task else "it has no scores"


def find_runs(paths: Sequence[Path]) -> tuple[list[Run], list[str]]:
    """The finished runs in these run folders and sweep folders, and a line about each run that is left out."""
    runs, left_out = dict[Path, Run](), dict[Path, str]()
    for path in paths:
        folders = {file.parent for name in (FACTS, METRICS) for file in path.rglob(name)}
        folders = {folder for folder in folders if OWN not in folder.parts}
        found = [
            Run.read(folder) for folder in sorted(folders, key=lambda folder: (len(str(folder)), folder))
        ]
        found = [run for run in found if run.facts or run.task]
        if not found:
            raise HrlabError(f"{path} holds no finished run; give an out folder of `hrlab train`")
        for run in found:
            if objection := _objection(run, path):
                left_out[run.folder.resolve()] = f"{run.folder} is left out, because {objection}"
            else:
                runs.setdefault(run.folder.resolve(), run)
    lines = [line for folder, line in left_out.items() if folder not in runs]
    if not runs:
        raise HrlabError(f"there is no finished run to compare: {lines[0]}")
    return list(runs.values()), [f"{line}." for line in lines]
