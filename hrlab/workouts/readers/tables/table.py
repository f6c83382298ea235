"""A table's cells, with the header that names them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.tables.header import MEASURED, Column, Header
from hrlab.workouts.readers.tables.numbers import decimal_mark, numbers


@dataclass
class Table:
    """The header and the cells of a table, from any kind of file."""

    document: Document
    header: Header
    body: pd.DataFrame  # its columns are numbered from 0
    usual_mark: str | None = None  # the decimal mark that the kind of file suggests

    def cells(self, column: Column) -> pd.Series:
        return self.body[column.position]

    def numbers(self, column: Column) -> tuple[np.ndarray, str]:
        """A column's values, and its unit from the header or the cells. Warns of cells without a number."""
        cells = self.cells(column)
        mark = None if pd.api.types.is_numeric_dtype(cells) else self._mark
        values, unit, unread = numbers(cells, column.label, mark)
        if unread := [cell for cell in unread if cell != column.label]:
            self.document.warn(
                f"cells of {column.label!r} such as {unread[0][:30]!r} are not numbers: left missing"
            )
        return values, column.unit or unit

    @property
    def is_hrlabs(self) -> bool:
        """Whether hrlab wrote it, so that bare names are in hrlab's units."""
        labels = self.header.labels
        return labels[:2] == ["secs", "sport"] or {"secs", "hr_raw"} <= set(labels)

    @cached_property
    def _mark(self) -> str | None:
        if chosen := self.document.settings.decimal_mark:
            return chosen
        numeric = (self.cells(c) for c in self.header.columns if c.quantity in MEASURED | {"time"})
        return decimal_mark(numeric) or self.usual_mark
