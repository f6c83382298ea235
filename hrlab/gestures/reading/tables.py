"""Read a `SequenceTable`: streamed once into the cache, then memory-mapped."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from filelock import FileLock

from hrlab.errors import HrlabError
from hrlab.gestures.reading.sources import File, SequenceTable, opened, read_frame, require_columns
from hrlab.gestures.schema import Schema, Sequence
from hrlab.outputs import atomic
from hrlab.progress import track
from hrlab.workouts.cache import spare_folder

CACHE_VERSION = 1
BLOCK_BYTES = 4 << 20
log = logging.getLogger(__name__)


def _blocks(file: File, types: dict[str, pa.DataType]) -> Iterator[pa.RecordBatch]:
    convert = pyarrow.csv.ConvertOptions(
        column_types=types, include_columns=list(types), include_missing_columns=True
    )
    with opened(file) as stream:
        blocks = pyarrow.csv.open_csv(stream, pyarrow.csv.ReadOptions(block_size=BLOCK_BYTES), None, convert)
        yield from track(blocks, f"Reading {file.name} in blocks of {BLOCK_BYTES >> 20} MB")


def _stream_into(folder: Path, file: File, source: SequenceTable, channels: list[str]) -> None:
    """Write values.f32, a row of channels for each line, and rows.parquet, which says whose row it is."""
    keys = {source.sequence: pa.string(), source.counter: pa.float64()}
    keys |= {source.subject: pa.string(), source.label: pa.string()}
    rows = []
    with atomic(folder / "values.f32") as temporary, temporary.open("wb") as values:
        for block in _blocks(file, keys | dict.fromkeys(channels, pa.float32())):
            values.write(
                np.column_stack([block[name].to_numpy(zero_copy_only=False) for name in channels]).data
            )
            rows.append(block.select(list(keys)))
    table = pa.Table.from_batches(rows, pa.schema(keys))
    with atomic(folder / "rows.parquet") as temporary:
        pyarrow.parquet.write_table(
            table.rename_columns(["sequence", "counter", "subject", "label"]), temporary
        )


def _open(folder: Path, n_channels: int) -> tuple[pd.DataFrame, np.ndarray]:
    rows = pd.read_parquet(folder / "rows.parquet")
    if rows.empty:
        return rows, np.empty((0, n_channels), np.float32)
    return rows, np.asarray(np.memmap(folder / "values.f32", np.float32, "r").reshape(len(rows), n_channels))


def _cached(
    file: File, source: SequenceTable, channels: list[str], cache: Path
) -> tuple[pd.DataFrame, np.ndarray]:
    with opened(file) as stream:
        digest = hashlib.file_digest(stream, "sha256")  # type: ignore[call-overload]
    digest.update(repr((source.sequence, source.counter, source.subject, source.label, channels)).encode())
    folder = cache / f"gestures-v{CACHE_VERSION}" / digest.hexdigest()[:32]
    with suppress(OSError, ValueError):
        return _open(folder, len(channels))
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        with suppress(OSError, ValueError):  # another process may just have built it
            return _open(folder, len(channels))
        for left_by_a_kill in folder.glob(".*.tmp"):
            left_by_a_kill.unlink()
        _stream_into(folder, file, source, channels)
    return _open(folder, len(channels))


def _group(rows: pd.DataFrame, values: np.ndarray) -> Iterator[Sequence]:
    """Sequences in order of first appearance, each sorted by its counter."""
    codes, ids = pd.factorize(rows["sequence"])
    order = np.lexsort((rows["counter"], codes))
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    last = rows.iloc[[group[-1] for group in groups]].fillna({"subject": "", "label": ""})
    for name, group, subject, label in zip(ids, groups, last["subject"], last["label"], strict=True):
        in_place = (np.diff(group) == 1).all()
        yield Sequence(
            name, subject, values[group[0] : group[-1] + 1] if in_place else values[group], label or None
        )


def read_table(
    file: File, source: SequenceTable, schema: Schema, labelled: bool, cache: Path
) -> list[Sequence]:
    """Training needs every column. For prediction, an absent extra sensor is a missing one."""
    needed = [source.sequence, source.counter, *schema.imu_columns]
    if labelled:
        needed += [source.subject, source.label, *schema.extra_columns]
    require_columns(file, list(read_frame(file, nrows=0)), needed)
    try:
        rows, values = _cached(file, source, schema.columns, cache)
    except OSError:
        log.warning("The cache %s cannot be written; set read.cache_dir to keep one", cache)
        rows, values = _cached(file, source, schema.columns, spare_folder())
    if rows.empty:
        raise HrlabError(f"{file} has a header and no rows; check the download")
    return list(_group(rows, values))


def read_demographics(file: File, subject_column: str) -> dict[str, dict[str, float]]:
    """Each subject's numeric facts."""
    table = read_frame(file, dtype={subject_column: str})
    require_columns(file, list(table), [subject_column])
    facts = table.drop_duplicates(subject_column).set_index(subject_column)
    return facts.apply(pd.to_numeric, errors="coerce").astype(float).to_dict("index")
