"""Where a job gets the fault engine's results: from the engine, or from a folder that it has written."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

from hrlab.anomalies import Cleaned, Engine, Finding
from hrlab.anomalies.tables import SUMMARY, CleanedFolder
from hrlab.workouts import Cohort, Workout


def pretrained_engine() -> Engine:
    from hrlab.prediction import load_predictor  # imports torch

    return Engine(load_predictor(), stamp="pretrained")


@lru_cache(maxsize=1)
def _opened(folder: Path, written_ns: int) -> CleanedFolder:
    """Its tables are read once in each process, and again when they have been rewritten."""
    return CleanedFolder(folder)


class Decisions(Protocol):
    """A `hrlab.review.Decisions`."""

    def amend(self, cleaned: Cleaned) -> Cleaned: ...
    def amend_in(self, out: Path) -> Callable[[Cleaned], Cleaned]: ...
    def in_cohort(self, cohort: Any) -> Iterator[tuple[Workout, Any]]: ...
    def verdict(self, workout: Workout) -> tuple[str, str] | None: ...
    def stamp(self, cohort: Any) -> str: ...


@dataclass(frozen=True)
class FaultSource:
    """The engine's results with people's decisions applied. It can be sent to another process."""

    source: (
        Engine | Path
    )  # a Path is the output folder of a finished `clean`, which has applied the decisions
    stamp: str  # changes when the engine does
    decisions: Decisions | None = None
    out: Path | None = None  # the output folder that keeps what the decisions replaced

    def athlete_stamp(self, own: Cohort) -> str:
        return self.decisions.stamp(own) if self.decisions else ""

    def decided(self, own: Cohort) -> dict[str, tuple[str, str] | None]:
        """By id, the workouts with any decision, and a person's verdict and reason where there is one."""
        if not self.decisions:
            return {}
        return {w.workout_id: self.decisions.verdict(w) for w, _ in self.decisions.in_cohort(own)}

    def _folder(self, path: Path) -> CleanedFolder:
        return _opened(path.absolute(), (path / SUMMARY).stat().st_mtime_ns)

    def clean(self, workouts: Iterable[Workout], only: Collection[str]) -> Iterator[Cleaned]:
        """The results for the workout ids in `only`, in order, less any workout that could not be cleaned."""
        if isinstance(self.source, Path):
            folder = self._folder(self.source)
            done = set(only) - set(folder.summary["workout_id"][folder.summary["error"].notna()])
            if isinstance(workouts, Cohort):
                workouts = workouts.select(entry for entry in workouts.entries if entry.workout_id in done)
            return (folder.load(workout) for workout in workouts if workout.workout_id in done)
        results = (cleaned for cleaned in self.source.clean(workouts, only) if not cleaned.error)
        if not self.decisions:
            return results
        return map(self.decisions.amend_in(self.out) if self.out else self.decisions.amend, results)

    def findings(self, workouts: Iterable[Workout], only: Collection[str]) -> dict[str, list[Finding]]:
        """As `clean`, by workout id. From a folder, this reads no workout."""
        if isinstance(self.source, Path):
            return {workout_id: self._folder(self.source).findings_of(workout_id) for workout_id in only}
        return {cleaned.raw.workout_id: cleaned.findings for cleaned in self.clean(workouts, only)}
