"""Excel workbooks: every sheet that holds a table of records."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import chain, islice
from typing import Any

import openpyxl
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.document import BadPart, Document, NotAWorkout
from hrlab.workouts.readers.tables.header import HEAD_ROWS, find_header, require_workout
from hrlab.workouts.readers.tables.table import Table
from hrlab.workouts.readers.tables.workouts import read_table
from hrlab.workouts.workout import Records

MAX_ROWS = 1 << 20  # Excel's own limit


def read(document: Document) -> Iterator[Records | BadPart]:
    """Each workout in the sheets of an Excel workbook."""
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
            yield from read_table(_table(document, sheet))
        except NotAWorkout as error:
            others.append(error)
        except HrlabError as error:
            yield BadPart(f"sheet {sheet.title!r}: {error}")
        document.warnings.clear()
    if len(others) == len(sheets):
        raise others[0] if others else NotAWorkout("the workbook has no sheet of cells")


def _cell(value: Any) -> Any:
    """Dates and times as the text that a CSV would hold."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat() if isinstance(value, datetime | time) else value


def _table(document: Document, sheet: Any) -> Table:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), MAX_ROWS)
    head = list(islice(rows, HEAD_ROWS))
    header = find_header(
        [["" if cell is None else str(cell) for cell in row] for row in head], document.settings
    )
    require_workout(header)
    used = [column.position for column in header.columns]
    cells = [
        [_cell(row[i]) if i < len(row) else None for i in used]
        for row in chain(head[header.first_row :], rows)
    ]
    return Table(document, header, pd.DataFrame(cells, columns=used))
