"""The workouts under some paths: a light index, from which each is loaded when it is needed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import safe_name
from hrlab.workouts.readers.table import read_table
from hrlab.workouts.resample import resample
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.workout import Identity, Records, Workout


@dataclass(kw_only=True)
class Entry(Identity):
    """One workout in a cohort's index."""

    elapsed_s: float
    source: Path
    duplicate_of: str | None = None  # the workout_id of the copy to use in its place


@dataclass
class Failure:
    """A file, or a line of one, that could not be read."""

    file: str
    athlete: str
    error: str


@dataclass
class Cohort:
    """Entries in order of athlete, then start. Iterating yields each one's `Workout`."""

    entries: list[Entry]
    failures: list[Failure] = field(default_factory=list)
    settings: ReadSettings = field(default_factory=ReadSettings)

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Workout]:
        return map(self.workout, self.entries)

    def records(self, entry: Entry) -> Records:
        return replace(read_table(entry.source), **entry.identity())

    def workout(self, entry: Entry) -> Workout:
        return resample(self.records(entry), self.settings.max_gap_s)

    def select(self, entries: Iterable[Entry]) -> "Cohort":
        """The cohort of these entries alone."""
        return replace(self, entries=list(entries))

    def source_bytes(self, entry: Entry) -> bytes:
        """The bytes of the file that holds `entry`."""
        return entry.source.read_bytes()

    def require_workouts(self) -> None:
        """Raise unless at least one workout was read."""
        if not self.entries:
            cause = (
                f"{self.failures[0].file}: {self.failures[0].error}" if self.failures else "no files found"
            )
            raise HrlabError(f"no workout could be read ({cause})")

    def table(self) -> pd.DataFrame:
        """A row for each workout and each failure."""
        rows = [
            {k: getattr(e, k) for k in ("file", "athlete", "sport", "start", "elapsed_s")}
            for e in self.entries
        ]
        return pd.DataFrame(rows + [vars(failure) for failure in self.failures])


def read_cohort(paths: str | Path | Sequence[str | Path], settings: ReadSettings | None = None) -> Cohort:
    """Index the workouts in files and folders. A bad file is listed in `failures`."""
    cohort = Cohort([], settings=settings or ReadSettings())
    for root in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        if not root.exists():
            raise HrlabError(f"{root} does not exist")
        base = root if root.is_dir() else root.parent
        for path in sorted(root.rglob("*.csv*")) if root.is_dir() else [root]:
            file = path.relative_to(base)
            athlete = file.parts[0] if len(file.parts) > 1 else base.resolve().name
            try:
                records = read_table(path)
            except (HrlabError, ValueError) as error:
                cohort.failures.append(Failure(str(file), athlete, str(error)))
                continue
            name = safe_name(str(file).removesuffix(".gz").removesuffix(".csv"))
            identity = records.identity() | {"file": str(file), "athlete": athlete, "workout_id": name}
            cohort.entries.append(Entry(**identity, elapsed_s=float(records.time_s.max()), source=path))
    return cohort
