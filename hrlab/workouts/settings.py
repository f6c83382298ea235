"""How files are read."""

import codecs
from dataclasses import dataclass, field

from hrlab.errors import HrlabError
from hrlab.workouts.channels import FACTORS, factor

MB = 1 << 20
KNOWN_COLUMNS = (*FACTORS, "date", "workout", "athlete", "sport")


@dataclass
class ReadSettings:
    """How files are read. These are the `read.` keys of every command that takes workouts.

    Example:
        >>> read_cohort("lab/", ReadSettings(columns={"hr": "Pulse2"}, units={"speed": "mph"}))
    """

    max_gap_s: float = 10.0  # a longer gap between records is a pause
    cache_dir: str | None = None  # the cache folder; by default $HRLAB_CACHE_DIR, or else the user's own
    workers: int = 0  # the number of processes that parse; 0 is one for each core

    # a table's column labels, such as {hr: Pulse2}; a key that hrlab does not know names a column of your own
    columns: dict[str, str] = field(default_factory=dict)
    # the units of a table's columns, such as {speed: mph}
    units: dict[str, str] = field(default_factory=dict)
    day_first: bool | None = None  # whether 01/02/2024 is in February
    decimal: str | None = None  # a table's decimal mark: point or comma
    encoding: str | None = None  # the encoding of text that is not Unicode, such as cp1251
    sport: str | None = None  # the sport of workouts whose file names none

    max_file_mb: float = 32768.0  # the limit on any file or archive member, on disk or decompressed
    max_document_mb: float = 512.0  # the limit on what is held at once: a file, or an Endomondo line
    max_duration_h: float = 240.0  # the limit on a workout's length, after its clock is mended
    max_cache_mb: float = 4096.0  # over this size, the cache drops what was used longest ago

    # which power of a FIT file: native, developer (as Stryd's), or a field's name
    power_source: str = "native"

    @property
    def decimal_mark(self) -> str | None:
        """The character that `decimal` names."""
        return {"comma": ",", "point": "."}.get(self.decimal or "")

    @property
    def own_columns(self) -> dict[str, str]:
        """The label of each of the user's own columns, by its name."""
        return {name: label for name, label in self.columns.items() if name not in KNOWN_COLUMNS}

    def check(self) -> None:
        """Raise if a value makes no sense."""
        if unknown := self.units.keys() - FACTORS.keys():
            raise HrlabError(f"read.units has no key {min(unknown)!r}; choose from {', '.join(FACTORS)}")
        for quantity, unit in self.units.items():
            if factor(quantity, unit) is None:
                known = ", ".join(names.split()[0] for names in FACTORS[quantity])
                raise HrlabError(f"read.units.{quantity} cannot be {unit!r}; choose from {known}")
        if self.decimal not in (None, "point", "comma"):
            raise HrlabError(f"read.decimal must be point or comma, not {self.decimal!r}")
        for key in ("max_gap_s", "max_cache_mb", "max_file_mb", "max_document_mb", "max_duration_h"):
            if not getattr(self, key) > 0:
                raise HrlabError(f"read.{key} must be above 0")
        if self.workers < 0:
            raise HrlabError("read.workers must be 0 (one for each core) or more")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise HrlabError(f"read.encoding {self.encoding!r} is unknown; try cp1252 or cp1251") from None

    def for_parsing(self) -> str:
        """The settings that can change what a file parses to, as text."""
        others = ("max_gap_s", "cache_dir", "max_cache_mb", "workers", "sport")
        return repr({key: value for key, value in vars(self).items() if key not in others})
