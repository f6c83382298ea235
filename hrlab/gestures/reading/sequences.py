"""`read_sequences`: from the paths that a user gives to sequences."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.gestures.reading.recordings import read_recordings
from hrlab.gestures.reading.sources import File, Recordings, SequenceTable, files_in, folder_of
from hrlab.gestures.reading.tables import read_demographics, read_table
from hrlab.gestures.schema import Schema, Sequence
from hrlab.workouts.cache import cache_folder
from hrlab.workouts.settings import ReadSettings

SIMULATED_MARKER = "SIMULATED.txt"
MAX_LOGGED = 5
log = logging.getLogger(__name__)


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
