"""A file as plain rows of cells, for tables that do not hold the records of one workout."""

import csv
import io
import zipfile

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.tables.delimited import DELIMITERS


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
