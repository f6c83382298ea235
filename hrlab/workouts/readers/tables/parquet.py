"""Parquet files."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from hrlab.errors import HrlabError
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.tables.header import read_header, require_workout
from hrlab.workouts.readers.tables.workouts import read_frame
from hrlab.workouts.workout import Records

UNNAMED_INDEX = "__index_level_0__"
CELL_BYTES = 8


def read(document: Document) -> Iterator[Records]:
    """Each workout of a Parquet file."""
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
