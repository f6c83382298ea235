"""Continuous recordings: which files belong together, whose they are, and their labelled windows."""

import re
from collections import defaultdict
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import PurePath

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.sources import Recordings
from hrlab.gestures.tables import location, read_blocks, require_columns
from hrlab.workouts.names import as_name
from hrlab.workouts.sources import Document, Source

FOLDER_IS_SUBJECT = "{subject}/*"
PATTERN_PARTS = {"{subject}": "(?P<subject>[^/]+?)", "{label}": "(?P<gesture>[^/]+?)", "*": "([^/]*)"}
SUBJECT, LABEL = "subject", "gesture"  # their columns once a file is read; no channel has these names
MIN_SHARED_TIME = 0.5  # of the shorter one's span: two sensors that share less are on different clocks


def _match(pattern: str, path: PurePath) -> re.Match[str] | None:
    """Match the end of `path`, without any .gz. The first group is the folder above what the pattern describes."""
    parts = re.split(f"({'|'.join(map(re.escape, PATTERN_PARTS))})", pattern.replace(".gz", ""))
    described = "".join(PATTERN_PARTS.get(part) or re.escape(part) for part in parts)
    return re.fullmatch(f"(.*)/{described}", path.as_posix().removesuffix(".gz"))


def _in_path(file: Source, source: Recordings) -> dict[str, str]:
    """SUBJECT and LABEL, as far as the file's path gives them."""
    pattern = source.path_pattern or ""
    found = _match(pattern, location(file))
    named = {} if source.subject or "{subject}" in pattern else {SUBJECT: location(file).parent.name}
    return named | {key: as_name(value) for key, value in (found.groupdict() if found else {}).items()}


def require_clear_subjects(files: list[Source], source: Recordings) -> None:
    """Where paths name the subjects, refuse folders that no pattern describes: they might be the real people."""
    pattern = source.path_pattern or ""
    if "{subject}" not in pattern:
        if source.subject:
            return
        pattern = FOLDER_IS_SUBJECT
    above = {found[1]: found[0] for file in files if (found := _match(pattern, location(file)))}
    if len(above) > 1:
        one, other, *_ = above.values()
        raise HrlabError(
            f"the subject is ambiguous in {one} and {other}; describe every folder that varies, as "
            'data.source.path_pattern: "{subject}/*/*" does for PERSON/TRIAL/FILE'
        )


class Companions:
    """Finds the files with a recording's other sensors.

    A companion has the same text in place of its pattern's first `*`. It lies beside the recording, or in a
    neighbouring folder that holds no recordings. A folder's only recording and only companion also belong together.
    """

    def __init__(self, files: list[Source], source: Recordings) -> None:
        self.main = next(iter(source.files))
        self.found: dict[tuple[str, PurePath, str | None], list[Source]] = defaultdict(list)
        for pattern in source.files:
            for file in (file for file in files if fnmatch(file.name, pattern)):
                folder, stem = location(file).parent, self._stem(file, pattern)
                self.found[pattern, folder, None].append(file)
                self.found[pattern, folder, stem].append(file)
                if stem and not self.found[self.main, folder, None]:
                    self.found[pattern, folder.parent / "*", stem].append(file)

    @staticmethod
    def _stem(file: Source, pattern: str) -> str:
        found = _match(pattern, location(file))
        return found[2] if found and "*" in pattern else ""

    def of(self, file: Source, pattern: str) -> Source:
        """The one companion of `file` whose name matches `pattern`."""
        folder, stem = location(file).parent, self._stem(file, self.main)
        found = self.found[pattern, folder, stem] or self.found[pattern, folder.parent / "*", stem]
        if not found and len(self.found[self.main, folder, None]) == 1:
            found = self.found[pattern, folder, None]
        if len(found) != 1:
            raise HrlabError(f"it has {len(found)} files named {pattern} to go with it, and needs one")
        return found[0]


def _read(document: Document, renaming: dict[str, str], source: Recordings, schema: Schema) -> pd.DataFrame:
    """A file's channels and any subject and label, under hrlab's names, indexed by time in seconds."""
    names = {new: old for old, new in renaming.items()}
    channels = [
        names.get(column, column) for column in schema.columns if column in names or column not in renaming
    ]
    roles = ((source.subject, SUBJECT), (source.label, LABEL))
    text = {names.get(name, name): role for name, role in roles if name}
    time = names.get(source.time, source.time)
    table = pd.concat(read_blocks(document, list(text), [time, *channels], source.time_unit_s, source.header))
    require_columns("it", table, [time, *(name for name in channels if name in renaming)])
    return table.dropna(subset=time).set_index(time).rename(columns=renaming | text)


