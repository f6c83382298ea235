"""Which code is running, so that work is reused only by the code that made it."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
RESULT_SUFFIXES = (".py", ".json", ".safetensors", ".html")  # code, shipped models and report templates


@cache
def code_stamp(part: str = "") -> str:
    """A hash of hrlab's code and shipped models, or of one `part` of the package, such as "workouts"."""
    digest = hashlib.sha256()
    for file in sorted((PACKAGE / part).rglob("*")):
        if file.suffix in RESULT_SUFFIXES:
            digest.update(file.relative_to(PACKAGE).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()[:24]
