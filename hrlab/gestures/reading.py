"""From the paths that a user gives to sequences."""

import logging
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path, PurePath

from hrlab.errors import HrlabError
from hrlab.gestures.recordings import Companions, read_recordings, require_clear_subjects
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.sources import Recordings, SequenceTable, read_demographics, read_table
from hrlab.gestures.tables import files_in, location
from hrlab.workouts.names import one_spelling
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, Document, Source, describe

SIMULATED_MARKER = "SIMULATED.txt"
MAX_LOGGED = 5
Files = dict[PurePath, Source]  # by their location
log = logging.getLogger(__name__)


@dataclass
class SequenceSet:
    """The sequences under some paths, and what could not be read."""

    sequences: list[Sequence] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # each a file or a sequence, and the cause
    simulated: bool = False


def _is_demographics(file: Source | Path) -> bool:
    return "demographics" in file.name.lower()


def _data_files(
    path: Path, files: list[Source], source: SequenceTable | Recordings, labelled: bool
) -> list[Source]:
    """Those of the `files` under `path` that hold sequences."""
    is_one_file = files == [Source(path)]
    if isinstance(source, Recordings):
        wanted = next(iter(source.files))
        found = [
            file for file in files if fnmatch(file.name, wanted) or (is_one_file and len(source.files) == 1)
        ]
    else:
        wanted = "train.csv" if labelled else "test.csv"
        tables = [
            file for file in files if fnmatch(file.name.lower(), "*.csv*") and not _is_demographics(file)
        ]
        found = [file for file in tables if file.name.removesuffix(".gz") == wanted]
        found = found or (files if is_one_file else tables if len(tables) == 1 else [])
    if not found:
        raise HrlabError(
            f"{path} holds no {wanted}; name the data's own file or folder, and its data= config"
        )
    return found


def _with_demographics(
    sequences: list[Sequence], document: Document, column: str, given: list[Path], around: Files
) -> list[Sequence]:
    file = document.source
    names = (f"{file.name.partition('.csv')[0]}_demographics.csv{gz}" for gz in ("", ".gz"))
    beside = filter(None, (around.get(location(file).with_name(name)) for name in names))
    facts: dict[str, dict[str, float]] = {}
    for each in [*map(Source, given)] or beside:
        facts |= read_demographics(Document(each, document.settings, document.warnings), column)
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


def _told_apart(by_file: dict[Source, list[Sequence]]) -> list[Sequence]:
    """The sequences, with one spelling of each subject. Where files share ids, those begin with the file's path."""
    counts = Counter(sequence.id for sequences in by_file.values() for sequence in sequences if sequence.id)
    spelling = one_spelling(sequence.subject for sequences in by_file.values() for sequence in sequences)
    root, joined = os.path.commonpath([str(location(file)) for file in by_file] or ["."]), []
    for file, sequences in by_file.items():
        is_shared = any(counts[sequence.id] > 1 for sequence in sequences)
        prefix = f"{location(file).relative_to(root).as_posix()}:" if is_shared else ""
        for each in sequences:
            name, previous = (text and prefix + text for text in (each.id, each.previous_id))
            joined.append(each._replace(id=name or "", previous_id=previous, subject=spelling[each.subject]))
    return joined


def read_sequences(
    paths: str | Path | Iterable[str | Path],
    source: SequenceTable | Recordings,
    schema: Schema,
    labelled: bool = False,
    read: ReadSettings | None = None,
) -> SequenceSet:
    """Read files, folders or zips. In the competition's download, `labelled` picks train.csv over test.csv.

    A path with "demographics" in its name is that file. What cannot be used is listed in `skipped`.
    """
    given = [Path(path).expanduser() for path in ([paths] if isinstance(paths, str | Path) else paths)]
    demographics = [path for path in given if _is_demographics(path) and path.is_file()]
    listed = {path: files_in(path) for path in given if path not in demographics}
    beside = (
        Source(other) for path in listed if path.is_file() for other in path.absolute().parent.iterdir()
    )
    around = {location(file): file for files in (beside, *listed.values()) for file in files}
    if isinstance(source, Recordings) and source.download:
        pattern = next(iter(source.download.files))
        if any(fnmatch(file.name, pattern) for files in listed.values() for file in files):
            source = source.download
    chosen = (file for path, files in listed.items() for file in _data_files(path, files, source, labelled))
    files = list({location(file): file for file in chosen}.values())
    if isinstance(source, Recordings):
        companions = Companions(list(around.values()), source)
        if labelled:
            require_clear_subjects(files, source)
    elif source.demographics:
        demographics = [Path(source.demographics).expanduser()]
    found, by_file, warnings = SequenceSet(), {}, []
    for file in files:
        document = Document(file, read or ReadSettings())
        try:
            if isinstance(source, Recordings):
                by_file[file] = read_recordings(document, companions, source, schema, labelled)
            else:
                sequences = read_table(document, source, schema, labelled)
                by_file[file] = _with_demographics(sequences, document, source.subject, demographics, around)
        except (HrlabError, *UNREADABLE) as error:
            found.skipped.append((str(PurePath(file.path, *file.members)), describe(error)))
        warnings += [f"{file.name}: {warning}" for warning in document.warnings]
        found.simulated |= location(file).with_name(SIMULATED_MARKER) in around
    for sequence in _told_apart(by_file):
        if fault := _fault(sequence, labelled):
            found.skipped.append((sequence.id, fault))
        else:
            found.sequences.append(sequence)
    if not found.sequences:
        cause = (
            ": ".join(found.skipped[0]) if found.skipped else "name the sensor data beside the demographics"
        )
        raise HrlabError(f"no usable sequence: {cause}")
    skipped = [f"Skipped {name}: {cause}" for name, cause in found.skipped]
    for line in warnings[:MAX_LOGGED] + skipped[:MAX_LOGGED]:
        log.warning(line)
    return found
