"""Quality control of a whole cohort: in parts that bound its memory, in parallel, and resumable."""

import copy
import hashlib
import logging
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice, repeat
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.qc.export import FORMAT_VERSION
from hrlab.qc.history import History
from hrlab.qc.parts import merge_parts, read_summaries, write_part
from hrlab.qc.pipeline import Checker, Expected
from hrlab.workouts import Cohort, Entry, Failure, Records

PARTS_FOLDER = ".qc_parts"
PART_WORKOUTS = 200
PART_ELAPSED_S = 1_000_000  # at 1 Hz, about 150 MB of records
WORKOUTS_PER_WORKER = 1000  # fewer do not repay starting a process
MAX_WORKERS = 4
log = logging.getLogger(__name__)


def _tasks(entries: list[Entry]) -> Iterator[list[Entry]]:
    """Runs of whole athletes, which need nothing from each other."""
    task: list[Entry] = []
    for _, own in groupby(entries, lambda entry: entry.athlete):
        task += own
        if len(task) >= PART_WORKOUTS:
            yield task
            task = []
    if task:
        yield task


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


def _unreadable(failure: Failure) -> Records:
    return Records(
        file=failure.file,
        athlete=failure.athlete,
        workout_id=failure.workout_id,
        time_s=np.empty(0),
        channels={},
    )


@dataclass
class _Run:
    checker: Checker
    folder: Path

    def parts(self, task: Cohort, expected: Iterator[Expected]) -> Iterator[Path]:
        """Yield the folder of each part of `task`, and make it unless an earlier run has."""
        checker = copy.copy(self.checker)
        checker.history = History(checker.settings.history)
        setup = FORMAT_VERSION, checker.rules.entries, checker.reviewer, checker.settings
        key = hashlib.sha256(repr(setup).encode())
        for entries in _parts(task.entries):
            expectations = list(islice(expected, len(entries)))
            if len(expectations) < len(entries):
                raise HrlabError("`expected` ended early; give one item, or None, for each workout")
            key.update(_inputs_stamp(entries, expectations))
            folder = self.folder / key.hexdigest()[:32]
            if folder.is_dir():
                for summary in read_summaries(folder):
                    checker.history.add(summary)
            else:
                results = checker.check_many(zip(map(task.records, entries), expectations, strict=True))
                write_part(folder, results, (entry.duplicate_of for entry in entries))
            yield folder

    def all_parts(self, task: Cohort) -> list[Path]:
        return list(self.parts(task, repeat(None)))

    def failures(self, failures: list[Failure]) -> Path:
        """The part of what could not be read. It is excluded whatever DI06's action is."""
        results = self.checker.check_many((_unreadable(failure), None) for failure in failures)
        for result, failure in zip(results, failures, strict=True):
            result.exclude(f"DI06 PARSE_ERROR: {failure.error}")
        write_part(self.folder / "failures", results, [None] * len(results))
        return self.folder / "failures"


def _inputs_stamp(entries: list[Entry], expectations: list[Expected]) -> bytes:
    """Changes when a part's workouts, their files or their expected heart rates do."""
    stamp = repr([(entry, entry.cached.path.name) for entry in entries])  # that name is a hash of the content
    given = joblib.hash(expectations) if any(item is not None for item in expectations) else ""
    return (stamp + given).encode(errors="replace")


def check_cohort(
    cohort: Cohort,
    out: str | Path,
    checker: Checker | None = None,
    expected: Iterable[Expected] | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Check every workout, write the outputs in `out`, and return the table of qc.csv.

    `expected` has an item for each workout, in cohort order. `workers` is the number of processes, which
    by default suits the cohort's size; with `expected` or an LLM reviewer there is one. After an
    interruption, the same call redoes only the unfinished parts.
    """
    if workers is not None and workers < 1:
        raise HrlabError(f"workers is {workers}; give 1 or more, or null to choose by the cohort's size")
    run = _Run(checker or Checker(), Path(out) / PARTS_FOLDER)
    if run.folder.is_dir():
        log.info("Resuming: finished parts are reused if their inputs and settings are unchanged")
    tasks = [cohort.select(entries) for entries in _tasks(cohort.entries)]
    for task in tasks:
        task.failures = []
    workers = workers or min(joblib.cpu_count(), MAX_WORKERS, len(cohort) // WORKOUTS_PER_WORKER)
    done: Iterable[Iterable[Path]]
    if min(workers, len(tasks)) > 1 and expected is None and run.checker.reviewer.stateless:
        parallel = joblib.Parallel(workers, return_as="generator", batch_size=1)
        done = parallel(joblib.delayed(run.all_parts)(task) for task in tasks)
    else:
        expectations = repeat(None) if expected is None else iter(expected)
        done = (run.parts(task, expectations) for task in tasks)
    total = sum(len(_parts(task.entries)) for task in tasks)
    folders = list(track(chain.from_iterable(done), "Quality control, in parts", total))
    table = merge_parts([*folders, run.failures(cohort.failures)], Path(out))
    shutil.rmtree(run.folder)
    return table
