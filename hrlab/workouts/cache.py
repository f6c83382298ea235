"""Parse each file once: a folder of packs, named by content, settings and the versions of what parses."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from hrlab.errors import HrlabError
from hrlab.outputs.resume import code_stamp
from hrlab.workouts import packs
from hrlab.workouts.settings import MB, ReadSettings
from hrlab.workouts.sources import UNREADABLE, Source

READER_VERSION = 11  # of the format of a pack; a change to the reading code alone changes every key
PARSING_PACKAGES = (
    "fitdecode",
    "numpy",
    "pandas",
    "pyarrow",
    "openpyxl",
    "orjson",
    "charset-normalizer",
)


def cache_folder(settings: ReadSettings) -> Path:
    """The folder of the read cache: by `settings`, else by `HRLAB_CACHE_DIR`, else the user's own."""
    chosen = settings.cache_dir or os.environ.get("HRLAB_CACHE_DIR") or platformdirs.user_cache_dir("hrlab")
    return Path(chosen).expanduser().absolute() / f"workouts-v{READER_VERSION}"


@cache
def spare_folder() -> Path:
    """Stands in, until this process ends, for a cache that cannot be written."""
    folder = tempfile.mkdtemp(prefix="hrlab-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _versions() -> list[str]:
    """Of the reading code, Python and the packages that parse, so that no misreading outlives its cause."""
    packages = (next((found.version for found in distributions(name=name)), "") for name in PARSING_PACKAGES)
    return [code_stamp("workouts"), sys.version, *packages]


def _key(source: Source, settings: ReadSettings) -> str:
    described = ascii((source.digest(), settings.for_parsing(), _versions()))
    return hashlib.sha256(described.encode()).hexdigest()[:32]


def trim(settings: ReadSettings, in_use: Collection[Path]) -> None:
    """Delete the packs that were used longest ago, of any version, until the cache is within its limit."""
    found = []
    for path in cache_folder(settings).parent.glob("workouts-v*/??/*.pack"):
        with suppress(OSError):  # another job may be trimming too
            status = path.stat()
            found.append((status.st_mtime, status.st_size, path))
    excess = sum(size for _, size, _ in found) - settings.max_cache_mb * MB
    for _, size, path in sorted(found):
        if excess > 0 and path not in in_use:
            with suppress(OSError):
                path.unlink()
                excess -= size


@dataclass(frozen=True)
class Cached:
    """A source, and the pack that holds or will hold what it parses to."""

    source: Source
    path: Path

    @classmethod
    def of(cls, source: Source, folder: Path, settings: ReadSettings) -> "Cached":
        key = _key(source, settings)
        return cls(source, folder.joinpath(key[:2], f"{key}.pack"))

    @property
    def key(self) -> str:
        return self.path.stem

    def spare(self) -> "Cached":
        return replace(self, path=spare_folder() / self.path.parent.name / self.path.name)

    def index(self) -> dict[str, Any] | None:
        """The pack's index, or None if the pack has to be built."""
        try:
            return packs.read_index(self.path)
        except packs.Damaged:
            return None

    def reusable_index(self) -> dict[str, Any] | None:
        """The index from an earlier run, unless it holds a failure that may not happen again."""
        index = self.index()
        if index is None or any(failure["unforeseen"] for failure in index["failures"]):
            return None
        with suppress(OSError):
            os.utime(self.path)  # it was used now, for `trim`
        return index

    def build(self, settings: ReadSettings, again: bool = False) -> bool:
        """Parse the source into its pack, unless another process just has. False if it cannot be written."""
        from filelock import FileLock

        from hrlab.outputs import atomic
        from hrlab.workouts.parsing import parse_into

        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path.with_name("lock")):
                if again or self.reusable_index() is None:
                    for left_by_a_kill in self.path.parent.glob(".*.tmp"):
                        left_by_a_kill.unlink(missing_ok=True)
                    with atomic(self.path) as temporary, temporary.open("wb") as stream:
                        parse_into(stream, self.source, settings)
        except (OSError, NotImplementedError):
            return False
        return True

    def arrays(self, place: tuple[int, int, int], settings: ReadSettings) -> dict[str, np.ndarray]:
        """One workout's arrays. A pack that was damaged or deleted since it was indexed is built again."""
        with suppress(packs.Damaged):
            return packs.read_arrays(self.path, place)
        with suppress(packs.Damaged):
            return packs.read_arrays(self.spare().path, place)
        with suppress(packs.Damaged, KeyError, *UNREADABLE):
            if _key(self.source, settings) == self.key:
                for cached in (self, self.spare()):
                    if cached.build(settings, again=True):
                        return packs.read_arrays(cached.path, place)
        raise HrlabError(f"{self.source.path} and its cached copy changed during the run; run it again")
