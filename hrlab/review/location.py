"""Where the store is, for callers that may never need to open it."""

import re
from pathlib import Path

DEFAULT_FILE = "hrlab.sqlite"


def beside(file: Path) -> Path:
    """The store's own file, when someone else's tables in `file` have its names."""
    return file.with_name(f"{file.stem}.{DEFAULT_FILE}")


def is_file(location: str | Path) -> bool:
    """Whether `location` is a plain path, and not a URL."""
    return not re.search(r":/{2}|^[\w+]{2,}:/|password=", str(location))


def is_absent(location: str | Path) -> bool:
    """Whether `location` is a SQLite file that is not there."""
    if not is_file(location):
        return False
    file = Path(location).expanduser().resolve()
    return not (file.exists() or beside(file).exists())
