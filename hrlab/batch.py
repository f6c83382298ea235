"""Work on a cohort athlete by athlete: in parallel, and without redoing what an earlier run finished."""

import gc
import hashlib
import json
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import joblib

from hrlab.errors import HrlabError
from hrlab.outputs import plain, write_text
from hrlab.progress import track
from hrlab.training.threads import GC_ALLOCATIONS, available_cores
from hrlab.version import code_stamp
from hrlab.workouts import Cohort

FORMAT_VERSION = 1
PROGRESS = ".progress"
MIN_HOURS_A_WORKER = 100.0  # starting a process that loads torch costs as much as working on this much


def stamp(*parts: Any) -> str:
    """A short hash of hrlab's code and `parts`. A `Path` stands for the content of its files."""
    digest = hashlib.sha256(code_stamp().encode())
    for part in parts:
        if isinstance(part, Path):
            for file in filter(Path.is_file, [part, *sorted(part.rglob("*"))]):
                digest.update(file.read_bytes())
        else:
            digest.update(ascii(part).encode())
    return digest.hexdigest()[:24]


def by_athlete(cohort: Cohort) -> list[Cohort]:
    """A cohort for each athlete, without the failures."""
    groups = groupby(cohort.entries, lambda entry: entry.athlete)
    return [Cohort(list(entries), [], cohort.settings) for _, entries in groups]


@dataclass(frozen=True)
class Resume:
    """Keeps each athlete's result under `out`, for as long as their recordings and the settings stay the same.

    A result is made of JSON values. If it is a dict, its "files" lists what the work wrote, relative to `out`:
    the work is redone if one is missing, and files that a later result no longer lists are deleted.
    """

    out: Path
    job: str  # a name, such as "clean"
    settings: str  # a `stamp` of all that the results depend on
    of_athlete: Callable[[Cohort], Any] | None = None  # and what differs by athlete, such as their decisions

    def _path(self, own: Cohort) -> Path:
        name = hashlib.sha256(ascii(own.entries[0].athlete).encode()).hexdigest()[:24]
        return self.out / PROGRESS / self.job / f"{name}.json"

    def key(self, own: Cohort) -> str:
        recordings = [(e.identity(), e.duplicate_of, e.fingerprint) for e in own.entries]
        return stamp(
            self.settings, own.settings.max_gap_s, recordings, self.of_athlete and self.of_athlete(own)
        )

    def _read(self, path: Path) -> dict[str, Any]:
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            return stored if stored["format_version"] == FORMAT_VERSION else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _files(self, result: Any) -> set[Path]:
        files = {self.out / name for name in result.get("files", ())} if isinstance(result, dict) else set()
        return {file for file in files if file.resolve().is_relative_to(self.out.resolve())}

    def is_done(self, own: Cohort, key: str) -> bool:
        stored = self._read(self._path(own))
        return stored.get("key") == key and all(map(Path.exists, self._files(stored["result"])))

    def load(self, own: Cohort) -> Any:
        return self._read(self._path(own))["result"]

    def void(self, own: Cohort | None = None) -> None:
        """Void the earlier result of one athlete, or of all, since its files are about to be overwritten."""
        for path in [self._path(own)] if own else (self.out / PROGRESS / self.job).glob("*.json"):
            if stored := self._read(path):
                write_text(path, json.dumps(stored | {"key": None}))

    def save(self, own: Cohort, key: str, result: Any) -> None:
        for stale in self._files(self._read(self._path(own)).get("result")) - self._files(result):
            stale.unlink(missing_ok=True)
        stored = {"format_version": FORMAT_VERSION, "key": key, "result": plain(result)}
        write_text(self._path(own), json.dumps(stored, default=str))

    def keep_only(self, athletes: Iterable[Cohort]) -> None:
        """Delete what was written for athletes who are no longer in the cohort."""
        for path in set((self.out / PROGRESS / self.job).glob("*.json")) - set(map(self._path, athletes)):
            for stale in (*self._files(self._read(path).get("result")), path):
                stale.unlink(missing_ok=True)


def _work_and_save(work: Callable[[Cohort], Any], own: Cohort, resume: Resume, key: str) -> None:
    resume.void(own)
    resume.save(own, key, work(own))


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


def in_processes(calls: list[tuple[Any, ...]], hours: float, workers: int = 0) -> Iterator[Any]:
    """The result of each (function, *arguments), in order. `hours` of recording are behind the work."""
    count = min(workers or min(available_cores(), int(hours / MIN_HOURS_A_WORKER)), len(calls))
    if count < 2:
        yield from (function(*arguments) for function, *arguments in calls)
        return
    try:
        with joblib.parallel_config("loky", inner_max_num_threads=1):
            pool = joblib.Parallel(count, return_as="generator", batch_size=1)
        yield from pool(joblib.delayed(_in_worker)(*call) for call in calls)
    except BrokenExecutor as error:
        raise HrlabError("a worker process was killed, perhaps for memory; try workers=1") from error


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
    athletes = by_athlete(cohort)
    if resume is None:
        calls: list[tuple[Any, ...]] = [(work, own) for own in athletes]
        yield from track(
            in_processes(calls, recorded_hours(athletes), workers), f"{description}, athletes", len(calls)
        )
        return
    resume.keep_only(athletes)
    left = [(own, key) for own in athletes if not resume.is_done(own, key := resume.key(own))]
    left.sort(key=lambda job: -recorded_hours(job[:1]))  # so that workers end together
    calls = [(_work_and_save, work, own, resume, key) for own, key in left]
    for _ in track(
        in_processes(calls, recorded_hours(own for own, _ in left), workers),
        f"{description}, athletes",
        len(left),
    ):
        pass
    yield from map(resume.load, athletes)
