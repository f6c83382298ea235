"""Read `Recordings`: resample continuous files and cut them into labelled windows."""

from collections.abc import Iterator
from fnmatch import fnmatch

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.gestures.reading.sources import File, Recordings, folder_of, read_frame, require_columns
from hrlab.gestures.schema import Schema, Sequence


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
