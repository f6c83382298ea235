"""Quality control of a whole cohort: athlete by athlete, in parts that bound its memory, and resumable."""

import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned
from hrlab.anomalies.tables import FORMATS
from hrlab.batch import PROGRESS, Resume, for_each_athlete, stamp
from hrlab.errors import HrlabError
from hrlab.qc.export import FORMAT_VERSION
from hrlab.qc.faults import FaultSource, pretrained_engine
from hrlab.qc.parts import PARTS, merge_parts, write_part
from hrlab.qc.pipeline import Checker, Expected, Result
from hrlab.workouts import Cohort, Entry, Failure, Records

PART_WORKOUTS = 200
PART_ELAPSED_S = 500_000  # at 1 Hz, about 150 MB of records and of the engine's results


def _parts(entries: list[Entry]) -> list[list[Entry]]:
    parts: list[list[Entry]] = []
    elapsed_s = 0.0
    for entry in entries:
        if not parts or len(parts[-1]) == PART_WORKOUTS or elapsed_s > PART_ELAPSED_S:
            parts.append([])
            elapsed_s = 0.0
        parts[-1].append(entry)
        elapsed_s += entry.elapsed_s
    return parts


def _found(faults: Cleaned | None, _: Any) -> Cleaned | None:
    return faults


def check_athlete(
    own: Cohort, checker: Checker, source: FaultSource, screen: bool = False
) -> Iterator[list[Result]]:
    """The results of one athlete's workouts, a part at a time.

    With `screen`, the fault engine examines only the workouts in which a rule hints at a fault.
    """
    decided = source.decided(own)
    wanted = {e.workout_id for e in own.entries if not screen or checker.is_suspect(own.records(e))} | {
        *decided
    }
    examined = source.clean(own, wanted) if wanted else iter(())
    upcoming = next(examined, None)
    for entries in _parts(own.entries):
        workouts = []
        for entry in entries:
            faults = upcoming if upcoming and upcoming.raw.workout_id == entry.workout_id else None
            upcoming = next(examined, None) if faults else upcoming
            workouts.append((own.records(entry), partial(_found, faults)))
        yield checker.judge(workouts, decided)


@dataclass
class _Job:
    checker: Checker
    faults: FaultSource
    out: Path
    screen: bool
    format: str
    expected: Mapping[str, Expected] | None  # by workout id

    def __call__(self, own: Cohort) -> dict[str, list[str]]:
        parts, given = _parts(own.entries), self.expected
        if given is None:
            results = check_athlete(own, self.checker, self.faults, self.screen)
        else:
            results = (
                self.checker.check_many((own.records(e), given[e.workout_id]) for e in p) for p in parts
            )
        files = []
        for entries, part in zip(parts, results, strict=True):
            duplicates = [entry.duplicate_of for entry in entries]
            files += write_part(self.out, entries[0].workout_id, part, duplicates, self.format)
        return {"files": files}

    def resume(self) -> Resume:
        """A reviewer with a state, such as a budget, may answer otherwise next time. It has its own cache."""
        is_repeatable = self.checker.reviewer.stateless and self.faults.stamp
        setup = (self.checker.stamp, self.faults.stamp) if is_repeatable else uuid.uuid4()
        given = self.expected and joblib.hash(self.expected)
        settings = stamp(FORMAT_VERSION, setup, self.screen, self.format, given)
        return Resume(self.out, "qc", settings, self.faults.athlete_stamp)

    def failures(self, failures: list[Failure]) -> list[str]:
        """The part of what could not be read. It is excluded whatever DI06's action is."""
        names = ({name: getattr(f, name) for name in ("file", "athlete", "workout_id")} for f in failures)
        results = self.checker.check_many(
            (Records(**n, time_s=np.empty(0), channels={}), None) for n in names
        )
        for result, failure in zip(results, failures, strict=True):
            result.exclude(f"DI06 PARSE_ERROR: {failure.error}")
        return write_part(self.out, "+unreadable", results, [None] * len(results), self.format)


def check_cohort(
    cohort: Cohort,
    out: str | Path,
    checker: Checker | None = None,
    expected: Iterable[Expected] | None = None,
    workers: int | None = None,
    *,
    faults: FaultSource | None = None,
    screen: bool = False,
    format: str = "csv",
    keep_progress: bool = False,
) -> pd.DataFrame:
    """Check every workout, write the outputs in `out`, and return the table of qc.csv.

    `expected` has an item for each workout, in cohort order. `workers` is the number of processes, which by
    default suits the cohort's size; with `expected` or an LLM reviewer there is one. `faults`
    replaces the checker's engine, and `screen` is as in
    `check_athlete`. After an interruption, the same call redoes only the unfinished athletes. With
    `keep_progress`, a later call redoes only those who changed.
    """
    if format not in FORMATS:
        raise HrlabError(f"format is {format!r}; choose csv or parquet")
    given = (
        None
        if expected is None
        else dict(zip((e.workout_id for e in cohort.entries), expected, strict=False))
    )
    if given is not None and len(given) < len(cohort):
        raise HrlabError("`expected` ended early; give one item, or None, for each workout")
    checker = checker or Checker()
    if faults is None:
        engine = checker.engine or pretrained_engine()
        faults = FaultSource(engine, engine.stamp)
    job = _Job(checker, faults, Path(out), screen, format, given)
    workers = (workers or 0) if given is None and checker.reviewer.stateless else 1
    done = for_each_athlete(cohort, job, "Quality control", workers, job.resume())
    files = [name for athlete in done for name in athlete["files"]] + job.failures(cohort.failures)
    table = merge_parts(job.out, files, format)
    for folder in () if keep_progress else (PARTS, f"{PROGRESS}/qc"):
        shutil.rmtree(job.out / folder, ignore_errors=True)
    return table
