"""Find the files that a stored config names, from whichever directory it is read."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

PATH_KEY = re.compile(r"paths?|athletes|labels|weights|start_from|mirror|db|\w+_(file|dir|path)s?")


def _working_folders(out: Path, config: Mapping[str, Any], facts: Mapping[str, Any]) -> list[Path]:
    """Where the job ran: as it recorded, and as its relative `out` implies, which also holds after a move."""
    found = [Path(facts["cwd"])] if facts.get("cwd") else []
    typed, here = Path(str(config.get("out", ""))).parts, out.resolve()
    for folder in (here, here.parent):  # a sweep's job lies one below its `out`
        if typed and folder.parts[-len(typed) :] == typed and len(folder.parts) > len(typed):
            found.append(folder.parents[len(typed) - 1])
    return found


def with_absolute_paths(out: Path, config: Mapping[str, Any], facts: Mapping[str, Any]) -> dict[str, Any]:
    """The `config` stored in `out`, with the absolute path of each file or folder that can still be found."""
    folders = _working_folders(out, config, facts)

    def located(key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: located(str(name), item) for name, item in value.items()}
        if isinstance(value, list):
            return [located(key, item) for item in value]
        if not (value and isinstance(value, str) and PATH_KEY.fullmatch(key)):
            return value
        candidates = (folder / Path(value).expanduser() for folder in folders)
        return next((os.path.normpath(path) for path in candidates if path.exists()), value)

    return located("", config)
