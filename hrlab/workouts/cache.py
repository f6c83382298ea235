"""Parse each file once: a folder of packs, named by content, settings and the versions of what parses.

A pack is a safetensors block for each workout, then a JSON index, then the place of that index. Blocks are
written as they are read, so that an export of any size fits in memory, and each place holds a checksum.
"""

import atexit
import hashlib
import io
import os
import shutil
import struct
import sys
import tempfile
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import orjson
import platformdirs
import safetensors.numpy

from hrlab.errors import HrlabError
from hrlab.workouts.cohort import Place, figures
from hrlab.workouts.settings import MB, ReadSettings
from hrlab.workouts.sources import FRAME, UNREADABLE, BadPart, Document, Source

if TYPE_CHECKING:
    import pandas as pd

READER_VERSION = 12  # of the format of a pack; a change to the reading code alone changes every key
PARSERS = ("fitdecode", "numpy", "pandas", "pyarrow", "openpyxl", "orjson", "pydantic", "charset-normalizer")
PLACE = struct.Struct("<QQI")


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
    from hrlab.outputs.resume import code_stamp  # imports pandas

    packages = (next((found.version for found in distributions(name=name)), "") for name in PARSERS)
    return [code_stamp("workouts"), sys.version, *packages]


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
class Pack:
    """What a source parses to. It is, or will be, at `path`. That of a DataFrame is `held` in memory instead."""

    source: Source | None
    path: Path
    held: bytes | None = field(default=None, repr=False)
    columns: dict[str, str] = field(default_factory=dict, compare=False)  # its `read.columns`
    frame: Any = field(default=None, repr=False, compare=False)  # the DataFrame, if it has unused columns

    @classmethod
    def of(cls, source: Source, folder: Path, settings: ReadSettings) -> "Pack":
        key = _key(ascii((source.digest(), settings.for_parsing(), _versions())).encode())
        return cls(source, folder.joinpath(key[:2], f"{key}.pack"), columns=settings.columns)

    @classmethod
    def of_frame(cls, frame: "pd.DataFrame", settings: ReadSettings) -> "Pack":
        stream = io.BytesIO()
        _write_pack(stream, Document(Source(Path(FRAME)), settings), frame)
        pack = cls(None, Path(_key(stream.getvalue())), stream.getvalue(), settings.columns)
        is_whole = all(all(row["headers"].values()) for row in (pack.index() or {})["workouts"])
        return pack if is_whole else replace(pack, frame=frame.copy(deep=False))

    @property
    def key(self) -> str:
        return self.path.stem

    def spare(self) -> "Pack":
        return replace(self, path=spare_folder() / self.path.parent.name / self.path.name)

    def _block(self, place: Place | None = None) -> bytes | None:
        """The block at `place`, or else the index. It is None if the pack is missing, cut short or altered."""
        with suppress(OSError), io.BytesIO(self.held) if self.held else self.path.open("rb", 0) as stream:
            end = stream.seek(-PLACE.size, os.SEEK_END)
            offset, size, crc = place or PLACE.unpack(stream.read())
            if 0 < size <= end - offset:
                stream.seek(offset)
                return block if zlib.crc32(block := stream.read(size)) == crc else None
        return None

    def index(self) -> dict[str, Any] | None:
        """Its workouts and failures, or None if the pack has to be built."""
        return orjson.loads(block) if (block := self._block()) else None

    def reusable_index(self) -> dict[str, Any] | None:
        """The index from an earlier run, unless it holds a failure that may not happen again."""
        index = self.index()
        if index is None or any(failure["unforeseen"] for failure in index["failures"]):
            return None
        with suppress(OSError):
            os.utime(self.path)  # it was used now, for `trim`
        return index

    def build(self, settings: ReadSettings, again: bool = False) -> bool:
        """Parse the source into the pack, unless another process just has. False if it cannot be written."""
        from filelock import FileLock

        from hrlab.outputs import atomic

        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path.with_name("lock")):
                if self.source and (again or self.reusable_index() is None):
                    for left_by_a_kill in self.path.parent.glob(".*.tmp"):
                        left_by_a_kill.unlink(missing_ok=True)
                    with atomic(self.path) as temporary, temporary.open("wb") as stream:
                        _write_pack(stream, Document(self.source, settings))
        except (OSError, NotImplementedError):
            return False
        return True

    def arrays(self, place: Place, settings: ReadSettings) -> dict[str, np.ndarray]:
        """A workout's `time_s`, channels and any `pauses_s`, as fresh float64 arrays."""
        block = self._block(place) or self.spare()._block(place) or self._rebuilt_block(place, settings)
        if not block:
            file = self.source and self.source.path
            raise HrlabError(f"{file} and its cached copy changed during the run; run it again")
        return safetensors.numpy.load(block)

    def _rebuilt_block(self, place: Place, settings: ReadSettings) -> bytes | None:
        """For a pack that was damaged or deleted since it was indexed. Its source must still be the same."""
        settings = replace(settings, columns=self.columns)
        with suppress(KeyError, *UNREADABLE):
            if self.source and Pack.of(self.source, Path(), settings).key == self.key:
                built = (pack for pack in (self, self.spare()) if pack.build(settings, again=True))
                return next((pack._block(place) for pack in built), None)
        return None


def _key(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _write_pack(stream: IO[bytes], document: Document, frame: "pd.DataFrame | None" = None) -> None:
    """Whatever is wrong with the content goes in the index, and is not raised."""
    from hrlab.workouts.readers.registry import parse  # imports pandas

    def append(block: bytes) -> Place:
        return stream.tell(), stream.write(block), zlib.crc32(block)

    workouts, failures = [], []
    with np.errstate(all="ignore"):
        for part in parse(document, frame):
            if isinstance(part, BadPart):
                failures.append(vars(part))
                continue
            pauses = {"pauses_s": part.pauses_s} if len(part.pauses_s) else {}
            arrays = {"time_s": part.time_s} | part.channels | pauses
            arrays = {name: np.ascontiguousarray(values, np.float64) for name, values in arrays.items()}
            place = append(safetensors.numpy.save(arrays))
            about = {"channels": list(part.channels), "format": document.format, "zoned": part.stated.zoned}
            about["headers"] = part.stated.headers
            workouts.append(part.identity() | figures(part) | about | {"place": place})
    stream.write(PLACE.pack(*append(orjson.dumps({"workouts": workouts, "failures": failures}))))
