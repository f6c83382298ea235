"""The files that hold tables: delimited text, lists of RR intervals, Excel's workbooks in both formats, and Parquet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.names import as_name
from hrlab.workouts.readers.streams import interval_unit
from hrlab.workouts.readers.tables.cells import as_text
from hrlab.workouts.readers.tables.header import (
    HEAD_ROWS,
    Header,
    Table,
    find_header,
    read_header,
    require_workout,
)
from hrlab.workouts.readers.tables.workouts import read_frame, read_table
from hrlab.workouts.readers.xml_tree import Element, read_tree
from hrlab.workouts.sources import BadPart, Document, NotAWorkout, Part

DELIMITERS = ",;\t| "
MAX_COLUMNS = 2000
MAX_RAGGED_SHARE = 0.05
MIN_BEATS = 5
# A line of a list of beats: an interval, with or without its time before it.
BEAT = re.compile(r'(?m)^[ ,;\t"]*(?:(\d+(?:[.,]\d+)?)[ ,;\t"]+)??(\d+|\d{1,4}\.\d+|\d,\d+)[ ,;\t"]*$')

MAX_ROWS = 1 << 20  # Excel's own limit
SHEET_HEAD_ROWS = 400  # a metabolic cart writes its whole report above the header
XML_DAY_0 = "1899-12-31T"  # before a time without a date, in Excel's XML

UNNAMED_INDEX = "__index_level_0__"
CELL_BYTES = 8


def read_delimited(document: Document) -> Iterator[Part]:
    """Each workout of a CSV file, or of other delimited text."""
    text = document.text().replace("\0", "")
    if table := _bare_intervals(document, text):
        return read_table(table)
    delimiter, header, first_line = find_layout(document, text)
    try:
        require_workout(header)
    except NotAWorkout as error:
        raise (HrlabError if _is_numbers(document) else NotAWorkout)(str(error)) from None
    return read_table(delimited_table(document, text, delimiter, header, first_line))


def find_layout(document: Document, text: str) -> tuple[str, Header, int]:
    """The delimiter of `text`, its header, and the number of lines before the data."""
    likely = (delimiter for delimiter in DELIMITERS if delimiter in text[:100_000] or delimiter == ",")
    return max((_layout(document, text, delimiter) for delimiter in likely), key=_merit)


def delimited_table(
    document: Document,
    text: str,
    delimiter: str,
    header: Header,
    first_line: int,
    verbatim: Sequence[int] = (),
) -> Table:
    """The cells of `text` from `first_line` on. The columns at `verbatim` stay as written, even as "None"."""
    data, width = "".join(text.split("\n", first_line)[first_line:]), len(header.labels)
    mark = "," if delimiter == ";" else None
    if width == 1:
        return Table(document, header, pd.DataFrame({0: data.split()}), mark)
    if "curve" in header.labels[-1].lower():  # a stroke's force curve fills any number of cells
        data = "\n".join(delimiter.join(line.split(delimiter)[:width]) for line in data.split("\n"))
    lines = data[-10_000:].rsplit("\n", 2)
    if len(lines) == 3 and lines[2].strip() and lines[2].count(delimiter) < lines[1].count(delimiter):
        document.warn("the last line is cut short, and was left out")
        data = data.rpartition("\n")[0]
    body, too_long = _cells(data, delimiter, header, verbatim)
    extra = body.pop(width).notna()
    ragged = too_long + int(extra.sum())
    if ragged > MAX_RAGGED_SHARE * len(body):
        raise HrlabError(
            f"{ragged} rows have more cells than the header; quote decimal commas, or use semicolons"
        )
    if ragged:
        document.warn(f"{ragged} rows have more cells than the header, and were left out")
    return Table(document, header, body[~extra] if ragged else body, mark)


def _bare_intervals(document: Document, text: str) -> Table | None:
    """A file without a header, if its lines are heartbeats: an interval each, or a time and an interval."""
    lines = [line for line in document.text_head.splitlines()[:HEAD_ROWS] if line.strip(' ,;\t"')]
    lines = [line for line in lines if not line.lstrip(' "').startswith("#")]
    if len(lines) < MIN_BEATS or not all(map(BEAT.fullmatch, lines[:-1])):
        return None
    cells = pd.DataFrame(BEAT.findall(text)).apply(lambda own: pd.to_numeric(own.str.replace(",", ".")))
    if not (scale := interval_unit(cells[1].median())):
        return None
    if cells[0].isna().all():
        return Table(document, read_header(["", "rr"], document.settings), cells)
    for unit, step_s in (("s", cells[0].diff()), ("ms", cells[0].diff() / 1000)):
        if np.isclose(step_s, cells[1] * scale, rtol=0.1).mean() > 0.5:
            return Table(document, read_header([f"time ({unit})", "rr"], document.settings), cells)
    return None


def _layout(document: Document, text: str, delimiter: str) -> tuple[str, Header, int]:
    """The header that `delimiter` gives, and the number of lines before the data."""
    lines = (line.strip() if delimiter == " " else line for line in io.StringIO(text[:1_000_000]))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], [0]
    with suppress(csv.Error):  # a field without end; the header may still be above it
        for row in islice(reader, HEAD_ROWS):
            rows.append(row[:MAX_COLUMNS])
            ends.append(reader.line_num)
    header = find_header(rows, document.settings)
    return delimiter, header, ends[header.first_row]


def _merit(layout: tuple[str, Header, int]) -> tuple[int, bool, int, int]:
    """Spaces do not separate the cells of a header that has another delimiter: they split its names."""
    delimiter, header, _ = layout
    splits_names = delimiter == " " and any(set(label) & set(",;\t") for label in header.labels)
    return 0 if splits_names else header.score, delimiter != " ", len(header.columns), len(header.labels)


def _is_numbers(document: Document) -> bool:
    """Whether most lines are rows of numbers, so that the file may be a workout whatever its name."""
    lines = document.text_head.splitlines()
    n_rows = sum(bool(re.fullmatch(r"[\s\"']*\d[\d\W_TZ]*", line)) for line in lines)
    return n_rows > max(MIN_BEATS, len(lines) / 2)


def _cells(data: str, delimiter: str, header: Header, verbatim: Sequence[int]) -> tuple[pd.DataFrame, int]:
    """The rows, with one column more than the header has, and the number that were longer even than that."""
    width = len(header.labels) + 1
    names = [column.position for column in header.columns if column.quantity in ("workout", "athlete")]
    may_group_with_dots = delimiter == ";" or (delimiter != "," and "," in data)
    pattern_row = delimiter.join(["0"] * width)  # or pandas would take a long first row to hold an index
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            body = pd.read_csv(
                io.BytesIO(f"{pattern_row}\n{data}".encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                dtype=str if may_group_with_dots else dict.fromkeys(names, str),
                converters=dict.fromkeys(verbatim, str),
                skipinitialspace=True,
                on_bad_lines="warn",
                low_memory=False,
            )
    except pd.errors.ParserError as error:
        raise HrlabError("a quotation mark is never closed; correct it, or export the file again") from error
    return body.iloc[1:], sum(str(warning.message).count("Skipping line") for warning in caught or ())


def read_workbook(document: Document) -> Iterator[Part]:
    """Each workout in the sheets of an Excel workbook."""
    import openpyxl  # takes a tenth of a second

    data = io.BytesIO(document.data())
    archive = zipfile.ZipFile(data)
    if "xl/workbook.xml" not in archive.namelist():
        raise NotAWorkout(
            "not an .xlsx workbook; save a spreadsheet as .xlsx or CSV, and unpack a gzipped zip"
        )
    document.require_fits(sum(member.file_size for member in archive.infolist()))
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not used
        sheets = openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return _read_sheets(document, {sheet.title: sheet.iter_rows(values_only=True) for sheet in sheets})


def read_xml_workbook(document: Document) -> Iterator[Part]:
    """Each workout in the sheets of a workbook in Excel's older XML, as Cortex writes it."""
    sheets = enumerate(read_tree(document).outermost("worksheet"), 1)
    rows = {
        _attribute(own, "Name") or str(number): map(_xml_row, own.outermost("row")) for number, own in sheets
    }
    return _read_sheets(document, rows)


