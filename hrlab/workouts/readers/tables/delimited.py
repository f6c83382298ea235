"""CSV, TSV and other delimited text, and lists of RR intervals."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.beats import interval_unit
from hrlab.workouts.readers.document import Document, NotAWorkout
from hrlab.workouts.readers.tables.header import HEAD_ROWS, Header, find_header, read_header, require_workout
from hrlab.workouts.readers.tables.table import Table
from hrlab.workouts.readers.tables.workouts import read_table
from hrlab.workouts.workout import Records

DELIMITERS = ",;\t| "
MAX_COLUMNS = 2000
MAX_RAGGED_SHARE = 0.05
MIN_BEATS = 5


def read(document: Document) -> Iterator[Records]:
    """Each workout of a CSV file, or of other delimited text."""
    text = document.text().replace("\0", "")
    if table := _bare_intervals(document, text):
        return read_table(table)
    delimiter, header, first_line = max(
        (_layout(document, text, d) for d in DELIMITERS if d in text[:100_000] or d == ","), key=_merit
    )
    try:
        require_workout(header)
    except NotAWorkout as error:
        raise (HrlabError if _is_numbers(document) else NotAWorkout)(str(error)) from None
    body = _body(document, text, delimiter, header, first_line)
    return read_table(Table(document, header, body, "," if delimiter == ";" else None))


def _bare_intervals(document: Document, text: str) -> Table | None:
    """A file of one number a line, and no header, if those numbers are heartbeats."""
    lines = [line.strip(' ,;\t"') for line in document.text_head.splitlines()[:HEAD_ROWS]]
    lines = [line for line in lines if line and not line.startswith("#")]
    if len(lines) < MIN_BEATS or not all(
        re.fullmatch(r"\d+|\d{1,4}\.\d+|\d,\d+", line) for line in lines[:-1]
    ):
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
    try:
        for row in islice(reader, HEAD_ROWS):
            rows.append(row[:MAX_COLUMNS])
            ends.append(reader.line_num)
    except csv.Error:
        pass  # a field without end; the header may still be above it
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
    return sum(bool(re.fullmatch(r"[\s\"']*\d[\d\W_TZ]*", line)) for line in lines) > max(
        MIN_BEATS, len(lines) / 2
    )


def _body(document: Document, text: str, delimiter: str, header: Header, first_line: int) -> pd.DataFrame:
    data = "".join(text.split("\n", first_line)[first_line:])
    if len(header.labels) == 1:
        return pd.DataFrame({0: data.split()})
    if "curve" in header.labels[-1].lower():  # a stroke's force curve fills any number of cells
        data = "\n".join(
            delimiter.join(line.split(delimiter)[: len(header.labels)]) for line in data.split("\n")
        )
    body, too_long = _cells(_without_cut_line(document, data, delimiter), delimiter, header)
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


def _cells(data: str, delimiter: str, header: Header) -> tuple[pd.DataFrame, int]:
    """The rows, with one column more than the header has, and the number that were longer even than that."""
    width = len(header.labels) + 1
    names = [column.position for column in header.columns if column.quantity in ("workout", "athlete")]
    may_group_with_dots = delimiter == ";" or (delimiter != "," and "," in data)
    pattern_row = delimiter.join(
        ["0"] * width
    )  # or pandas would take a long first row as the start of an index
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            body = pd.read_csv(
                io.BytesIO(f"{pattern_row}\n{data}".encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                dtype=str if may_group_with_dots else dict.fromkeys(names, str),
                skipinitialspace=True,
                on_bad_lines="warn",
                low_memory=False,
            )
    except pd.errors.ParserError as error:
        raise HrlabError("a quotation mark is never closed; correct it, or export the file again") from error
    return body.iloc[1:], sum(str(warning.message).count("Skipping line") for warning in caught or ())