def _on_clock_of(table: pd.DataFrame, companion: pd.DataFrame, document: Document) -> pd.DataFrame:
    """`companion` in order of time. Where its clock is not the recording's, the two are taken to start together."""
    keys = [name for name in (SUBJECT, LABEL) if name in table and name in companion]
    own, other = (
        each.index.to_series().groupby([each[key].to_numpy() for key in keys] or np.zeros(len(each)))
        for each in (table, companion)
    )
    other_start, other_end = other.min(), other.max()
    start, end = (edge.reindex(other_start.index) for edge in (own.min(), own.max()))
    shared = np.minimum(end, other_end) - np.maximum(start, other_start)
    apart = shared < MIN_SHARED_TIME * np.minimum(end - start, other_end - other_start)
    if apart.any():
        document.warn("another sensor's file has a different clock, so the two were taken to start together")
    shift_s = np.where(apart, start - other_start, 0)[other.ngroup()]
    return companion.set_axis(companion.index + shift_s).sort_index(kind="stable")


def _resample(readings: pd.Series, grid: np.ndarray, source: Recordings) -> np.ndarray:
    """Linear interpolation, and NaN far from any reading."""
    readings = readings[np.isfinite(readings.to_numpy())]
    times = readings.index.to_numpy()
    if not len(times):
        return np.full(len(grid), np.nan)
    nearest = np.interp(grid, times, np.arange(len(times))).round().astype(int)
    is_near = abs(times[nearest] - grid) <= source.max_gap_s / 2
    return np.where(is_near, np.interp(grid, times, readings.to_numpy()), np.nan)


def _windows(
    tables: list[pd.DataFrame], source: Recordings, schema: Schema
) -> Iterator[tuple[np.ndarray, str | None]]:
    """The whole windows of one unbroken recording, each with its commonest label."""
    times, length = tables[0].index.to_numpy(), schema.max_frames
    n_windows = int(np.ceil((times[-1] - times[0]) * schema.rate_hz) + 1) // length
    grid = times[0] + np.arange(n_windows * length) / schema.rate_hz
    values = np.full((len(grid), len(schema.columns)), np.nan, np.float32)
    for place, column in enumerate(schema.columns):
        if (table := next((table for table in tables if column in table), None)) is not None:
            values[:, place] = _resample(table[column], grid, source)
    codes, names = pd.factorize(tables[0][LABEL])
    codes = codes[np.searchsorted(times, grid, "right") - 1]
    for start in range(0, len(grid), length):
        name = names[np.bincount(codes[start : start + length]).argmax()]
        yield values[start : start + length], source.label_names.get(name, name) or None


def _shared_rows(companion: pd.DataFrame, recording: pd.DataFrame) -> pd.DataFrame:
    """The companion's rows with the recording's subject and labels, as each may have restarted the clock."""
    for name in {SUBJECT, LABEL}.intersection(companion):
        companion = companion[companion[name].isin(recording[name].unique())]
    return companion


def _sensor_tables(
    document: Document, companions: Companions, source: Recordings, schema: Schema
) -> list[pd.DataFrame]:
    """The recording's table, with what its path says, and then its companions' on its clock."""
    (_, renaming), *others = source.files.items()
    named = _in_path(document.source, source)
    tables = [_read(document, renaming, source, schema).assign(**named)]
    for pattern, renaming in others:
        if not renaming or set(renaming.values()) & set(schema.columns):
            other = Document(companions.of(document.source, pattern), document.settings, document.warnings)
            tables.append(
                _on_clock_of(tables[0], _read(other, renaming, source, schema).assign(**named), document)
            )
    return tables


def read_recordings(
    document: Document, companions: Companions, source: Recordings, schema: Schema, labelled: bool
) -> list[Sequence]:
    """The windows of one file. Their ids are SUBJECT-FILE-RECORDING-WINDOW, each number counted from 0."""
    file = location(document.source)
    if labelled and source.path_pattern and not _match(source.path_pattern, file):
        raise HrlabError(f"its path does not end in {source.path_pattern}; change data.source.path_pattern")
    table, *others = _sensor_tables(document, companions, source, schema)
    optional = schema.gyroscope * source.gyroscope_optional
    needed = [name for name in (schema.columns if labelled else schema.imu_columns) if name not in optional]
    for role, name, unknown in ((SUBJECT, source.subject, file.parent.name), (LABEL, source.label, "")):
        if role not in table:
            table[role] = unknown
            needed += [str(name)] * labelled
    present = {name for each in (table, *others) for name in each} - {SUBJECT, LABEL}
    require_columns("it", present, needed)
    sequences = []
    for subject, rows in table.groupby(SUBJECT, sort=False):
        steps = np.diff(rows.index, prepend=np.nan)
        is_unbroken = (steps >= 0) & (steps <= source.max_gap_s)
        for number, recording in rows.groupby(np.cumsum(~is_unbroken) - 1):
            name = f"{subject}-{file.name.partition('.')[0]}-{number}"
            sensors = [recording, *(_shared_rows(each, recording) for each in others)]
            for i, (values, label) in enumerate(_windows(sensors, source, schema)):
                previous = f"{name}-{i - 1}" if i else None
                sequences.append(Sequence(f"{name}-{i}", subject, values, label, previous_id=previous))
    if not sequences:
        raise HrlabError(f"it has no unbroken {schema.max_length_s:g} s; check data.source.time_unit_s")
    return sequences
