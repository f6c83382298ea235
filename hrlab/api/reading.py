"""`hrlab.read`, and the input that every other function takes."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from hrlab.api.results import Results, stack
from hrlab.errors import HrlabError
from hrlab.workouts import Cohort, Entry, ReadSettings, Workout, read_cohort
from hrlab.workouts.athletes import apply_athletes, read_athletes
from hrlab.workouts.export import workout_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Source: TypeAlias = "Table | Sequence[Table] | Workouts | Cohort"
log = logging.getLogger(__name__)


class Workouts(Results[Workout]):
    """Workouts as read. Each is loaded when it is needed, and iterating gives its `Workout`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each second outside the pauses, in hrlab's units. Every function takes this table back."""
        return stack((workout, workout_frame(workout)) for workout in self)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each workout, as in the table of `hrlab inspect`."""
        return replace(self.cohort, failures=[]).table().drop(columns="error")

    def __iter__(self) -> Iterator[Workout]:
        return iter(self.cohort)

    def _draw(self, entry: Entry) -> "Figure":
        from hrlab.reports.workout_plot import plot_channels

        return plot_channels(self.cohort.workout(entry))


def load(source: Source, athletes: "Table | None", reading: dict[str, Any]) -> Cohort:
    """The cohort of a function's arguments. It has at least one workout."""
    known = [field.name for field in fields(ReadSettings)]
    if unknown := reading.keys() - known:
        raise TypeError(
            f"unexpected keyword argument {min(unknown)!r}; those for reading are {', '.join(known)}"
        )
    settings = ReadSettings(**reading)
    rows = None if athletes is None else read_athletes(athletes, settings)
    if isinstance(source, Workouts | Cohort):
        if reading:
            raise HrlabError(f"these workouts are read already; give {min(reading)} to hrlab.read")
        cohort = source if isinstance(source, Cohort) else source.cohort
        cohort = cohort.select(map(replace, cohort.entries))  # copies, which the athlete table may change
    elif isinstance(source, Results | Workout | Mapping | pd.Series) or source is None:
        kind = type(source).__name__
        raise HrlabError(f"give a path, a DataFrame or the result of hrlab.read, not a {kind}")
    else:
        cohort = read_cohort(source, settings)
        cohort.require_workouts()
        _mention_problems(cohort)
    cohort.require_workouts()
    return cohort if rows is None else apply_athletes(cohort, rows)


def _mention_problems(cohort: Cohort) -> None:
    """There is no output folder in which a user would come across these."""
    if cohort.failures:
        first = cohort.failures[0]
        log.warning(
            "%d could not be read (see .failures), such as %s: %s",
            len(cohort.failures),
            first.file,
            first.error,
        )
    if warned := [entry for entry in cohort.entries if entry.warnings]:
        others = (
            f" ({len(warned) - 1} more have warnings: see hrlab.read(...).summary)" if len(warned) > 1 else ""
        )
        log.warning("%s: %s%s", warned[0].file, "; ".join(warned[0].warnings), others)


def read(source: Source, *, athletes: "Table | None" = None, **reading: Any) -> Workouts:
    """Read workouts from a file, an archive, a folder, a DataFrame, or a list of them.

    A DataFrame's columns and units are recognised as a CSV file's are. `athletes` is the athlete table. The other
    keywords are the `read.*` keys, such as `sport="running"`, `columns={"hr": "Pulse2"}` or `units={"speed": "mph"}`.
    """
    return Workouts(load(source, athletes, reading), {})
