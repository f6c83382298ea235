"""What a file's name says about its workout, and one spelling for an id or an athlete's name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any

from hrlab.workouts.sports import known_sport

SUFFIXES = re.compile(r"(\.(fit|tcx|gpx|pwx|hrm|sml|km[lz]|csv|tsv|txt|xlsx|parquet|jsonl?|gz))+$", re.I)
DATE = re.compile(
    r"(?<![\da-f]\d)(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)"
    r"(?:[-_T ]?(\d\d)[-_:.h]?(\d\d)(?:[-_:.m]?(\d\d))?)?(?!\d)"
)


def without_suffixes(file: str) -> str:
    """The name `file` without the suffixes of its format and its compression."""
    return SUFFIXES.sub("", file)


def start_in_name(file: str) -> datetime | None:
    """The year-first date, with any time, in the file's own name. It is taken as UTC."""
    for match in DATE.finditer(PurePosixPath(file).name):
        year, _, month, day, hour, minute, second = match.groups("0")
        try:
            return datetime(int(year), int(month), int(day), int(hour), int(minute), int(second), tzinfo=UTC)
        except ValueError:
            continue
    return None


def nearest_reading(day_first: datetime, named: datetime) -> datetime | None:
    """Of an ambiguous date read day first and month first, the one within a day of the date in the file's name."""
    readings = (day_first, day_first.replace(day=day_first.month, month=day_first.day))
    return next((start for start in readings if abs((start.date() - named.date()).days) <= 1), None)


def sport_in_name(file: str) -> str | None:
    """The sport that the name of `file` states, if any."""
    return known_sport(without_suffixes(PurePosixPath(file).name))


def as_name(value: Any) -> str:
    """An id or a name as text that is the same however it was typed or stored: 7.0 is `7`."""
    text = "" if value is None else str(value).encode(errors="replace").decode()
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def one_spelling(names: Iterable[str]) -> dict[str, str]:
    """For each name, the commonest of those that differ from it only in letter case or in how accents are stored."""
    counts, chosen, spelling = Counter(names), dict[str, str](), {}
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        spelling[name] = chosen.setdefault(unicodedata.normalize("NFC", name).casefold(), name)
    return spelling
