"""The workouts under some paths: a light index, from which each is loaded when it is needed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts.channels import SECOND_SENSORS, UNITS
from hrlab.workouts.resample import mean_over_time, resample
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import Document, Source
from hrlab.workouts.workout import Identity, Records, Workout

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("file", "athlete", "sport", "start", "elapsed_s", "n_records", "n_valid_hr", "mean_hr", "mean_power"),
    *("warnings", "error", "workout_id", "duplicate_of", "channels"),
)
Place = tuple[int, int, int]  # the offset, size and checksum of a block in a pack


class ArrayStore(Protocol):
    """Where a workout's arrays come from: a pack, or the recordings that it combines."""

    @property
    def key(self) -> str: ...

    @property
    def source(self) -> Source | None: ...

    def arrays(self, place: Place, settings: ReadSettings, /) -> dict[str, np.ndarray]: ...


def figures(records: Records) -> dict[str, Any]:
    """The fields of an `Entry` that summarise its records."""
    hr, power = (records.channels.get(name, np.empty(0)) for name in ("hr", "power"))
    hr = np.where(hr > 0, hr, np.nan)
    return {
        "elapsed_s": float(np.ptp(records.time_s)),
        "n_records": len(records),
        "n_valid_hr": int(np.isfinite(hr).sum()),
        "mean_hr": mean_over_time(records.time_s, hr) if np.isfinite(hr).any() else None,
        "mean_power": mean_over_time(records.time_s, power) if np.isfinite(power).any() else None,
    }


@dataclass(kw_only=True)
class Entry(Identity):
    """One workout in a cohort's index. The counts are of its records as read, and the means are over time."""

    elapsed_s: float
    n_records: int
    n_valid_hr: int
    mean_hr: float | None
    mean_power: float | None
    channels: tuple[str, ...]
    duplicate_of: str | None = None  # the workout_id of the copy to use in its place
    format: str = ""  # of its file: fit, tcx, gpx, or the name of another reader
    zoned: bool = False  # whether its start is surely in UTC, and not in local time
    headers: dict[str, str] = field(default_factory=dict, repr=False)  # what each was read as, or ""
    cached: ArrayStore = field(repr=False)
    place: Place = field(repr=False)  # of its arrays in the pack

    @property
    def fingerprint(self) -> str:
        """Changes if the workout's file does, or how it is read."""
        return f"{self.cached.key}-{self.place[0]}"


@dataclass
class Failure:
    """A file, or a line of one, that could not be read."""

    file: str
    athlete: str
    error: str
    workout_id: str = ""  # the file's own id for the workout, where that much was readable


