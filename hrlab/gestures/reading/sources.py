"""The two layouts that gesture data comes in, and finding their files in folders and zips."""

import gzip
import zipfile
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import field
from pathlib import Path
from typing import IO, Annotated, Any, Literal, cast

import pandas as pd
from pydantic import Field, PositiveFloat

from hrlab.config import component
from hrlab.errors import HrlabError

File = Path | zipfile.Path
UNREADABLE = (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error)


@component
class SequenceTable:
    """A CSV whose rows name their sequence, as in the competition. Fields name columns."""

    kind: Literal["sequences"] = "sequences"
    sequence: str = "sequence_id"
    counter: str = "sequence_counter"
    subject: str = "subject"
    label: str = "gesture"
    demographics: str | None = None  # a file; None: NAME_demographics.csv beside NAME.csv, if any


@component
class Recordings:
    """Continuous, timestamped CSVs, to be resampled and cut into windows of `Schema.max_length_s`.

    `files` maps name patterns to column renamings. The first pattern finds the recordings and their labels,
    and each other one a file beside it with more channels on the same clock.
    """

    files: Annotated[dict[str, dict[str, str]], Field(min_length=1)]
    time: str
    label: str
    kind: Literal["recordings"] = "recordings"
    time_unit_s: PositiveFloat = 1.0
    subject: str | None = None  # None: the name of the file's folder
    label_names: dict[str, str] = field(default_factory=dict)  # for labels that are stored as codes
    max_gap_s: PositiveFloat = 1.0  # a longer gap, or a step back in time, starts a new recording


Source = Annotated[SequenceTable | Recordings, Field(discriminator="kind")]


def _walk(folder: File) -> Iterator[File]:
    children: list[File] = list(folder.iterdir())
    for child in sorted(children, key=lambda child: child.name):
        if not child.name.startswith((".", "__MACOSX")):
            yield from _walk(child) if child.is_dir() else [child]


def folder_of(file: File) -> File:
    """The folder that holds a file, on disk or in a zip."""
    return file.absolute().parent if isinstance(file, Path) else cast(zipfile.Path, file.parent)


def files_in(path: Path) -> list[File]:
    """Every file in a folder or a zip, or the file itself."""
    if not path.exists():
        raise HrlabError(f"{path} does not exist; check the path")
    if path.is_dir():
        return list(_walk(path))
    return list(_walk(zipfile.Path(path))) if zipfile.is_zipfile(path) else [path]


@contextmanager
def opened(file: File) -> Iterator[IO[bytes]]:
    """The file's bytes, decompressed. What goes wrong while they are read is blamed on the file."""
    try:
        with file.open("rb") as stream:
            yield gzip.GzipFile(fileobj=stream) if file.name.endswith(".gz") else stream  # type: ignore[misc]
    except UNREADABLE as error:
        cause = " ".join(str(error).split())[:200]
        raise HrlabError(f"{file} cannot be read as CSV ({cause}); repair or replace it") from error


def read_frame(file: File, **options: Any) -> pd.DataFrame:
    """A CSV as a table. `options` are those of `pandas.read_csv`."""
    with opened(file) as stream:
        return pd.read_csv(stream, **options)


def require_columns(where: object, present: Container[str], needed: list[str]) -> None:
    """Refuse the table at `where` unless it has every column in `needed`."""
    if missing := [name for name in needed if name not in present]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise HrlabError(
            f"{where} has no column {', '.join(missing[:3])}{more}; "
            "check the path, or train with a data= config that names this layout's columns"
        )
