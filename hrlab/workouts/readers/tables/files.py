"""The files that hold tables: delimited text, lists of RR intervals, Excel workbooks and Parquet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import chain, islice
from typing import Any

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.streams import interval_unit
from hrlab.workouts.readers.tables.header import (
    HEAD_ROWS,
    Header,
    Table,
    find_header,
    read_header,
    require_workout,
)
from hrlab.workouts.readers.tables.workouts import read_frame, read_table
from hrlab.workouts.sources import BadPart, Document, NotAWorkout, Part
from hrlab.workouts.workout import Records

DELIMITERS = ",;\t| "
MAX_COLUMNS = 2000
MAX_RAGGED_SHARE = 0.05
MIN_BEATS = 5
BARE_INTERVAL = re.compile(r"\d+|\d{1,4}\.\d+|\d,\d+")

MAX_ROWS = 1 << 20  # Excel's own limit

UNNAMED_INDEX = "__index_level_0__"
CELL_BYTES = 8


def read_delimited(document: Document) -> Iterator[Records]:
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
    return max(
        (_layout(document, text, d) for d in DELIMITERS if d in text[:100_000] or d == ","), key=_merit
    )


def delimited_table(
    document: Document,
    text: str,
    delimiter: str,
    header: Header,
    first_line: int,
    verbatim: Sequence[int] = (),
) -> Table:
    """The cells of `text` from `first_line` on. The columns at `verbatim` stay as written, with a space added."""
    body = _body(document, "".join(text.split("\n", first_line)[first_line:]), delimiter, header, verbatim)
    return Table(document, header, body, "," if delimiter == ";" else None)


def _bare_intervals(document: Document, text: str) -> Table | None:
    """A file of one number a line, and no header, if those numbers are heartbeats."""
    lines = [line.strip(' ,;\t"') for line in document.text_head.splitlines()[:HEAD_ROWS]]
    lines = [line for line in lines if line and not line.startswith("#")]
    if len(lines) < MIN_BEATS or not all(map(BARE_INTERVAL.fullmatch, lines[:-1])):
        return None
    sample = sorted(float(line.replace(",", ".")) for line in lines[:-1])
    if not interval_unit(sample[len(sample) // 2]):
        return None
    cells = [line.strip(' ,;\t"').replace(",", ".") for line in text.split("\n") if not line.startswith("#")]
    return Table(document, read_header(["rr"], document.settings), pd.DataFrame({0: cells}), ".")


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


def _body(
    document: Document, data: str, delimiter: str, header: Header, verbatim: Sequence[int]
) -> pd.DataFrame:
    if len(header.labels) == 1:
        return pd.DataFrame({0: data.split()})
    if "curve" in header.labels[-1].lower():  # a stroke's force curve fills any number of cells
        data = "\n".join(
            delimiter.join(line.split(delimiter)[: len(header.labels)]) for line in data.split("\n")
        )
    body, too_long = _cells(_without_cut_line(document, data, delimiter), delimiter, header, verbatim)
    extra = body.pop(len(header.labels)).notna()
    ragged = too_long + int(extra.sum())
    if ragged > MAX_RAGGED_SHARE * len(body):
        raise HrlabError(
            f"{ragged} rows have more cells than the header; quote decimal commas, or use semicolons"
        )
    if ragged:
        document.warn(f"{ragged} rows have more cells than the header, and were left out")
    return body[~extra] if ragged else body


def _without_cut_line(document: Document, data: str, delimiter: str) -> str:
    lines = data[-10_000:].rsplit("\n", 2)
    if len(lines) == 3 and lines[2].strip() and lines[2].count(delimiter) < lines[1].count(delimiter):
        document.warn("the last line is cut short, and was left out")
        return data.rpartition("\n")[0]
    return data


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
                converters=dict.fromkeys(verbatim, "{} ".format),  # without the space, "None" is missing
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
    others = []
    for sheet in sheets:
        try:
            yield from read_table(_sheet_table(document, sheet))
        except NotAWorkout as error:
            others.append(error)
        except HrlabError as error:
            yield BadPart(f"sheet {sheet.title!r}: {error}")
        document.warnings.clear()
    if len(others) == len(sheets):
        raise others[0] if others else NotAWorkout("the workbook has no sheet of cells")


def _sheet_cell(value: Any) -> Any:
    """Dates and times as the text that a CSV would hold."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat() if isinstance(value, datetime | time) else value


def _sheet_table(document: Document, sheet: Any) -> Table:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), MAX_ROWS)
    head = list(islice(rows, HEAD_ROWS))
    texts = [["" if cell is None else str(cell) for cell in row] for row in head]
    header = find_header(texts, document.settings)
    require_workout(header)
    used = [column.position for column in header.columns]
    body = chain(head[header.first_row :], rows)
    cells = [[_sheet_cell(row[i]) if i < len(row) else None for i in used] for row in body]
    return Table(document, header, pd.DataFrame(cells, columns=used))


def read_parquet(document: Document) -> Iterator[Records]:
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
        document.require_fits(file.metadata.num_rows * len(header.columns) * CELL_BYTES)
        positions = sorted(column.position for column in header.columns)
        table = file.read([stored[i] for i in positions], use_threads=False)
        frame = table.rename_columns([labels[i] for i in positions]).to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError) as error:
        raise HrlabError("the Parquet file is damaged or cut short; export it again") from error
    return read_frame(document, frame)


def layouts(document: Document) -> list[list[list]]:
    """The rows of each sheet, or the rows that each delimiter would give. Warnings go to the document."""
    if document.head.startswith(b"PK\x03\x04"):
        data = io.BytesIO(document.data())
        if "xl/workbook.xml" in zipfile.ZipFile(data).namelist():
            sheets = pd.read_excel(data, sheet_name=None, header=None, dtype=object, engine="openpyxl")
            return [sheet.to_numpy(object).tolist() for sheet in sheets.values()]
    if not document.is_text:
        raise HrlabError("it is neither text nor an .xlsx workbook; save it as CSV")
    text = document.text()
    try:
        return [list(csv.reader(io.StringIO(text), delimiter=d, skipinitialspace=True)) for d in DELIMITERS]
    except csv.Error as error:
        raise HrlabError(f"it cannot be split into cells ({error})") from error
