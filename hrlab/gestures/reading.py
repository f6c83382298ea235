"""From the paths that a user gives to sequences. A continuous recording is cut into labelled windows."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.sources import (
    File,
    Recordings,
    SequenceTable,
    files_in,
    folder_of,
    read_demographics,
    read_frame,
    read_table,
    require_columns,
)
from hrlab.workouts.cache import cache_folder
from hrlab.workouts.settings import ReadSettings

SIMULATED_MARKER = "SIMULATED.txt"
MAX_LOGGED = 5
log = logging.getLogger(__name__)


def _read(file: File, renaming: dict[str, str], source: Recordings) -> pd.DataFrame:
    text = {name: str for name in (source.subject, source.label) if name}
    table = read_frame(file, dtype=text).rename(columns=renaming)
    require_columns(file, list(table), [source.time, *renaming.values()])
    table[source.time] = pd.to_numeric(table[source.time], errors="coerce") * source.time_unit_s
    return table.dropna(subset=source.time)


def _companions(file: File, source: Recordings) -> Iterator[pd.DataFrame]:
    for pattern, renaming in list(source.files.items())[1:]:
        beside: list[File] = [other for other in folder_of(file).iterdir() if fnmatch(other.name, pattern)]
        if len(beside) != 1:
            raise HrlabError(f"{file} has {len(beside)} files named {pattern} beside it; it needs one")
        yield _read(beside[0], renaming, source).sort_values(source.time)


def _resample(table: pd.DataFrame, column: str, grid: np.ndarray, source: Recordings) -> np.ndarray:
    """Linear interpolation, and NaN far from any reading."""
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float)
    times, values = table[source.time].to_numpy()[np.isfinite(values)], values[np.isfinite(values)]
    if not len(times):
        return np.full(len(grid), np.nan)
    nearest = np.interp(grid, times, np.arange(len(times))).round().astype(int)
    return np.where(
        abs(times[nearest] - grid) <= source.max_gap_s / 2, np.interp(grid, times, values), np.nan
    )


def _labels(table: pd.DataFrame, source: Recordings) -> pd.Series:
    """Each row's label, or "" for none."""
    if source.label not in table:
        return pd.Series("", table.index)
    labels = table[source.label].fillna("")
    if source.label_names:
        labels = labels.str.removesuffix(".0").replace(source.label_names)
    return labels


def _windows(
    tables: list[pd.DataFrame], source: Recordings, schema: Schema
) -> Iterator[tuple[np.ndarray, str | None]]:
    """The whole windows of one unbroken recording, each with its commonest label."""
    times = tables[0][source.time].to_numpy()
    length = max(1, round(schema.max_length_s * schema.rate_hz))
    n_windows = int(np.ceil((times[-1] - times[0]) * schema.rate_hz) + 1) // length
    grid = times[0] + np.arange(n_windows * length) / schema.rate_hz
    values = np.full((len(grid), len(schema.columns)), np.nan, np.float32)
    for place, column in enumerate(schema.columns):
        if (table := next((table for table in tables if column in table), None)) is not None:
            values[:, place] = _resample(table, column, grid, source)
    codes, names = pd.factorize(tables[0][source.label])
    codes = codes[np.searchsorted(times, grid, "right") - 1]
    for start in range(0, len(grid), length):
        yield (
            values[start : start + length],
            names[np.bincount(codes[start : start + length]).argmax()] or None,
        )


def read_recordings(file: File, source: Recordings, schema: Schema, labelled: bool) -> list[Sequence]:
    """The windows of one file. Their ids are SUBJECT-FILE-RECORDING-WINDOW, each number counted from 0."""
    table = _read(file, next(iter(source.files.values())), source)
    companions = list(_companions(file, source))
    needed = (
        [*schema.columns, source.label, source.subject or source.label] if labelled else schema.imu_columns
    )
    require_columns(file, [name for each in (table, *companions) for name in each], needed)
    table[source.label] = _labels(table, source)
    folder, stem = folder_of(file).name, file.name.partition(".")[0]
    subjects = table[source.subject].fillna("") if source.subject in table else pd.Series(folder, table.index)
    sequences = []
    for subject, rows in table.groupby(subjects, sort=False):
        breaks = ~rows[source.time].diff().between(0, source.max_gap_s)
        own = [
            each[each[source.subject] == subject] if source.subject in each else each for each in companions
        ]
        for number, (_, recording) in enumerate(rows.groupby(breaks.cumsum())):
            name = f"{subject}-{stem}-{number}"
            for i, (values, label) in enumerate(_windows([recording, *own], source, schema)):
                previous = f"{name}-{i - 1}" if i else None
                sequences.append(Sequence(f"{name}-{i}", subject, values, label, previous_id=previous))
    if not sequences:
        raise HrlabError(f"{file} has no unbroken {schema.max_length_s:g} s; check data.source.time_unit_s")
    return sequences


