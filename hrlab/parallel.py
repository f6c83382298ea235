"""Work on a cohort athlete by athlete: in parallel, and without redoing what an earlier run finished."""

import gc
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import joblib

from hrlab.errors import HrlabError
from hrlab.machine import GC_ALLOCATIONS, available_cores
from hrlab.outputs.resume import Progress
from hrlab.progress import track
from hrlab.workouts import Cohort

MIN_HOURS_A_WORKER = 100.0  # starting a process that loads torch costs as much as working on this much


def by_athlete(cohort: Cohort) -> list[Cohort]:
    """A cohort for each athlete, without the failures."""
    groups = groupby(cohort.entries, lambda entry: entry.athlete)
    return [Cohort(list(entries), [], cohort.settings) for _, entries in groups]


class Resume(NamedTuple):
    """Where each athlete's result is kept, and the key that changes with all that it depends on."""

    progress: Progress
    key: Callable[[Cohort], str]


def _work_and_save(work: Callable[[Cohort], Any], own: Cohort, progress: Progress, key: str) -> None:
    progress.save(own.entries[0].athlete, key, work(own))


def recorded_hours(athletes: Iterable[Cohort]) -> float:
    """The length of all their workouts together."""
    return sum(entry.elapsed_s for own in athletes for entry in own.entries) / 3600


@cache
def _freeze_once() -> None:
    gc.collect()
    gc.freeze()


def _in_worker(function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker collects garbage after its tasks. That must not search all that the first one imported."""
    gc.set_threshold(GC_ALLOCATIONS)
    result = function(*arguments)
    if multiprocessing.parent_process():  # inside another pool, joblib may run this in a thread
        _freeze_once()
    return result


def _n_workers(hours: float, workers: int) -> int:
    return workers or min(available_cores(), int(hours / MIN_HOURS_A_WORKER))


def _started(calls: list[tuple[Any, ...]], count: int) -> Iterator[Any]:
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(count, return_as="generator", batch_size=1)
    return pool(joblib.delayed(_in_worker)(*call) for call in calls)


def in_processes(calls: list[tuple[Any, ...]], hours: float, workers: int = 0) -> Iterator[Any]:
    """The result of each (function, *arguments), in order. `hours` of recording are behind the work."""
    if (count := min(_n_workers(hours, workers), len(calls))) < 2:
        yield from (function(*arguments) for function, *arguments in calls)
        return
    try:
        yield from _started(calls, count)
    except BrokenExecutor as error:
        raise HrlabError("a worker process was killed, perhaps for memory; try workers=1") from error


@contextmanager
def meanwhile(work: Callable[[], Any], hours: float, workers: int = 0) -> Iterator[bool]:
    """Have a worker do `work` during the block, if that much recording pays for workers. Yields whether one does."""
    pending = _started([(work,)], count) if (count := _n_workers(hours, workers)) > 1 else None
    try:
        yield pending is not None
    finally:
        list(pending or ())


def for_each_athlete(
    cohort: Cohort,
    work: Callable[[Cohort], Any],
    description: str,
    workers: int = 0,
    resume: Resume | None = None,
) -> Iterator[Any]:
    """`work` of each athlete's own cohort, in the cohort's order. `workers=0` takes as many processes as pay off."""
    if workers < 0:
        raise HrlabError("workers must be 0 (as many as pay off) or more")
    athletes = {own.entries[0].athlete: own for own in by_athlete(cohort)}
    description += ", athletes"
    if resume is None:
        calls: list[tuple[Any, ...]] = [(work, own) for own in athletes.values()]
        yield from track(in_processes(calls, recorded_hours([cohort]), workers), description, len(calls))
        return
    progress, key = resume
    progress.keep_only(athletes)
    keys = {name: key(own) for name, own in athletes.items()}
    left = {name: recorded_hours([athletes[name]]) for name in keys if not progress.is_done(name, keys[name])}
    longest_first = sorted(left, key=lambda name: -left[name])  # so that workers end together
    calls = [(_work_and_save, work, athletes[name], progress, keys[name]) for name in longest_first]
    list(track(in_processes(calls, sum(left.values()), workers), description, len(calls)))
    yield from map(progress.load, athletes)
