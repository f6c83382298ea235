"""The functions of `clean`, `qc`, `hrr`, `fitness`, `run` and `merge`."""

import copy
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import pandas as pd

from hrlab.api.reading import Source, job_for, mention_problems
from hrlab.api.stage_results import CleanedWorkouts, RecoveryIntervals, RunResult, Verdicts
from hrlab.errors import HrlabError
from hrlab.fitness import FitnessSettings
from hrlab.outputs import write_text
from hrlab.outputs.record import Record
from hrlab.pipeline.jobs import Job, running
from hrlab.pipeline.merging import merge_shards
from hrlab.pipeline.processing import DEBUG_FILE, Finished, Work
from hrlab.pipeline.stages import Outcome, fitness_rows
from hrlab.pipeline.writing import CLEAN, HRR, QC, TRENDS, Outputs, fitness_table
from hrlab.qc import CheckSettings
from hrlab.recovery import RecoverySettings, files
from hrlab.recovery.session import NO_HEART_RATE, WorkoutSource
from hrlab.workouts import Cohort, Failure

T = TypeVar("T")


class _Kept(Mapping[str, Any]):
    """One stage's result for each workout. Where the job wrote files, they are worked out when first asked for."""

    def __init__(self, work: Work, stage: str) -> None:
        self._work, self._stage = work, stage

    @cached_property
    def _items(self) -> dict[str, Any]:
        athletes = self._work.each_athlete(partial(_of_stage, self._stage))
        return {name: result for own in athletes for name, result in own.items() if result}

    def __getitem__(self, workout_id: str) -> Any:
        return self._items[workout_id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


def _of_stage(stage: str, outcomes: Iterator[Outcome]) -> dict[str, Any]:
    return {each.entry.workout_id: getattr(each, stage) for each in outcomes}


def _write_report(kind: str, out: Path, config: Any, finished: Finished | None = None) -> None:
    from hrlab.reports import faults, fitness, qc, recovery  # a job in memory needs none of them

    if kind == CLEAN:
        faults.write_report(out, max_plots=config.max_plots)
    elif kind == QC:
        qc.write_report(out)
    elif kind == HRR:
        recovery.write_report(out, workers=config.workers or 0)
    elif finished:
        fitness.write_fitness_report(finished, workers=config.workers or 0)


def _do(job: Job[Any], kind: str) -> Work:
    """Prepare the work of a job. With an output folder, also write its files of this `kind`, and its report."""
    config = job.config
    with running(job) as out:
        formats = getattr(config, "format", "csv"), getattr(config, "write_fit", False)
        outputs, work = out and Outputs(out, (kind,), *formats), config.work(job.source, out)
        if outputs:
            job.finished = finished = work.write(outputs)
            if getattr(config, "debug_range_min", None):
                write_text(outputs.out / DEBUG_FILE, config.explanation(finished))
            _write_report(kind, outputs.out, config, finished)
            if (
                not hasattr(config, "shard") or config.shard.count == 1
            ):  # one of several may have nothing to do
                finished.require_results()
    mention_problems(job, work.source)
    return work


def _result(kind: Callable[..., T], job: Job[Any], work: Work, stage: str) -> T:
    entries = [e for e in work.source.entries if work.only is None or e.workout_id in work.only]
    cohort, items = replace(cast(Cohort, work.source), entries=entries), _Kept(work, stage)
    return kind(cohort, items, job.finished.tables) if job.out else kind(cohort, dict(items))


def clean(source: "Source | None" = None, **keys: Any) -> CleanedWorkouts:
    """Find and repair sensor faults, as `hrlab clean` does.

    Args:
        source: As in `hrlab.read`, or its result. An athlete's workouts are each other's history, so give them
            together.
        **keys: Any key or group of the command, and the keywords of `hrlab.read`. For example, `model_dir` is a
            trained model's folder, and `db` the review store, or None to apply no decision. `detector` takes a name,
            or an object such as `RegimeDetector(max_fill_s=60)`. With `out`, the command's files are written.

    Example:
        ```python
        cleaned = hrlab.clean("workouts", detector="threshold")
        cleaned.findings
        ```
    """
    job = job_for("clean", source, keys)
    return _result(CleanedWorkouts, job, _do(job, CLEAN), "cleaned")


def check(source: "Source | None" = None, *, settings: CheckSettings | None = None, **keys: Any) -> Verdicts:
    """Give each workout a verdict and a type, as `hrlab qc` does.

    Args:
        source: As in `hrlab.clean`.
        settings: The keys that `CheckSettings` has, as one object.
        **keys: As in `hrlab.clean`. `rules` takes a preset's name or all of its entries, and `reviewer` a name or a
            `Reviewer`.

    Example:
        ```python
        hrlab.check("workouts").to_frame().query("decision == 'REVIEW'")
        ```
    """
    entries = keys.pop("rules") if isinstance(keys.get("rules"), Mapping) else None
    job = job_for("qc", source, (vars(settings) if settings else {}) | keys)
    if entries is not None:
        job.config.rules = job.python_objects["rules"] = entries
    return _result(Verdicts, job, _do(job, QC), "verdict")


def recoveries(
    source: "Source | WorkoutSource | None" = None, *, settings: RecoverySettings | None = None, **keys: Any
) -> RecoveryIntervals:
    """Find and measure heart-rate recoveries, as `hrlab hrr` does. Only with `out` are they saved in the store.

    Args:
        source: As in `hrlab.clean`, or the `PolarSessions` of a database.
        settings: The `recovery` keys, as one object.
        **keys: As in `hrlab.clean`. `find_faults=False` is faster, and voids no recovery for a sensor fault.

    Example:
        ```python
        hrlab.recoveries("workouts").to_frame().query("hrr60_valid")["hrr60"]  # in bpm
        ```
    """
    job = job_for("hrr", source, ({"recovery": settings} if settings else {}) | keys)
    work = _do(job, HRR)
    written = job.finished and {each.workout_id: each for each in job.finished.tables.recoveries.sessions}
    if not (sessions := written if job.out else dict(_Kept(work, "session"))) and not job.out:
        raise HrlabError("no workout has heart rate")
    found, lacking = copy.copy(work.source), (work.only or set()) - sessions.keys()
    skipped = [Failure(e.file, e.athlete, NO_HEART_RATE) for e in found.entries if e.workout_id in lacking]
    found.entries, found.failures = (
        [e for e in found.entries if e.workout_id in sessions],
        skipped + found.failures,
    )
    return RecoveryIntervals(cast(Cohort, found), sessions)


def _fitness_rows(settings: FitnessSettings, outcomes: Iterator[Outcome]) -> list[list[Any]]:
    measured, sessions = zip(*((each.fitness, each.session) for each in outcomes), strict=True)
    return fitness_rows(list(measured), list(filter(None, sessions)), settings)


def track_fitness(
    source: "Source | None" = None, *, settings: FitnessSettings | None = None, **keys: Any
) -> pd.DataFrame:
    """Follow each athlete's fitness as `hrlab fitness` does, and return the table of fitness.csv.

    Args:
        source: As in `hrlab.clean`.
        settings: The `fitness` keys, as one object.
        **keys: As in `hrlab.clean`. `recovery` also takes a `RecoverySettings`.

    Example:
        ```python
        hrlab.track_fitness("workouts")[["start", "hr_at_effort", "trimp"]]
        ```
    """
    job = job_for("fitness", source, ({"fitness": settings} if settings else {}) | keys)
    work = _do(job, TRENDS)
    if job.out:
        return job.finished.tables.fitness
    rows = [row for own in work.each_athlete(partial(_fitness_rows, job.config.fitness)) for row in own]
    return fitness_table(rows, work.source.failures, work.pipeline)


def run(source: "Source | None" = None, **keys: Any) -> RunResult:
    """Do the whole job as `hrlab run` does, and write its files and reports.

    Args:
        source: As in `hrlab.clean`. With neither this nor `dataset=`, the workouts are simulated.
        **keys: As in `hrlab.clean`, such as `model="ridge"` or `trainer={"max_epochs": 2}`. `out` defaults to a new
            folder under outputs/run.

    Example:
        ```python
        result = hrlab.run("workouts", out="season")
        result.findings.query("repaired")
        ```
    """
    from hrlab.pipeline.running import run as run_stages
    from hrlab.reports.run import write_front_page, write_pages

    with running(job := job_for("run", source, keys)):
        assert job.folder
        pages = partial(write_pages, max_plots=job.config.max_plots)
        job.finished = result = run_stages(job.config, job.folder, job.source, pages)
        write_front_page(result, job.config.max_plots)
    out, tables = job.folder.path, result.finished.tables
    return RunResult(
        out,
        result.cleaned_with,
        tables.cleaned,
        tables.findings,
        tables.verdicts,
        files.tables(tables.recoveries)[files.INTERVALS],
        tables.fitness,
        result.queue,
        json.loads((out / "metrics.json").read_bytes()) if result.training else {},
    )


def merge(shards: "Source", **keys: Any) -> list[Path]:
    """Join the shards of `qc`, `clean` or `hrr` as `hrlab merge` does, and return their folders.

    Args:
        shards: Their output folders, or the folder above them.
        **keys: The command's keys, such as `out`.
    """
    with running(job := job_for("merge", shards, keys)) as out:
        assert out
        command, folders = merge_shards(job.config.inputs(), out)
        _write_report(command, out, SimpleNamespace(**Record.read(folders[0], [command]).stored))
    return folders