@dataclass
class Cohort:
    """An index of workouts, which loads each one when it is needed. Iterating yields each one's `Workout`.

    It holds no samples but those of a DataFrame, so it is cheap to send to another process.

    Attributes:
        entries: The workouts, in order of athlete and then start.
        failures: The files, and the parts of files, that could not be read.
        settings: How they were read.

    Example:
        >>> cohort = read_cohort("export.zip")
        >>> for workout in cohort.select(e for e in cohort.entries if not e.duplicate_of):
        ...     print(workout.workout_id, workout.hr[:10])
    """

    entries: list[Entry]
    failures: list[Failure] = field(default_factory=list)
    settings: ReadSettings = field(default_factory=ReadSettings)

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Workout]:
        return map(self.workout, self.entries)

    def records(self, entry: Entry) -> Records:
        """The samples of one of `entries`, as they were read."""
        arrays = entry.cached.arrays(entry.place, self.settings)
        channels = {name: arrays[name] for name in entry.channels}
        pauses_s = arrays.get("pauses_s", np.empty((0, 2)))
        return Records(**entry.identity(), time_s=arrays["time_s"], channels=channels, pauses_s=pauses_s)

    def workout(self, entry: Entry) -> Workout:
        """One of `entries` on the 1 Hz grid."""
        workout = resample(self.records(entry), self.settings.max_gap_s)
        if entry.duplicate_of:
            workout.meta["duplicate_of"] = entry.duplicate_of
        return workout

    def select(self, entries: Iterable[Entry]) -> "Cohort":
        """The cohort of these entries alone."""
        return replace(self, entries=list(entries))

    def unused_columns(self) -> list[str]:
        """The headers of the tables' columns that were not read. A model can take any of them as an input."""
        unused = (label for entry in self.entries for label, read_as in entry.headers.items() if not read_as)
        return list(dict.fromkeys(unused))

    def source_bytes(self, entry: Entry) -> bytes:
        """The bytes of the file that holds `entry`, decompressed."""
        if (source := entry.cached.source) is None:
            raise HrlabError(f"{entry.workout_id} was read from a DataFrame, and has no file")
        return Document(source, self.settings).data()

    def require_workouts(self) -> None:
        """Raise unless at least one workout was read."""
        if self.entries:
            return
        if not self.failures:
            raise HrlabError(
                "no workout files found; hrlab reads FIT, TCX, GPX, tables and the exports of the main vendors"
            )
        raise HrlabError(f"no workout could be read ({self.failures[0].file}: {self.failures[0].error})")

    def table(self) -> "pd.DataFrame":
        """A row for each workout and each failure."""
        import pandas as pd

        rows = [
            vars(entry) | {"warnings": "; ".join(entry.warnings), "channels": " ".join(entry.channels)}
            for entry in self.entries
        ]
        table = pd.DataFrame(rows + [vars(failure) for failure in self.failures], columns=list(COLUMNS))
        counts, means = {"n_records": "Int64", "n_valid_hr": "Int64"}, {"mean_hr": float, "mean_power": float}
        return table.astype(counts | means)


def first_warning(cohort: Cohort, where: str) -> str:
    """The warnings of the first workout that has any, and `where` to see the others. It is empty if there is none."""
    warned = [entry for entry in cohort.entries if entry.warnings]
    others = f" ({len(warned) - 1} more with warnings: see {where})" if len(warned) > 1 else ""
    return f"{warned[0].file}: {'; '.join(warned[0].warnings)}{others}" if warned else ""


@dataclass
class Shard:
    """Part `index` of `count`, from 0. Parts are consecutive in cohort order, so their tables merge end to end."""

    index: int = 0  # which part of the input this job takes, from 0
    count: int = 1  # how many parts the input is divided into

    def of(self, cohort: Cohort, keep_together: str = "file") -> Cohort:
        """This part, of about equal recorded time, never dividing neighbours that share `keep_together`.

        The last part also gets the failures. A part can be empty.
        """
        if not 0 <= self.index < self.count:
            raise HrlabError(
                f"shard.index is {self.index}; it counts from 0 to shard.count - 1 = {self.count - 1}"
            )
        if self.count > 1:
            cohort.require_workouts()
        cost = np.array([entry.elapsed_s + 1 for entry in cohort.entries])
        parts = ((cost.cumsum() - cost) * self.count // max(cost.sum(), 1)).astype(int)
        keys = [(entry.athlete, getattr(entry, keep_together)) for entry in cohort.entries]
        for i in range(1, len(keys)):
            if keys[i] == keys[i - 1]:
                parts[i] = parts[i - 1]
        entries = [entry for entry, part in zip(cohort.entries, parts, strict=True) if part == self.index]
        is_last = self.index == self.count - 1
        return replace(cohort, entries=entries, failures=cohort.failures if is_last else [])


def workout_frame(workout: Workout) -> "pd.DataFrame":
    """`secs`, `sport` and the channels in hrlab's units, for each second outside the pauses."""
    import pandas as pd

    known = {name: workout.channels[name] for name in (*UNITS, *SECOND_SENSORS) if name in workout.channels}
    table = pd.DataFrame({"secs": np.arange(len(workout)), "sport": workout.sport} | known | workout.channels)
    return table[~workout.paused].reset_index(drop=True)
