"""Empatica E4's HR.csv: the start on the first line, the rate in Hz on the second, then one value a line."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.workouts.readers.assemble import assemble
from hrlab.workouts.readers.tables.cells import stamp_seconds
from hrlab.workouts.readers.values import as_numbers
from hrlab.workouts.sources import Document, NotAWorkout
from hrlab.workouts.workout import Records

HEART_RATE_HZ = 1.0  # the other sensors' files have the same layout, at 4, 32 or 64 Hz
AROUND_A_CELL = ' \t",;'


def read(document: Document) -> Iterator[Records]:
    """The heart rate of an Empatica E4 session."""
    start, *cells = (cell for line in document.text().split("\n") if (cell := line.strip(AROUND_A_CELL)))
    if "," in start.partition(".")[2] or pd.to_numeric(cells[0].replace(",", "."), "coerce") != HEART_RATE_HZ:
        raise NotAWorkout(
            "this is one of Empatica E4's other sensors; give the session's HR.csv, or its folder"
        )
    # Some published data sets have rewritten the Unix time as a date in UTC.
    start_s = stamp_seconds([start])[0] if ":" in start else float(start.replace(",", "."))
    hr = as_numbers(pd.Series(cells[1:], dtype="string"), "hr", document)
    yield assemble(start_s + np.arange(len(hr)) / HEART_RATE_HZ, {"hr": hr}, zoned=True)
