"""`hrlab.read`, and the input that every other function takes."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import pandas as pd

from hrlab.api.results import Results, stack
from hrlab.errors import HrlabError
from hrlab.pipeline.combining import CombineSettings
from hrlab.pipeline.engine import EngineSettings
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.stores import AUTO, find_store
from hrlab.review import load_decisions
from hrlab.review.store.location import is_absent
from hrlab.workouts import Cohort, Entry, ReadSettings, Workout
from hrlab.workouts.cohort import first_warning
from hrlab.workouts.export import workout_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Source: TypeAlias = "Table | Sequence[Table] | Workouts | Cohort"
Config = TypeVar("Config", bound=WorkoutsConfig)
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


def not_a_source(given: Any) -> HrlabError:
    """The error for something that is given in place of workouts."""
    return HrlabError(f"give a path, a DataFrame or the result of hrlab.read, not a {type(given).__name__}")


def read_already(key: str) -> HrlabError:
    """The error for a `read.*` key that is given with workouts that have been read."""
    return HrlabError(f"these workouts are read already; give {key} to hrlab.read")


def _unwrapped(source: "Source | None") -> Any:
    if isinstance(source, Workouts):
        return source.cohort
    if isinstance(source, Results | Workout | Mapping | pd.Series):
        raise not_a_source(source)
    return source


def configured(
    schema: type[Config],
    source: "Source | None",
    athletes: "Table | None",
    keywords: Mapping[str, Any],
    own: Mapping[str, Any] | None = None,
) -> tuple[Config, Cohort]:
    """A command's settings from a function's arguments, and its workouts, of which there is at least one.

    `keywords` are the `read.*` keys, and the keys that say how sessions are combined and faults are found.
    Of the function's `own` arguments, those that are None keep their defaults.
    """
    for_reading = [each.name for each in fields(ReadSettings)]
    sections = [section for section in (CombineSettings, EngineSettings) if issubclass(schema, section)]
    others = ["dataset", *(each.name for section in sections for each in fields(section))]
    if unknown := keywords.keys() - {*for_reading, *others}:
        raise TypeError(
            f"unexpected keyword argument {min(unknown)!r}; those for reading are {', '.join(for_reading)}"
        )
    reading = {name: value for name, value in keywords.items() if name in for_reading}
    keys = {name: value for name, value in {**keywords, **(own or {})}.items() if name not in reading}
    config = schema(read=ReadSettings(**reading), **{name: v for name, v in keys.items() if v is not None})
    config.athletes, source = athletes, _unwrapped(source)  # type: ignore[assignment]
    if source is None and not config.dataset:
        raise HrlabError(
            "give a path, a DataFrame or the result of hrlab.read, or name a data set with dataset="
        )
    if reading and isinstance(source, Cohort):
        raise read_already(min(reading))
    cohort = config.cohort(source)
    cohort.require_workouts()
    if not isinstance(source, Cohort):
        _mention_problems(cohort)
    return config, cohort


def load(source: "Source | None", athletes: "Table | None", reading: dict[str, Any]) -> Cohort:
    """The workouts of a function's arguments."""
    return configured(WorkoutsConfig, source, athletes, reading)[1]


def with_decisions(pipeline: Pipeline, db: str | Path | None) -> Pipeline:
    """`pipeline` with the decisions of the store `db`. One that was named and is not there is a mistake."""
    store = find_store(db)
    if store and db != AUTO and is_absent(store) and not Path(str(db)).expanduser().is_dir():
        log.warning("There is no review store at %s, so no decision is applied.", store)
    return replace(pipeline, decisions=load_decisions(store))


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
    if warning := first_warning(cohort, "hrlab.read(...).summary"):
        log.warning("%s", warning)


def read(source: "Source | None" = None, *, athletes: "Table | None" = None, **reading: Any) -> Workouts:
    """Read workouts.

    Args:
        source: A file, an archive, a folder, a DataFrame, or a list of them. A DataFrame's columns and units are
            recognised as a CSV file's are. Leave it out with `dataset=`.
        athletes: The athlete table, as a path or a DataFrame.
        **reading: The `read.*` keys, such as `sport="running"`, `columns={"hr": "Pulse2"}` or
            `units={"speed": "mph"}`. Also `dataset="athlete_hr"`, and `combine=True` with `strap` and `power_from`.

    Example:
        ```python
        workouts = hrlab.read("workouts")
        workouts.summary
        ```
    """
    return Workouts(load(source, athletes, reading), {})