@dataclass
class SequenceSet:
    """The sequences under some paths, and what could not be read."""

    sequences: list[Sequence] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # each a file or a sequence, and the cause
    simulated: bool = False


def _is_demographics(file: File) -> bool:
    return "demographics" in file.name.lower()


def _data_files(path: Path, source: SequenceTable | Recordings, labelled: bool) -> list[File]:
    files = files_in(path)
    if isinstance(source, Recordings):
        wanted = next(iter(source.files))
        found = [
            file for file in files if fnmatch(file.name, wanted) or (file == path and len(source.files) == 1)
        ]
    else:
        wanted = "train.csv" if labelled else "test.csv"
        tables = [
            file for file in files if fnmatch(file.name.lower(), "*.csv*") and not _is_demographics(file)
        ]
        found = [file for file in tables if file.name.removesuffix(".gz") == wanted]
        found = found or (files if files == [path] else tables if len(tables) == 1 else [])
    if not found:
        raise HrlabError(
            f"{path} holds no {wanted}; name the data's own file or folder, and its data= config"
        )
    return found


def _with_demographics(
    sequences: list[Sequence], file: File, source: SequenceTable, given: list[Path]
) -> list[Sequence]:
    beside = (
        folder_of(file) / f"{file.name.partition('.csv')[0]}_demographics.csv{gz}" for gz in ("", ".gz")
    )
    files: list[File] = [*given] or [each for each in beside if each.is_file()]
    facts = {
        subject: row for each in files for subject, row in read_demographics(each, source.subject).items()
    }
    if unknown := {sequence.subject for sequence in sequences} - set(facts):
        log.warning(
            "No demographics for %d subjects of %s: they count as right-handed", len(unknown), file.name
        )
    return [sequence._replace(demographics=facts.get(sequence.subject)) for sequence in sequences]


def _fault(sequence: Sequence, labelled: bool) -> str | None:
    if not sequence.has_acceleration:
        return "no acceleration"
    if labelled and not (sequence.gesture and sequence.subject):
        return "no label or no subject"
    return None if sequence.id else "rows without a sequence id"


def _add(found: SequenceSet, sequences: list[Sequence], labelled: bool) -> None:
    for sequence in sequences:
        if fault := _fault(sequence, labelled):
            found.skipped.append((sequence.id, fault))
        else:
            found.sequences.append(sequence)


def read_sequences(
    paths: str | Path | Iterable[str | Path],
    source: SequenceTable | Recordings,
    schema: Schema,
    labelled: bool = False,
    cache_dir: str | None = None,
) -> SequenceSet:
    """Read files, folders or zips. In the competition's download, `labelled` picks train.csv over test.csv.

    A path with "demographics" in its name is that file. What cannot be used is listed in `skipped`.
    """
    given = [Path(path).expanduser() for path in ([paths] if isinstance(paths, str | Path) else paths)]
    demographics = [path for path in given if _is_demographics(path) and path.is_file()]
    files = [
        file for path in given if path not in demographics for file in _data_files(path, source, labelled)
    ]
    found, cache = SequenceSet(), cache_folder(ReadSettings(cache_dir=cache_dir)).parent
    for file in {str(file): file for file in files}.values():
        try:
            if isinstance(source, Recordings):
                sequences = read_recordings(file, source, schema, labelled)
            else:
                named = [Path(source.demographics).expanduser()] if source.demographics else demographics
                sequences = _with_demographics(
                    read_table(file, source, schema, labelled, cache), file, source, named
                )
        except HrlabError as error:
            found.skipped.append((str(file), str(error)))
            continue
        _add(found, sequences, labelled)
        found.simulated |= (folder_of(file) / SIMULATED_MARKER).is_file()
    if not found.sequences:
        cause = (
            found.skipped[0][1] if found.skipped else "only demographics were given; name the sensor data too"
        )
        raise HrlabError(f"no usable sequence: {cause}")
    for name, cause in found.skipped[:MAX_LOGGED]:
        log.warning("Skipped %s: %s", name, cause)
    return found
