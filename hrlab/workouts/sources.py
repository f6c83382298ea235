"""A file on disk or inside archives, opened in place."""

import gzip
import hashlib
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO

from hrlab.errors import HrlabError
from hrlab.workouts.settings import MB

GZIP_MAGIC = b"\x1f\x8b"
MAX_GZIP_LAYERS = 3
UNREADABLE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError, UnicodeError)


@dataclass(frozen=True)
class Source:
    """Where some bytes are: in the file at `path`, or down a chain of zip `members` within it."""

    path: Path
    members: tuple[str, ...] = ()
    companions: tuple[
        tuple[str, "Source"], ...
    ] = ()  # files that are read with it, by name, such as its routes

    @property
    def name(self) -> str:
        return self.members[-1].rpartition("/")[2] if self.members else self.path.name

    def inside(self, member: str) -> "Source":
        return Source(self.path, (*self.members, member))

    def archive(self) -> zipfile.ZipFile:
        """This source as a zip archive, which stays open for its other members."""
        status = self.path.stat()
        return _open_archive(self, os.getpid(), status.st_mtime_ns, status.st_size)

    def size(self) -> int:
        return self._member().file_size if self.members else self.path.stat().st_size

    def require_size(self, max_file_mb: float) -> None:
        if (size := self.size()) > max_file_mb * MB:
            raise HrlabError(f"{size / MB:.1f} MB is over the limit; set read.max_file_mb={size // MB + 1}")

    def digest(self) -> str:
        """A fingerprint of the content. A zip member's comes from its checksum, without unpacking it."""
        if self.companions:
            parts = [(name, source.digest_if_readable()) for name, source in self.companions]
            return hashlib.sha256(
                ascii((Source(self.path, self.members).digest(), parts)).encode()
            ).hexdigest()
        if self.members:
            member = self._member()
            return f"{member.CRC}-{member.file_size}-{member.compress_size}-{member.filename}"
        with self.path.open("rb", buffering=0) as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def digest_if_readable(self) -> str:
        try:
            return self.digest()
        except UNREADABLE:
            return ""

    def open_raw(self) -> IO[bytes]:
        if not self.members:
            return self.path.open("rb")
        if self._member().flag_bits & 1:
            raise HrlabError("the archive is protected by a password; unpack it first")
        return self._parent().open(self.members[-1])

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, with any gzip undone."""
        with ExitStack() as stack:
            stream = stack.enter_context(self.open_raw())
            for _ in range(MAX_GZIP_LAYERS):
                if stream.peek(2)[:2] != GZIP_MAGIC:  # type: ignore[attr-defined]
                    break
                stream = stack.enter_context(gzip.open(stream))  # type: ignore[arg-type]
            yield stream

    def _parent(self) -> zipfile.ZipFile:
        return Source(self.path, self.members[:-1]).archive()

    def _member(self) -> zipfile.ZipInfo:
        return self._parent().getinfo(self.members[-1])


@lru_cache(maxsize=4)
def _open_archive(source: Source, *_process_and_version: int) -> zipfile.ZipFile:
    if not source.members:
        return zipfile.ZipFile(source.path)
    copy = tempfile.TemporaryFile()  # noqa: SIM115 - the archive owns it; seeking within a member is slow
    with source.open_raw() as stream:
        shutil.copyfileobj(stream, copy)
    return zipfile.ZipFile(copy)


def describe(error: Exception) -> str:
    """One line on why a source could not be opened."""
    if isinstance(error, HrlabError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"cannot be opened: {error.strerror}"
    return f"the archive is damaged or cut short ({error}); download it again"
