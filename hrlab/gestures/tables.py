"""The files under a path, and named columns of a table, which the workouts' table reader parses in blocks."""

import os
import re
import zipfile
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.channels import squash
from hrlab.workouts.names import as_name
from hrlab.workouts.readers.tables.cells import decimal_mark, numbers, unwrap
from hrlab.workouts.readers.tables.files import DELIMITERS, delimited_table, find_layout
from hrlab.workouts.readers.tables.header import Column, Header, Table
from hrlab.workouts.readers.tables.times import read_times
from hrlab.workouts.sources import UNREADABLE, Document, Source, describe

BLOCK_BYTES = 8 << 20
MAX_TEXT_SHARE = 0.05  # of a column's numbers; more text is no stray cell, and interpolation would hide it
HIDDEN = (".", "__MACOSX")
NO_NAME = ("NA", "N/A", "#N/A", "NaN", "nan")  # "none" and "null" are usual names for a class


def location(file: Source) -> PurePath:
    """The file's whole path, in which a zip counts as a folder."""
    return PurePath(os.path.abspath(file.path), *file.members)  # noqa: PTH100 - a link keeps its own name


def _members(archive: Source) -> Iterator[Source]:
    for name in sorted(archive.archive().namelist()):
        if not name.endswith("/") and not any(part.startswith(HIDDEN) for part in name.split("/")):
            yield from _members(archive.inside(name)) if name.endswith(".zip") else [archive.inside(name)]


def _walk(folder: Path) -> Iterator[Source]:
    for child in sorted(folder.iterdir()):
        if not child.name.startswith(HIDDEN):
            yield from _walk(child) if child.is_dir() else [Source(child)]


def files_in(path: Path) -> list[Source]:
    """Every file in a folder, or in a zip and the zips within it, or the file itself."""
    if not path.exists():
        raise HrlabError(f"{path} does not exist; check the path")
    try:
        if path.is_dir():
            return list(_walk(path))
        return list(_members(Source(path))) if zipfile.is_zipfile(path) else [Source(path)]
    except UNREADABLE as error:
        raise HrlabError(f"{path}: {describe(error)}") from error


def require_columns(where: str, present: Container[str], needed: list[str]) -> None:
    """Refuse the table that `where` describes unless it has every column in `needed`."""
    if missing := [name for name in needed if name not in present]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise HrlabError(
            f"{where} has no column {', '.join(missing[:3])}{more}; "
            "check the path, or train with a data= config that names this layout's columns"
        )


def _texts(document: Document) -> Iterator[str]:
    """The content in blocks of whole lines."""
    rest = b""
    for block in document.utf8_blocks(BLOCK_BYTES):
        if lines := rest[: rest.rfind(b"\n") + 1] if block and len(rest) >= BLOCK_BYTES else b"":
            yield Document(document.source, document.settings, document.warnings, held=lines).text()
        document.require_fits(len(rest := rest[len(lines) :] + block))
    yield Document(document.source, document.settings, document.warnings, held=rest).text()


def _positions(labels: list[str], names: list[str]) -> dict[str, int]:
    """Where each name is among a header's labels, which may differ from it in case or add a unit."""
    bare = [squash(re.split(r"[(\[]", label)[0]) for label in labels]
    found = {name: bare.index(squash(name)) for name in names if bare.count(squash(name)) == 1}
    return found | {name: labels.index(name) for name in names if name in labels}


def _names(cells: pd.Series) -> np.ndarray:
    """Ids or labels, in one spelling however they are spaced, and "" where there is none."""
    codes, distinct = pd.factorize(cells.fillna(""))
    return np.array(["" if (name := as_name(cell)) in NO_NAME else name for cell in distinct], object)[codes]


def _numbers(table: Table, position: int, mark: str | None, is_time: bool, unit_s: float) -> np.ndarray:
    """A column as floats. Times become seconds, from numbers in `unit_s` or from dates and clock times."""
    label = table.header.labels[position]
    values, _, unread = numbers(table.body[position], label, mark)
    unread = [cell for cell in unread if cell != label]  # joined files repeat their header
    if unread and is_time and np.isnan(values).mean() > 0.5:
        header = Header([label], [Column(position, label, "time", -1, "")])
        quiet = replace(table.document, warnings=[])  # its warnings concern workouts
        times = read_times(Table(quiet, header, table.body))[0]
        seconds = times.seconds if times.ambiguous is None else times.ambiguous
        return unwrap(seconds) if times.clock else seconds
    if len(unread) > MAX_TEXT_SHARE * np.isfinite(values).sum():
        raise HrlabError(f"column {label!r} holds text such as {unread[0][:30]!r}, in place of numbers")
    if unread:
        table.document.warn(f"cells of {label!r} such as {unread[0][:30]!r} are not numbers: left missing")
    return values * unit_s if is_time else values


def read_blocks(
    document: Document,
    text: list[str],
    numeric: list[str],
    time_unit_s: float | None = None,
    header: Sequence[str] = (),
) -> Iterator[pd.DataFrame]:
    """Those of the named columns that a table has, some megabytes at a time. Warnings go to the document.

    Args:
        document: A CSV file, or other delimited text.
        text: The columns that hold ids and labels.
        numeric: The columns that hold numbers. The header is the row that names the first two.
        time_unit_s: If given, the first of `numeric` holds times: dates, clock times, or numbers in this unit.
        header: The labels of a file that has no header row.
    """
    # The workouts' reader knows a header by its time and its measurements.
    hints = dict(zip(("time", "hr"), numeric, strict=False)) | dict(zip(["athlete"], text, strict=False))
    document = replace(document, settings=replace(document.settings, columns=hints))
    if not document.is_text:
        raise HrlabError("it is not text; save it as CSV")
    for number, block in enumerate(_texts(document)):
        block = block.replace(";\n", "\n") if header else block  # WISDM ends each line so
        if number == 0:
            if header:
                block = max(DELIMITERS, key=block.partition("\n")[0].count).join(header) + "\n" + block
            delimiter, found, first_line = find_layout(document, block)
            if not (at := _positions(found.labels, text + numeric)):
                require_columns("it", at, text + numeric)
        verbatim = [at[name] for name in text if name in at]
        table = delimited_table(document, block, delimiter, found, 0 if number else first_line, verbatim)
        present = [name for name in numeric if name in at]
        mark = document.settings.decimal_mark or decimal_mark(table.body[at[name]] for name in present)
        columns = {name: _names(table.body[at[name]]) for name in text if name in at}
        for name in present:
            is_time = time_unit_s is not None and name == numeric[0]
            columns[name] = _numbers(table, at[name], mark or table.usual_mark, is_time, time_unit_s or 1)
        yield pd.DataFrame(columns)
