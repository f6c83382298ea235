"""How a command was run: `config.yaml` and `run.json` in its output folder."""

import json
import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import yaml

from hrlab.outputs.files import redact, write_text
from hrlab.outputs.formats import migrated, write_stored

CONFIG, FACTS = "config.yaml", "run.json"
OWN = ".hrlab"  # holds the lock, the list of hrlab's files, and the records of the commands that came before
SCORING_COMMANDS = ("train", "run", "evaluate")
PATH_KEY = re.compile(
    r"paths?|athletes|labels|weights|plan|start_from|mirror|db|source|\w+_(file|dir|path)s?"
)


def now() -> str:
    """The time as text that sorts in time order."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


def dotted(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values of a nested config, by dotted key. An empty section counts as a value."""
    found: dict[str, Any] = {}
    for key, value in config.items():
        is_section = isinstance(value, Mapping) and value
        found |= dotted(value, f"{prefix}{key}.") if is_section else {f"{prefix}{key}": value}
    return found


def named_paths(config: Mapping[str, Any]) -> list[Path]:
    """The files and folders that a config names."""
    return [
        Path(os.path.expanduser(item))  # noqa: PTH111, as this does not fail on an unknown user
        for key, value in dotted(config).items()
        for item in (value if isinstance(value, list) else [value])
        if item and isinstance(item, str) and PATH_KEY.fullmatch(key.rpartition(".")[2])
    ]


def read_mapping(path: Path, parse: Callable[[bytes], Any] = json.loads) -> dict[str, Any]:
    """A file's mapping, which is empty if the file is missing or damaged."""
    try:
        content = parse(path.read_bytes())
    except (OSError, ValueError, yaml.YAMLError):
        return {}
    return content if isinstance(content, dict) else {}


@dataclass(frozen=True)
class Record:
    """What a command recorded of itself in `folder`. Both mappings are empty if none did."""

    folder: Path
    facts: dict[str, Any] = field(default_factory=dict)  # run.json
    stored: dict[str, Any] = field(default_factory=dict)  # config.yaml as it was written

    @classmethod
    def read(cls, folder: Path, commands: Collection[str] = ()) -> "Record":
        """The record of the latest command in `folder`, or of the latest one among `commands`."""
        places = [folder, *(folder / OWN / command for command in commands)]
        found = [(read_mapping(place / FACTS), place) for place in places]
        found = [(facts, place) for facts, place in found if not commands or facts.get("command") in commands]
        if not found:
            return cls(folder)
        facts, place = max(found, key=lambda each: each[0].get("started", ""))
        return cls(folder, facts, read_mapping(place / CONFIG, yaml.safe_load))

    def write(self) -> None:
        """Write `run.json` and then `config.yaml`, so that no finished job is ever seen with another's config."""
        write_stored(self.folder / FACTS, "run", self.facts)
        config = yaml.safe_dump(self.stored, sort_keys=False, allow_unicode=True)
        write_text(self.folder / CONFIG, redact(config))

    @property
    def command(self) -> str | None:
        return self.facts.get("command")

    @property
    def config(self) -> dict[str, Any]:
        """The config in today's terms, with the absolute path of each file or folder that can still be found."""
        return self._located("", migrated(self.stored, self.facts))

    def _working_folders(self) -> list[Path]:
        """Where the job ran: as it recorded, and as its relative `out` implies, which also holds after a move."""
        found = [Path(self.facts["cwd"])] if self.facts.get("cwd") else []
        typed, here = Path(str(self.stored.get("out", ""))).parts, self.folder.resolve()
        for folder in (here, here.parent):  # a sweep's job lies one below its `out`
            if typed and folder.parts[-len(typed) :] == typed and len(folder.parts) > len(typed):
                found.append(folder.parents[len(typed) - 1])
        return found

    def _located(self, key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: self._located(str(name), item) for name, item in value.items()}
        if isinstance(value, list):
            return [self._located(key, item) for item in value]
        if not (value and isinstance(value, str) and PATH_KEY.fullmatch(key)):
            return value
        candidates = (folder / Path(value).expanduser() for folder in self._working_folders())
        return next((os.path.normpath(path) for path in candidates if path.exists()), value)
