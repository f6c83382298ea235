"""What a reader is given: a file's content as bytes, text or lines, within the size limits."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.workouts.settings import MB, ReadSettings
from hrlab.workouts.sources import UNREADABLE, Source

HEAD_BYTES = 1 << 16
SMALL_BYTES = 32 * MB  # a larger document is measured before it is held
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
PADDING = "\ufeff\0\x1a"
STRAY_BYTE = re.compile("[\udc80-\udcff]")
DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']((?:iso-8859-|windows-125)\d+|shift_jis|gbk)[\"']", re.I)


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
        head = b""
        for chunk in self._chunks(HEAD_BYTES):
            head += chunk
            if len(head) >= HEAD_BYTES:
                break
        return head

    @cached_property
    def text_head(self) -> str:
        return self.head.decode(self._unicode or "utf-8", "replace").strip(PADDING)

    @property
    def is_text(self) -> bool:
        return (
            len(re.findall(r"[\x01-\x08\x0e-\x1f]", self.text_head[:2000])) <= len(self.text_head[:2000]) / 50
        )

    def data(self) -> bytes:
        """The whole content."""
        if self.held is not None:
            return self.held
        self.require_fits(0 if self.source.members else self.source.size())
        chunks, size = [], 0
        for chunk in self._chunks():
            size += len(chunk)
            self.require_fits(size)
            if size <= SMALL_BYTES:
                chunks.append(chunk)
        return b"".join(chunks if size <= SMALL_BYTES else self._chunks())

    def text(self) -> str:
        """The whole content, decoded, with each line ending in a line feed."""
        data = self.data()
        try:
            text = data.decode(self._unicode or "utf-8", "replace" if self._unicode else "strict")
        except UnicodeDecodeError:
            text = self._legacy_text(data)
        text = text.strip(PADDING)
        return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text

    def lines(self) -> Iterator[str]:
        """The content a line at a time, so that its size is bounded by `max_file_mb` alone."""
        decoder = codecs.getincrementaldecoder(self._unicode or self.settings.encoding or "utf-8")("replace")
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        pending: list[str] = []
        with closing(self._chunks()) as chunks:  # type: ignore[type-var]
            for chunk in chunks:
                *whole, rest = newlines.decode(chunk).split("\n")
                for line in whole:
                    yield "".join([*pending, line]).strip(PADDING)
                    pending = []
                pending.append(rest)
                self.require_fits(sum(map(len, pending)))
        yield "".join(pending).strip(PADDING)

    def utf8_blocks(self, size: int) -> Iterator[bytes]:
        """The content in blocks of about `size` bytes, so that it is bounded by `max_file_mb` alone."""
        chunks = self._chunks()
        if self._unicode not in (None, "utf-8"):
            chunks = (text.encode() for text in codecs.iterdecode(chunks, self._unicode, "replace"))
        block = bytearray()
        for chunk in chunks:
            block += chunk
            if len(block) >= size:
                yield bytes(block)
                block.clear()
        yield bytes(block)

    def require_fits(self, size: int) -> None:
        """Raise if `size` bytes are too many to hold at once."""
        if size > (limit := self.settings.max_document_mb) * MB:
            raise HrlabError(
                f"too large: over the limit of {limit:g} MB unpacked; raise read.max_document_mb"
            )

    def _chunks(self, size: int = MB) -> Iterator[bytes]:
        total, limit = 0, self.settings.max_file_mb
        with self.source.open() if self.held is None else io.BytesIO(self.held) as stream:
            try:
                while chunk := stream.read1(size):  # type: ignore[attr-defined]
                    total += len(chunk)
                    if total > limit * MB:
                        raise HrlabError(
                            f"it unpacks to over the limit of {limit:g} MB; raise read.max_file_mb"
                        )
                    yield chunk
            except UNREADABLE as error:
                self.warn(f"the compressed data is damaged or cut short, and was read up to there ({error})")

    @cached_property
    def _unicode(self) -> str | None:
        """The encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
        if marked := next((name for mark, name in MARKS.items() if self.head.startswith(mark)), None):
            return marked
        sample = self.head[:400]
        even, odd = sample[::2].count(0), sample[1::2].count(0)
        if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 40:
            return "utf-16-be" if even > odd else "utf-16-le"
        return None

    def _legacy_text(self, data: bytes) -> str:
        """Text in a code page, or UTF-8 into which a few letters of one were pasted."""
        text = data.decode("utf-8", "surrogateescape")
        sample = text[:MB]
        if len(STRAY_BYTE.findall(sample)) * 10 > len(re.findall(r"[^\x00-\x7f]", sample)):
            return data.decode(self._code_page(data), "replace")
        return STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)

    def _code_page(self, data: bytes) -> str:
        if self.settings.encoding:
            return self.settings.encoding
        if declared := DECLARED.match(data):
            return declared[1].decode()
        name = "cp1252"
        if words := re.findall(rb"[\x80-\xff]{4,}", data[:MB]):  # whole words of another alphabet
            from charset_normalizer import from_bytes

            guess = from_bytes(
                b" ".join(words[:200]), cp_isolation=["cp1251", "cp1253", "cp932", "gbk"]
            ).best()
            name = guess.encoding if guess else name
        self.warn(f"the text is not UTF-8 and was read as {name}; if names look wrong, set read.encoding")
        return name
