"""The two layouts that gesture data comes in, and sequences from a table or a data frame."""

import hashlib
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from filelock import FileLock
from pydantic import Field, PositiveFloat

from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.tables import read_blocks, require_columns
from hrlab.outputs import atomic
from hrlab.progress import track
from hrlab.workouts.cache import cache_folder, spare_folder
from hrlab.workouts.sources import Document

CACHE_VERSION = 2
BODY = ("height_cm", "shoulder_to_wrist_cm", "elbow_to_wrist_cm")
DEMOGRAPHICS = ("adult_child", "age", "sex", "handedness", *BODY)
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
    and each other one a file with more channels of the same recording.
    """

    files: Annotated[dict[str, dict[str, str]], Field(min_length=1)]
    time: str
    label: str | None = None  # None: `path_pattern` gives it
    kind: Literal["recordings"] = "recordings"
    time_unit_s: PositiveFloat = 1.0
    subject: str | None = None  # None: `path_pattern` gives it, or else the file's folder
    label_names: dict[str, str] = field(default_factory=dict)  # for labels that are stored as codes
    max_gap_s: PositiveFloat = 1.0  # a longer gap, or a step back in time, starts a new recording
    path_pattern: str | None = None  # the end of a recording's path, such as {subject}/*/{label}_*.csv
    header: list[str] = field(default_factory=list)  # the columns of files that have no header row
    gyroscope_optional: bool = False  # training goes without the gyroscope if no file has its columns
    download: "Recordings | None" = None  # another layout, which is read instead where its files are found

    def __post_init__(self) -> None:
        names = re.findall(r"\{.*?\}", self.path_pattern or "")
        if self.path_pattern and sorted(names) not in (["{label}"], ["{subject}"], ["{label}", "{subject}"]):
            raise ValueError("path_pattern needs {subject} or {label}, or one of each, and * for other text")
        if not self.label and "{label}" not in names:
            raise ValueError("set label to a column, or put {label} in path_pattern")


Source = Annotated[SequenceTable | Recordings, Field(discriminator="kind")]


def _stream_into(folder: Path, document: Document, source: SequenceTable, channels: list[str]) -> None:
    """Write values.f32, a row of channels for each line, and rows.parquet, which says whose row it is."""
    text, blocks = [source.sequence, source.subject, source.label], []
    with atomic(folder / "values.f32") as temporary, temporary.open("wb") as values:
        for block in track(read_blocks(document, text, [source.counter, *channels]), "Reading blocks"):
            values.write(block.reindex(columns=channels).to_numpy(np.float32).tobytes())
            blocks.append(block.reindex(columns=[*text, source.counter], fill_value="").copy())
    rows = pd.concat(blocks, ignore_index=True).set_axis(["sequence", "subject", "label", "counter"], axis=1)
    rows.attrs = {"columns": list(block), "warnings": document.warnings}
    with atomic(folder / "rows.parquet") as temporary:
        rows.to_parquet(temporary)


def _open(folder: Path, n_channels: int) -> tuple[pd.DataFrame, np.ndarray]:
    rows = pd.read_parquet(folder / "rows.parquet")
    if rows.empty:
        return rows, np.empty((0, n_channels), np.float32)
    return rows, np.asarray(np.memmap(folder / "values.f32", np.float32, "r").reshape(len(rows), n_channels))


def _cached(
    document: Document, source: SequenceTable, channels: list[str], cache: Path
) -> tuple[pd.DataFrame, np.ndarray]:
    columns = (source.sequence, source.counter, source.subject, source.label, channels)
    digest = hashlib.sha256(
        repr((document.source.digest(), document.settings.for_parsing(), columns)).encode()
    )
    folder = cache / f"gestures-v{CACHE_VERSION}" / digest.hexdigest()[:32]
    with suppress(OSError, ValueError):
        return _open(folder, len(channels))
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        with suppress(OSError, ValueError):  # another process may just have built it
            return _open(folder, len(channels))
        for left_by_a_kill in folder.glob(".*.tmp"):
            left_by_a_kill.unlink()
        _stream_into(folder, document, source, channels)
    return _open(folder, len(channels))


def _group(rows: pd.DataFrame, values: np.ndarray) -> Iterator[Sequence]:
    """Sequences in order of first appearance, each sorted by its counter."""
    codes, ids = pd.factorize(rows["sequence"])
    order = np.lexsort((rows["counter"], codes))
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    last = rows.iloc[[group[-1] for group in groups]]
    for name, group, subject, label in zip(ids, groups, last["subject"], last["label"], strict=True):
        in_place = (np.diff(group) == 1).all()
        yield Sequence(
            name, subject, values[group[0] : group[-1] + 1] if in_place else values[group], label or None
        )


def read_table(document: Document, source: SequenceTable, schema: Schema, labelled: bool) -> list[Sequence]:
    """Training needs every column. For prediction, an absent extra sensor is a missing one."""
    cache = cache_folder(document.settings).parent
    try:
        rows, values = _cached(document, source, schema.columns, cache)
    except OSError:
        log.warning("The cache %s cannot be written; set read.cache_dir to keep one", cache)
        rows, values = _cached(document, source, schema.columns, spare_folder())
    needed = [source.subject, source.label, *schema.extra_columns] * labelled
    require_columns(
        "it", rows.attrs["columns"], [source.sequence, source.counter, *schema.imu_columns, *needed]
    )
    if rows.empty:
        raise HrlabError("it has a header and no rows; check the download")
    document.warnings[:] = rows.attrs["warnings"]
    return list(_group(rows, values))


def read_demographics(document: Document, subject_column: str) -> dict[str, dict[str, float]]:
    """Each subject's `DEMOGRAPHICS`."""
    table = pd.concat(read_blocks(document, [subject_column], list(DEMOGRAPHICS)))
    require_columns(document.source.name, table, [subject_column])
    return table.drop_duplicates(subject_column).set_index(subject_column).to_dict("index")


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
