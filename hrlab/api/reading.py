"""`hrlab.read`, and the way from any function's arguments to the job of its command."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from hrlab.api.results import Results, stack
from hrlab.charts import as_figure
from hrlab.command_list import COMMANDS
from hrlab.config.overrides import key_of
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.pipeline.combining import report_sessions
from hrlab.pipeline.jobs import Job, compose_job, running
from hrlab.workouts import Cohort, Entry, ReadSettings, Workout
from hrlab.workouts.cohort import first_warning, workout_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Source: TypeAlias = "Table | Sequence[Table] | Workouts | Cohort | Job[Any]"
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
        from hrlab.reports.workout_plot import channel_charts

        return as_figure(channel_charts(self.cohort.workout(entry)))


def job_for(command: str, source: Any, keys: Mapping[str, Any]) -> Job[Any]:
    """The job of a function's `source` and keywords. The command line gives its job as the source.

    The keywords of `read`, such as `sport="running"`, stand for the `read.*` keys. A group that is given None keeps
    its default.
    """
    if isinstance(source, Job):
        return source
    reading = {each.name for each in fields(ReadSettings)} - {
        each.name for each in fields(COMMANDS[command].schema)
    }
    keys = {f"read.{key}" if key in reading else key: value for key, value in keys.items()}
    keys = {
        key: value for key, value in keys.items() if value is not None or key not in ("detector", "reviewer")
    }
    source = source.cohort if isinstance(source, Workouts) else source
    given = list(source) if isinstance(source, list | tuple) else [source]
    if source is None or all(isinstance(each, str | os.PathLike) for each in given):
        return compose_job(command, keys, None if source is None else list(map(os.fspath, given)))
    if hasattr(source, "entries"):
        if late := [key.removeprefix("read.") for key in keys if key_of(key).partition(".")[0] == "read"]:
            raise HrlabError(f"these workouts are read already; give {late[0]} to hrlab.read")
    elif odd := [type(each) for each in given if not isinstance(each, str | os.PathLike | pd.DataFrame)]:
        raise HrlabError(f"give a path, a DataFrame or the result of hrlab.read, not a {odd[0].__name__}")
    job = compose_job(command, keys, [])
    job.source, job.python_objects["paths"] = source, getattr(source, "entries", source)
    return job


def mention_problems(job: Job[Any], cohort: Any) -> None:
    """Log what went wrong in reading, where there is no output folder in which a user would come across it."""
    if job.out or not isinstance(cohort, Cohort) or isinstance(job.source, Cohort):
        return
    if failures := cohort.failures:
        first = f"{failures[0].file}: {failures[0].error}"
        log.warning("%d could not be read (see .failures), such as %s", len(failures), first)
    if warning := first_warning(cohort, "hrlab.read(...).summary"):
        log.warning("%s", warning)


def read(source: "Source | None" = None, **keys: Any) -> Workouts:
    """Read workouts, as `hrlab inspect` does.

    Args:
        source: A file, an archive, a folder, a DataFrame, or a list of them. A DataFrame's columns and units are
            recognised as a CSV file's are. Leave it out with `dataset=`.
        **keys: Any key of the command, such as `dataset="athlete_hr"`, `combine=True`, or `out` for a folder to
            write its files in. `athletes` also takes a DataFrame. The `read.*` keys can be given by their own names,
            as in `sport="running"`, `columns={"hr": "Pulse2"}` or `units={"speed": "mph"}`.

    Example:
        ```python
        workouts = hrlab.read("workouts")
        workouts.summary
        ```
    """
    with running(job := job_for("inspect", source, keys)) as out:
        cohort = job.config.cohort(job.source)
        if out:
            write_csv(out / "workouts.csv", cohort.table())
            job.finished = report_sessions(cohort, out)
        cohort.require_workouts()
    mention_problems(job, cohort)
    return Workouts(cohort, {})
