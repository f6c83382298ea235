"""Choose a file's reader by its first bytes."""

import importlib
import re
from collections.abc import Callable, Iterator

from hrlab.workouts.readers.document import BadPart, Document, NotAWorkout
from hrlab.workouts.readers.xml_tree import root_tag
from hrlab.workouts.vendors import FITBIT_LOG, FITBIT_SERIES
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


# Each format's module, and its test of a document. The first that passes is imported, and its `read` called.
READERS: dict[str, Callable[[Document], object]] = {
    "fit": lambda document: document.head[8:12] == b".FIT",
    "tables.parquet": lambda document: document.head.startswith(b"PAR1"),
    "tables.workbook": lambda document: document.head.startswith(b"PK\x03\x04"),
    "tracks": _xml("gpx", "trainingcenterdatabase"),
    "apple": _xml("healthdata"),
    "pwx": _xml("pwx"),
    "suunto": _xml("sml"),
    "kml": _xml("kml"),
    "polar_hrm": lambda document: (
        re.match(r"(?i)\s*\[Params\]", document.text_head)
        or (document.source.companions and document.source.name.lower().endswith(".hrm"))
    ),
    "fitbit": _is_fitbit,
    "samsung": _text(r'\A\s*"?com\.samsung\.s?health\.exercise"?[,;\t]'),
    "zepp": _text(r"\A\s*+(?=[^\r\n{]*\bstartTime\b)[^\r\n{]*\bsportTime\b"),
    "huawei": _text(r'(?s)\A\s*(?:tp=[\w-]+;k=|[\[{].*(?:HW_EXT_TRACK_|"motionPathData"|tp=(?:lbs|h-r);k=))'),
    "empatica": _text(EMPATICA),
    "endomondo": _text(ENDOMONDO_LINE),
    "json_document": _text(r"\A\s*((//|```).*\n\s*)?(\{|\[\s*[\[{\]])"),
    "tables.delimited": lambda document: document.is_text and not root_tag(document.text_head),
}
UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as .xlsx or CSV",
    b"SQLite format": "a database; export its workouts as FIT, TCX or CSV",
    b"BZh": "a bzip2 file; unpack it, or use gzip or zip",
    b"\xfd7zXZ": "an xz file; unpack it, or use gzip or zip",
    b"7z\xbc\xaf": "a 7z archive; unpack it, or use zip",
    b"Rar!": "a RAR archive; unpack it, or use zip",
}


def read(document: Document) -> Iterator[Records | BadPart]:
    """The workouts in a document, and the parts of it that could not be read."""
    if not document.head.strip() and not document.source.companions:
        raise NotAWorkout(document.warnings[0] if document.warnings else "the file is empty")
    if document.head[257:262] == b"ustar":
        raise NotAWorkout("this is a tar archive; unpack it, or use zip")
    for magic, advice in UNSUPPORTED.items():
        if document.head.startswith(magic):
            raise NotAWorkout(f"this is {advice}")
    for module, recognises in READERS.items():
        if recognises(document):
            document.format = module.rpartition(".")[2]
            return importlib.import_module(f"{__package__}.{module}").read(document)
    if root := root_tag(document.text_head):
        raise NotAWorkout(
            f"this XML file is <{root[:40]}>, not TCX, GPX, KML, PWX, SML or Apple Health's export"
        )
    raise NotAWorkout(
        "not a known format: the content is not FIT, XML, JSON, HRM, a table or RR intervals; export it as FIT or TCX"
    )
