"""How files are read."""

import codecs
from dataclasses import dataclass, field

from hrlab.errors import HrlabError
from hrlab.workouts.units import FACTORS, factor

MB = 1 << 20
LABELS = ("date", "workout", "athlete", "sport")  # what a column can hold, besides the keys of FACTORS


@dataclass
class ReadSettings:
    """The `read.*` keys of every command that takes workouts."""

    max_gap_s: float = 10.0  # a longer gap between records is a pause
    cache_dir: str | None = None  # else $HRLAB_CACHE_DIR, else the user's cache folder
    workers: int = 0  # processes that parse; 0 is one for each core

    columns: dict[str, str] = field(default_factory=dict)  # a table's column labels, such as {hr: Pulse2}
    units: dict[str, str] = field(default_factory=dict)  # the unit of a table's column, such as {speed: mph}
    day_first: bool | None = None  # whether 01/02/2024 is in February
    decimal: str | None = None  # a table's decimal mark: point or comma
    encoding: str | None = None  # for text that is neither UTF-8 nor UTF-16
    sport: str | None = None  # for workouts whose file names none
    power_source: str = (
        "native"  # of a FIT file with several: native, developer (as Stryd's), or a field's name
    )

    max_file_mb: float = 32768.0  # any file or archive member, on disk or decompressed
    max_document_mb: float = 512.0  # what is held at once, decompressed: a file, or an Endomondo line
    max_duration_h: float = 240.0  # from a workout's first record to its last
    max_cache_mb: float = 4096.0  # over this, the cache drops what was used longest ago

    def check(self) -> None:
        """Raise if a value makes no sense."""
        for key, allowed in (("columns", (*FACTORS, *LABELS)), ("units", tuple(FACTORS))):
            if unknown := set(getattr(self, key)) - set(allowed):
                raise HrlabError(f"read.{key} has no key {min(unknown)!r}; choose from {', '.join(allowed)}")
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
