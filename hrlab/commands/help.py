"""`hrlab COMMAND --help`: an example, and the command's keys with their meanings."""

import inspect
import shutil
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

from hrlab.command_list import COMMANDS
from hrlab.commands.arguments import HELP_FLAGS, split
from hrlab.config.composing import group_options
from hrlab.config.keys import Composed, compose_command, meaning
from hrlab.config.overrides import shown
from hrlab.outputs.files import redact
from hrlab.outputs.record import dotted
from hrlab.pipeline.inputs import WorkoutsConfig

EVERY_KEY = "all"
MAX_INLINE_KEYS = 4  # a section with more gets one line, and a page of its own
KEY_COLUMNS, MAX_COLUMNS = 34, 120
GROUPS = {
    "callbacks": "Lightning callbacks, one or a [list]",
    "data": "the data set, its splits and its batches",
    "debug": "a recipe for trying out a model or a config",
    "detector": "what finds the faults",
    "experiment": "a recipe, which sets several groups and keys",
    "launcher": "where the jobs of a sweep run",
    "logger": "where metrics go, one or a [list]",
    "loss": "what training minimises",
    "model": "the model to train",
    "optimizer": "what updates the weights",
    "reviewer": "what decides on a flagged workout",
    "rules": "the rules and their limits",
    "scheduler": "how the learning rate changes",
    "trainer": "devices and epochs",
    "transforms": "what selects and changes workouts before the model sees them",
}


def _row(left: str, text: str) -> str:
    width = max(min(shutil.get_terminal_size().columns, MAX_COLUMNS), 2 * KEY_COLUMNS)
    indent = " " * KEY_COLUMNS
    wrapped = textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent)
    left = f"  {redact(left)}"
    return f"{left}\n{wrapped}".rstrip() if len(left) >= KEY_COLUMNS else left + wrapped[len(left) :]


@dataclass
class _Page:
    schema: type
    config: Composed

    def keys_under(self, section: str) -> dict[str, Any]:
        found = dotted(self.config.values).items()
        wanted = {k: v for k, v in found if section == EVERY_KEY or f"{k}.".startswith(f"{section}.")}
        return {
            key: value for key, value in wanted.items() if key != "paths" and not key.endswith("_target_")
        }

    def key_rows(self, section: str) -> list[str]:
        return [
            _row(f"{key}={shown(value)}", meaning(key, self.schema, self.config))
            for key, value in self.keys_under(section).items()
        ]

    def overview_rows(self, names: Iterable[str]) -> list[str]:
        """A row for each key, but one for the whole of a large section."""
        rows = []
        for name in sorted(names, key=lambda name: len(self.keys_under(name)) > 1):
            if (count := len(self.keys_under(name))) <= MAX_INLINE_KEYS:
                rows += self.key_rows(name)
            else:
                rows.append(_row(f"{name}.* ({count} keys)", meaning(name, self.schema, self.config)))
        return rows

    def group_rows(self) -> list[str]:
        return [
            _row(
                f"{group}={shown(option)}",
                f"{GROUPS.get(group, 'one of')}: {', '.join(group_options(group))}",
            )
            for group, option in self.config.groups.items()
        ]


def details(function: object) -> str:
    """What a command's function says of it, after its first line."""
    return (inspect.getdoc(function) or "").partition("\n")[2].strip("\n")


def help_text(command: str, function: object, arguments: list[str]) -> str:
    """The overview, or the keys of the section that is named after the flag."""
    words = split(arguments, strict=False)
    page = _Page(COMMANDS[command].schema, compose_command(command, words.overrides, words.config_dir()))
    asked = [word for flag, word in pairwise(arguments) if flag in HELP_FLAGS]
    if asked and (rows := page.key_rows(asked[0])):
        return "\n".join(rows)
    names = [name for name in page.config.values if name not in page.config.groups]
    common = [field.name for field in fields(WorkoutsConfig)]
    large = [name for name in page.config.values if len(page.keys_under(name)) > MAX_INLINE_KEYS]
    about = COMMANDS[command]
    blocks = {
        "example:": [f"  {line}" for line in about.examples],
        "keys, set with key=value:": page.overview_rows(name for name in names if name not in common),
        "groups, chosen with group=option:": page.group_rows(),
        "keys that commands share:": page.overview_rows(name for name in names if name in common),
    }
    parts = [
        f"usage: hrlab {command} {about.operands} [key=value...]",
        f"{about.summary[0].upper()}{about.summary[1:]}.",
        details(function),
        *("\n".join([title, *rows]) for title, rows in blocks.items() if rows),
        f"`--help {large[-1]}` explains the keys of one section or group, and `--help all` every key."
        if large
        else "",
        "`--cfg job` prints the config, and -m sweeps over key=a,b.",
    ]
    return "\n\n".join(filter(None, parts))
