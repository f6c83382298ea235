"""The detector's results as an output folder holds them, in place of an engine."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from hrlab.anomalies import Cleaned, CleanedFolder
from hrlab.anomalies.tables import FINDINGS, SUMMARY
from hrlab.errors import HrlabError
from hrlab.outputs.resume import stamp
from hrlab.review import undecided
from hrlab.workouts import Cohort, Workout


@lru_cache(maxsize=1)
def _opened(folder: Path, written_ns: int) -> CleanedFolder:
    """Its tables are read once in each process, and again when they have been rewritten."""
    return CleanedFolder(folder)


@dataclass(frozen=True)
class SavedFaults:
    """The results of a finished `clean` or `run` in `folder`, as they were before any decision."""

    folder: Path

    def __post_init__(self) -> None:
        if not (self.folder / SUMMARY).is_file():
            raise HrlabError(f"{self.folder} has no {SUMMARY}; give the output folder of `clean` or `run`")

    @property
    def stamp(self) -> str:
        return stamp(self.folder / SUMMARY, self.folder / FINDINGS)

    def clean(self, workouts: Iterable[Workout], only: Collection[str] | None = None) -> Iterator[Cleaned]:
        """As `Engine.clean`. No history is needed, so only the wanted workouts are loaded."""
        saved = _opened(self.folder.absolute(), (self.folder / SUMMARY).stat().st_mtime_ns)
        if isinstance(workouts, Cohort) and only is not None:
            workouts = workouts.select(entry for entry in workouts.entries if entry.workout_id in only)
        for workout in (each for each in workouts if only is None or each.workout_id in only):
            error = saved.error_of(workout.workout_id)
            yield (
                Cleaned.failed(workout, error)
                if error
                else undecided.restore(self.folder, saved.load(workout))
            )