def _attribute(element: Element, name: str) -> str:
    return next((value for key, value in element.attributes.items() if key.rpartition(":")[2] == name), "")


def _xml_row(row: Element) -> list[Any]:
    """A cell states its place where it follows empty ones. A row that is cut short has none."""
    cells: list[Any] = []
    for cell in row.outermost("cell") if row.end >= 0 else ():
        place, merged = (
            min(int(_attribute(cell, name) or 0), MAX_COLUMNS) for name in ("Index", "MergeAcross")
        )
        cells += [None] * (place - 1 - len(cells))
        cells += [cell.text_at("data").removeprefix(XML_DAY_0) or None] + [None] * merged
    return cells


def _read_sheets(document: Document, sheets: Mapping[str, Iterable[Sequence[Any]]]) -> Iterator[Part]:
    others, about_the_file = [], list(document.warnings)
    for title, rows in sheets.items():
        try:
            yield from read_table(_sheet_table(document, islice(rows, MAX_ROWS)))
        except NotAWorkout as error:
            others.append(error)
        except HrlabError as error:
            yield BadPart(f"sheet {title!r}: {error}")
        document.warnings[:] = about_the_file
    if len(others) == len(sheets):
        raise others[0] if others else NotAWorkout("the workbook has no sheet of cells")


