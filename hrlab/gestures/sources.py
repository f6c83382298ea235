"""The two layouts that gesture data comes in, their files, and sequences from a table or a data frame."""

import gzip
import hashlib
import logging
import zipfile
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import field
from pathlib import Path
from typing import IO, Annotated, Any, Literal, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from filelock import FileLock
from pydantic import Field, PositiveFloat

from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.gestures.schema import Schema, Sequence
from hrlab.outputs import atomic
from hrlab.progress import track
from hrlab.workouts.cache import spare_folder

File = Path | zipfile.Path
UNREADABLE = (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error)
CACHE_VERSION = 1
BLOCK_BYTES = 4 << 20
log = logging.getLogger(__name__)


@component
class SequenceTable:
    """A CSV whose rows name their sequence, as in the competition. Fields name columns."""

    kind: Literal["sequences"] = "sequences"
    sequence: str = "sequence_id"
    counter: str = "sequence_counter"
    subject: str = "subject"
    label: str = "gesture"
    demographics: str | None = None  # a file; None: NAME_demographics.csv beside NAME.csv, if any


@component
class Recordings:
    """Continuous, timestamped CSVs, to be resampled and cut into windows of `Schema.max_length_s`.

    `files` maps name patterns to column renamings. The first pattern finds the recordings and their labels,
    and each other one a file beside it with more channels on the same clock.
    """

    files: Annotated[dict[str, dict[str, str]], Field(min_length=1)]
    time: str
    label: str
    kind: Literal["recordings"] = "recordings"
    time_unit_s: PositiveFloat = 1.0
    subject: str | None = None  # None: the name of the file's folder
    label_names: dict[str, str] = field(default_factory=dict)  # for labels that are stored as codes
    max_gap_s: PositiveFloat = 1.0  # a longer gap, or a step back in time, starts a new recording


Source = Annotated[SequenceTable | Recordings, Field(discriminator="kind")]


def _walk(folder: File) -> Iterator[File]:
    children: list[File] = list(folder.iterdir())
    for child in sorted(children, key=lambda child: child.name):
        if not child.name.startswith((".", "__MACOSX")):
            yield from _walk(child) if child.is_dir() else [child]


def folder_of(file: File) -> File:
    """The folder that holds a file, on disk or in a zip."""
    return file.absolute().parent if isinstance(file, Path) else cast(zipfile.Path, file.parent)


def files_in(path: Path) -> list[File]:
    """Every file in a folder or a zip, or the file itself."""
    if not path.exists():
        raise HrlabError(f"{path} does not exist; check the path")
    if path.is_dir():
        return list(_walk(path))
    return list(_walk(zipfile.Path(path))) if zipfile.is_zipfile(path) else [path]


@contextmanager
def opened(file: File) -> Iterator[IO[bytes]]:
    """The file's bytes, decompressed. What goes wrong while they are read is blamed on the file."""
    try:
        with file.open("rb") as stream:
            yield gzip.GzipFile(fileobj=stream) if file.name.endswith(".gz") else stream  # type: ignore[misc]
    except UNREADABLE as error:
        cause = " ".join(str(error).split())[:200]
        raise HrlabError(f"{file} cannot be read as CSV ({cause}); repair or replace it") from error


def read_frame(file: File, **options: Any) -> pd.DataFrame:
    """A CSV as a table. `options` are those of `pandas.read_csv`."""
    with opened(file) as stream:
        return pd.read_csv(stream, **options)


def require_columns(where: object, present: Container[str], needed: list[str]) -> None:
    """Refuse the table at `where` unless it has every column in `needed`."""
    if missing := [name for name in needed if name not in present]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise HrlabError(
            f"{where} has no column {', '.join(missing[:3])}{more}; "
            "check the path, or train with a data= config that names this layout's columns"
        )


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


def _numbers(frame: Any, columns: list[str]) -> np.ndarray:
    """A column that is null throughout may have any type, so this does not count on floats."""
    if not isinstance(frame, pd.DataFrame):
        return np.column_stack([frame.get_column(name).to_numpy().astype(np.float32) for name in columns])
    # Selecting hundreds of columns in pandas takes longer than converting all of them.
    values = (
        frame.to_numpy()[:, frame.columns.get_indexer(columns)] if columns[1:] else frame[columns].to_numpy()
    )
    return (np.where(pd.isna(values), np.nan, values) if values.dtype == object else values).astype(
        np.float32
    )


def _first(frame: Any, column: str) -> str:
    return str(next(iter(frame[column]), "")) if column in frame.columns else ""


def _handedness(demographics: Any, subject_column: str, subject: str) -> dict[str, float] | None:
    if demographics is None or "handedness" not in demographics.columns:
        return None
    hands = _numbers(demographics, ["handedness"])[:, 0]
    if subject and subject_column in demographics.columns:
        hands = hands[np.array([str(name) == subject for name in demographics[subject_column]], bool)]
    return {"handedness": float(hands[0])} if len(hands) == 1 else None


def from_frame(frame: Any, demographics: Any, schema: Schema, source: SequenceTable) -> Sequence:
    """`frame` holds one sequence's rows. `demographics` holds its subject's row, or is None."""
    present, columns = set(np.asarray(frame.columns).tolist()), schema.columns
    require_columns("the sequence", present, schema.imu_columns)
    values = np.full((len(frame), len(columns)), np.nan, np.float32)
    values[:, [name in present for name in columns]] = _numbers(frame, [n for n in columns if n in present])
    if source.counter in present:
        values = values[np.argsort(_numbers(frame, [source.counter])[:, 0], kind="stable")]
    subject = _first(frame, source.subject)
    facts = _handedness(demographics, source.subject, subject)
    return Sequence(_first(frame, source.sequence), subject, values, demographics=facts)
