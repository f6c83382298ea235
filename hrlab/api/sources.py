"""Turn the source and the keywords of a Python function into the job of its command."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import pandas as pd

from hrlab.api.reading import Source, Workouts, not_a_source, read_already
from hrlab.pipeline.composing import compose_job
from hrlab.pipeline.jobs import Job
from hrlab.pipeline.overrides import key_of
from hrlab.workouts import Cohort, ReadSettings

Config = TypeVar("Config")


def job_on(
    command: str, schema: type[Config], source: "Source | None", keys: Mapping[str, Any]
) -> tuple[Job[Config], Any]:
    """The job, and what to give its `config.cohort()`. That is None where the source is among the job's `paths`.

    The keywords of `hrlab.read`, such as `sport="running"`, stand for the `read.*` keys.
    """
    reading = {field.name for field in fields(ReadSettings)} - {field.name for field in fields(schema)}  # type: ignore[arg-type]
    keys = {f"read.{key}" if key in reading else key: value for key, value in keys.items()}
    given = list(source) if isinstance(source, list | tuple) else [source]
    if source is None:
        return compose_job(command, schema, keys), None
    if all(isinstance(each, str | os.PathLike) for each in given):
        return compose_job(command, schema, keys | {"paths": given}), None
    if isinstance(source, Workouts | Cohort):
        if late := [key for key in keys if key_of(key).partition(".")[0] == "read"]:
            raise read_already(late[0].removeprefix("read."))
    elif odd := [each for each in given if not isinstance(each, str | os.PathLike | pd.DataFrame)]:
        raise not_a_source(odd[0])
    job = compose_job(command, schema, keys | {"paths": []})
    workouts = source.cohort if isinstance(source, Workouts) else source
    job.python_objects["paths"] = workouts.entries if isinstance(workouts, Cohort) else workouts
    return job, workouts
