"""A file on disk or inside archives, and its content as bytes, text or lines, within the size limits."""

import codecs
import gzip
import hashlib
import io
import json
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import IO, Any

from hrlab.errors import HrlabError
from hrlab.workouts.settings import MB, ReadSettings
from hrlab.workouts.workout import Records

GZIP_MAGIC = b"\x1f\x8b"
MAX_GZIP_LAYERS = 3
FRAME = "DataFrame"  # stands for the name of a file
UNREADABLE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError, UnicodeError)

HEAD_BYTES = 1 << 16
PADDING = "\ufeff\0\x1a"
DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']((?:iso-8859-|windows-125)\d+|shift_jis|gbk)[\"']", re.I)
# Those of the languages whose column names hrlab knows. Among more, "°C" passes for Chinese, and "ø" for Czech.
CODE_PAGES = ["cp1252", "cp1251"]


def _as_cp1252(error: Any) -> tuple[str, int]:
    """A Western file may be UTF-8 with a few letters pasted in, so only what UTF-8 refuses is read as cp1252."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("cp1252", _as_cp1252)


@dataclass(frozen=True)
class Source:
    """Where some bytes are: in the file at `path`, or down a chain of zip `members` within it."""

    path: Path
    members: tuple[str, ...] = ()
    companions: tuple[tuple[str, "Source"], ...] = ()  # files that are read with it, by name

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

    def digest(self) -> str:
        """A fingerprint of the content. A zip member's comes from its checksum, without unpacking it."""
        if self.companions:
            parts = [Source(self.path, self.members).digest()]
            for name, source in self.companions:
                with suppress(*UNREADABLE):  # reading it will say why
                    parts.append(f"{name}: {source.digest()}")
            return hashlib.sha256(ascii(parts).encode()).hexdigest()
        if self.members:
            member = self._member()
            return f"{member.CRC}-{member.file_size}-{member.compress_size}-{member.filename}"
        with self.path.open("rb", buffering=0) as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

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


class NotAWorkout(HrlabError):
    """The file is something else. That is a failure only if its name or place promised a workout."""


@dataclass
class BadPart:
    """Yielded by a reader for a line or a workout that it cannot read, so that the rest go on."""

    error: str
    workout_id: str = ""
    athlete: str = ""
    foreign: bool = False  # the whole file is something other than a workout
    unforeseen: bool = False  # no reader expected it, so that it may not happen again


Part = Records | BadPart  # what a reader yields


@dataclass
class Document:
    """A source's content, for a reader."""

    source: Source
    settings: ReadSettings
    warnings: list[str] = field(default_factory=list)  # added to each workout that is read from it
    format: str = ""  # set when a reader is chosen
    held: bytes | None = field(default=None, repr=False)  # the content, if it is in memory already

    @classmethod
    def of(cls, data: bytes) -> "Document":
        """A document of bytes that are in memory."""
        return cls(Source(Path()), ReadSettings(), held=data)

    def companions(self) -> dict[str, "Document"]:
        """The files that are read with this one, by name."""
        return {name: Document(source, self.settings) for name, source in self.source.companions}

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        return next(self._blocks(HEAD_BYTES))

    @property
    def _unicode(self) -> str:
        """UTF-8, unless a byte-order mark or zero bytes show another encoding of Unicode."""
        return json.detect_encoding(self.head)

    @cached_property
    def text_head(self) -> str:
        return self.head.decode(self._unicode, "replace").strip(PADDING)

    @property
    def is_text(self) -> bool:
        """Whether it has few control characters, and is either mostly Unicode or in lines."""
        sample = self.text_head[:2000]
        is_garbled = len(sample) > 500 * len(sample.splitlines()) and sample.count("\ufffd") > 200
        return len(re.findall(r"[\x01-\x08\x0e-\x1f]", sample)) <= len(sample) / 50 and not is_garbled

    def data(self) -> bytes:
        """The whole content."""
        blocks, size = [], 0
        for block in self._blocks(MB):
            self.require_fits(size := size + len(block))
            blocks.append(block)
        return b"".join(blocks)

    def text(self) -> str:
        """The whole content, decoded, with each line ending in a line feed."""
        data = self.data()
        try:
            text = data.decode(self._unicode, "strict" if self._unicode == "utf-8" else "replace")
        except UnicodeDecodeError:
            page = self._code_page(data)
            text = data.decode("utf-8", page) if page == "cp1252" else data.decode(page, "replace")
        text = text.strip(PADDING)
        return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text

    def _code_page(self, data: bytes) -> str:
        """The one that `read.encoding` or an XML declaration names, or else charset-normalizer's guess."""
        from charset_normalizer import from_bytes

        declared = DECLARED.match(data)
        if stated := self.settings.encoding or (declared and declared[1].decode()):
            return stated
        guess = from_bytes(data, cp_isolation=CODE_PAGES).best()
        page = guess.encoding if guess else CODE_PAGES[0]
        self.warn(f"the text is not UTF-8 and was read as {page}; if names look wrong, set read.encoding")
        return page

    def lines(self) -> Iterator[str]:
        """The content a line at a time, so that its size is bounded by `max_file_mb` alone."""
        encoding = (self._unicode == "utf-8" and self.settings.encoding) or self._unicode
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
        pending: list[str] = []
        for block in self._blocks(MB):
            *whole, rest = decoder.decode(block).split("\n")
            for line in whole:
                yield "".join([*pending, line]).strip(PADDING)
                pending = []
            pending.append(rest)
            self.require_fits(sum(map(len, pending)))
        yield "".join(pending).strip(PADDING)

    def utf8_blocks(self, size: int) -> Iterator[bytes]:
        """The content in blocks of about `size` bytes, so that it is bounded by `max_file_mb` alone."""
        if self._unicode == "utf-8":
            return self._blocks(size)
        return map(str.encode, codecs.iterdecode(self._blocks(size), self._unicode, "replace"))

    def require_fits(self, size: int) -> None:
        """Raise if `size` bytes are too many to hold at once."""
        if size > (limit := self.settings.max_document_mb) * MB:
            raise HrlabError(
                f"too large: over the limit of {limit:g} MB unpacked; raise read.max_document_mb"
            )

    def _blocks(self, size: int) -> Iterator[bytes]:
        """The content as far as it can be read, in blocks of at least `size` bytes, and then what is left."""
        chunks, total, yielded, limit = [], 0, 0, self.settings.max_file_mb
        with self.source.open() if self.held is None else io.BytesIO(self.held) as stream:
            try:
                while total <= limit * MB and (chunk := stream.read1(min(size, MB))):  # type: ignore[attr-defined]
                    chunks.append(chunk)
                    if (total := total + len(chunk)) >= yielded + size:
                        yield b"".join(chunks)
                        chunks, yielded = [], total
            except UNREADABLE as error:
                self.warn(f"the compressed data is damaged or cut short, and was read up to there ({error})")
        if total > limit * MB:
            raise HrlabError(f"it unpacks to over the limit of {limit:g} MB; raise read.max_file_mb")
        yield b"".join(chunks)
