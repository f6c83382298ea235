"""Choose a file's reader by its first bytes, run it, and check each workout that it gives."""

import re
from collections.abc import Callable, Iterator
from pkgutil import resolve_name

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.checks import complete
from hrlab.workouts.readers.tables.workouts import read_frame, with_index_as_columns
from hrlab.workouts.readers.xml_tree import root_tag
from hrlab.workouts.sources import UNREADABLE, BadPart, Document, NotAWorkout, Part, describe
from hrlab.workouts.vendors import AS_CSV, FITBIT_LOG, FITBIT_SERIES
from hrlab.workouts.workout import Records

# A line that holds one dict: with lists under single-quoted keys, or in JSON with a userId.
ENDOMONDO_LINE = (
    r"(?m)^[ \t]*\{(?:[^\n{}]*'(?:timestamp|heart_rate|longitude)': *\[|"
    r'(?=[^\n{}]*"userId")[^\n{}]*"(?:timestamp|heart_rate|longitude)": *\[)'
)
# An exercise log in either layout, or a day of heart rate in the JSON one.
FITBIT = (
    r'\s*\[\s*\{(?:(?=[^{}]*"logId")[^{}]*"activityName"|[^{}]*"dateTime"[^{}]*"value"\s*:\s*\{[^{}]*"bpm")'
    r"|exercise_id,exercise_start"
)
# A start as Unix time or as a date, and below it a sample rate or, in the file of beats, an interval.
EMPATICA = (
    r'\A\s*"?(?:1\d{9}(?:[.,]\d+)?|\d{4}-\d\d-\d\d[ T][\d:.]+)"?(?:[^\r\n]*IBI\b|'
    r'(?:,[-\d:. ]+)*[,;]*\s+"?(?:1|4|32|64)(?:[.,]0+)?"?(?:, *32(?:\.0+)?)*[,; \t]*[\r\n])'
)


def _text(pattern: str) -> Callable[[Document], object]:
    return lambda document: re.search(pattern, document.text_head)


def _xml(*roots: str) -> Callable[[Document], object]:
    return lambda document: root_tag(document.text_head) in roots


def _is_fitbit(document: Document) -> object:
    return re.match(FITBIT, document.text_head) or any(
        FITBIT_LOG.fullmatch(name) or FITBIT_SERIES.fullmatch(name) for name, _ in document.source.companions
    )


def _is_hrm(document: Document) -> object:
    with_a_route = document.source.companions and document.source.name.lower().endswith(".hrm")
    return with_a_route or re.match(r"(?i)\s*\[Params\]", document.text_head)


# Each format's test of a document, under `module` if its reader is `read`, and else under `module:format` for
# `read_format`. The first that passes is imported and called.
READERS: dict[str, Callable[[Document], object]] = {
    "fit": lambda document: document.head[8:12] == b".FIT",
    "tables.files:parquet": lambda document: document.head.startswith(b"PAR1"),
    "tables.files:workbook": lambda document: document.head.startswith(b"PK\x03\x04"),
    "tables.files:xml_workbook": _xml("workbook"),
    "tracks": _xml("gpx", "trainingcenterdatabase"),
    "tracks:pwx": _xml("pwx"),
    "tracks:kml": _xml("kml"),
    "apple": _xml("healthdata"),
    "suunto": _xml("sml"),
    "polar:polar_hrm": _is_hrm,
    "fitbit": _is_fitbit,
    "samsung": _text(r'\A\s*"?com\.samsung\.s?health\.exercise"?[,;\t]'),
    "zepp": _text(r"\A\s*+(?=[^\r\n{]*\bstartTime\b)[^\r\n{]*\bsportTime\b"),
    "huawei": _text(r'(?s)\A\s*(?:tp=[\w-]+;k=|[\[{].*(?:HW_EXT_TRACK_|"motionPathData"|tp=(?:lbs|h-r);k=))'),
    "empatica": _text(EMPATICA),
    "endomondo": _text(ENDOMONDO_LINE),
    "json_document": _text(r"\A\s*((//|```).*\n\s*)?(\{|\[\s*[\[{\]])"),
    "tables.files:delimited": lambda document: document.is_text and not root_tag(document.text_head),
}
# What is not read, as a pattern of a file's first bytes.
UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as .xlsx or CSV",
    rb"SQLite format": "a database; export its workouts as FIT, TCX or CSV",
    rb".{257}ustar": "a tar archive; unpack it, or use zip",
    rb"BZh": "a bzip2 file; unpack it, or use gzip or zip",
    rb"\xfd7zXZ": "an xz file; unpack it, or use gzip or zip",
    rb"7z\xbc\xaf": "a 7z archive; unpack it, or use zip",
    rb"Rar!": "a RAR archive; unpack it, or use zip",
    rb"0 {7}[^\n]{160}\d\d\D": f"an EDF file, {AS_CSV}",
    rb"\xffBIOSEMI": f"a BDF file, a kind of EDF, {AS_CSV}",
}


def parse(document: Document, frame: pd.DataFrame | None = None) -> Iterator[Part]:
    """The checked workouts of a document, or of a `frame` in its place. What is wrong with it is not raised."""
    try:
        if frame is not None:
            document.format = "table"
        for part in read(document) if frame is None else read_frame(document, with_index_as_columns(frame)):
            yield part if isinstance(part, BadPart) else _checked(part, document)
    except NotAWorkout as error:
        yield BadPart(str(error), foreign=True)
    except (HrlabError, *UNREADABLE) as error:
        yield BadPart(describe(error), unforeseen=not isinstance(error, HrlabError))
    except MemoryError:
        raise HrlabError(f"out of memory reading {document.source.path}; lower read.workers") from None
    except Exception as error:  # libraries raise all kinds on damaged input, and a batch must go on
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        yield BadPart(f"the file is damaged or has an unknown layout ({cause})", unforeseen=True)


def _checked(records: Records, document: Document) -> Part:
    records.warnings += document.warnings
    try:
        return complete(records, document.settings, keep_clock=document.format == "endomondo")
    except HrlabError as error:
        own_id = records.workout_id
        return BadPart(f"workout {own_id}: {error}" if own_id else str(error), own_id, records.athlete)


def read(document: Document) -> Iterator[Part]:
    """The workouts in a document, and the parts of it that could not be read."""
    if not document.head.strip() and not document.source.companions:
        raise NotAWorkout(document.warnings[0] if document.warnings else "the file is empty")
    for magic, advice in UNSUPPORTED.items():
        if re.match(magic, document.head, re.S):
            raise NotAWorkout(f"this is {advice}")
    for name, recognises in READERS.items():
        if recognises(document):
            module, _, kind = name.partition(":")
            document.format = kind or module
            function = f"read_{kind}" if kind else "read"
            return resolve_name(f"{__package__}.{module}:{function}")(document)
    if root := root_tag(document.text_head):
        raise NotAWorkout(
            f"this XML file is <{root[:40]}>, not TCX, GPX, KML, PWX, SML, a workbook or Apple Health's export"
        )
    raise NotAWorkout(
        "not a known format: the content is not FIT, XML, JSON, HRM, a table or RR intervals; export it as FIT or TCX"
    )