def _sheet_cell(value: Any) -> Any:
    """Dates and times as the text that a CSV would hold."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat() if isinstance(value, datetime | time) else value


def _sheet_table(document: Document, rows: Iterator[Sequence[Any]]) -> Table:
    head = list(islice(rows, SHEET_HEAD_ROWS))
    texts = [["" if cell is None else str(cell) for cell in row] for row in head]
    header = find_header(texts, document.settings)
    require_workout(header)
    used = range(min(len(header.labels), MAX_COLUMNS))
    body = chain(head[header.first_row :], rows)
    cells = [[_sheet_cell(row[i]) if i < len(row) else None for i in used] for row in body]
    return Table(document, header, pd.DataFrame(cells, columns=used))


def read_parquet(document: Document) -> Iterator[Part]:
    """Each workout of a Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(document.data()))
        stored = file.schema_arrow.names
        labels = [
            "timestamp" if f.name == UNNAMED_INDEX and pa.types.is_temporal(f.type) else f.name
            for f in file.schema_arrow
        ]
        header = read_header(labels, document.settings)
        require_workout(header)
        used = {*(column.position for column in header.columns), *header.own.values()}
        kinds = enumerate(file.schema_arrow.types)  # any column but a measurement may name the athletes
        positions = [
            at for at, kind in kinds if at in used or not (pa.types.is_floating(kind) or kind.num_fields)
        ]
        document.require_fits(file.metadata.num_rows * len(positions) * CELL_BYTES)
        table = file.read([stored[i] for i in positions], use_threads=False)
        frame = table.to_pandas(ignore_metadata=True).set_axis(positions, axis=1)
    except (pa.ArrowException, OSError) as error:
        raise HrlabError("the Parquet file is damaged or cut short; export it again") from error
    return read_frame(document, frame, header)


def layouts(document: Document) -> list[list[list]]:
    """The rows of each sheet, or the rows that each delimiter would give. Warnings go to the document."""
    if document.head.startswith(b"PK\x03\x04"):
        data = io.BytesIO(document.data())
        if "xl/workbook.xml" in zipfile.ZipFile(data).namelist():
            sheets = pd.read_excel(
                data, sheet_name=None, header=None, dtype=object, engine="openpyxl", na_filter=False
            )
            return [sheet.to_numpy(object).tolist() for sheet in sheets.values()]
    if not document.is_text:
        raise HrlabError("it is neither text nor an .xlsx workbook; save it as CSV")
    text = document.text()
    try:
        return [list(csv.reader(io.StringIO(text), delimiter=d, skipinitialspace=True)) for d in DELIMITERS]
    except csv.Error as error:
        raise HrlabError(f"it cannot be split into cells ({error})") from error


def below_header(rows: list[list], number: int) -> pd.DataFrame:
    """The cells below `rows[number]`, which labels them. They are indexed by their row in the file, from 1."""
    labels = [as_name(label) if pd.notna(label) else "" for label in rows[number]]
    columns = dict(enumerate(zip_longest(*rows[number:])))
    body = pd.DataFrame(columns, range(number + 1, len(rows) + 1), dtype=object).iloc[1:]
    if (too_long := (body.iloc[:, len(labels) :].apply(as_text) != "").any(axis=1)).any():
        raise HrlabError(f"row {too_long.idxmax()} has more cells than the header; quote decimal commas")
    return body.iloc[:, : len(labels)].set_axis(labels, axis=1)
