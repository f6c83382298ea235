"""reference/commands.md and reference/keys.md, from the configs and the comments on their keys."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from itertools import takewhile
from statistics import mode
from typing import Any

from docs.tools.text import anchor, page, prose, sentence, table
from hrlab.command_list import COMMANDS
from hrlab.commands.help import GROUPS, MAX_INLINE_KEYS, Composed, compose_command, details, meaning
from hrlab.commands.launch import function_of
from hrlab.config.composing import CONF
from hrlab.config.overrides import group_options, shown
from hrlab.outputs.record import dotted
from hrlab.pipeline.inputs import WorkoutsConfig

Rows = tuple[tuple[str, str, str], ...]
HEADER = ("Key", "Default", "Meaning")
READING = "Keys for reading workouts"
RECIPES = ("experiment", "debug", "launcher")  # groups whose options set keys all over the config


def _value(value: Any) -> str:
    return f"`{shown(value)}`" if value != "" else "empty"


def _rows(name: str, schema: type, config: Composed) -> Rows:
    """A row for the key `name`, or for each key under it. A section that another group fills gets one row."""
    nested = {at: choice for at, choice in config.packages.items() if at.startswith(f"{name}.")}
    nested = {at: (group, option) for at, (group, option) in nested.items() if group != name}
    own = (
        (f"`{key}`", _value(value), sentence(meaning(key, schema, config)))
        for key, value in dotted({name: config.values.get(name)}).items()
        if not key.endswith(("_target_", "_partial_", "_convert_")) and not key.startswith(tuple(nested))
    )
    links = (
        (
            f"`{at}.*`",
            f"`{option}`",
            f"The keys of the [`{group}` group](keys.md#{anchor(f'{group} group')}).",
        )
        for at, (group, option) in nested.items()
    )
    return (*own, *links)


def _about(group: str, option: str) -> str:
    """The comment that opens an option's file."""
    lines = (CONF / group / f"{option}.yaml").read_text(encoding="utf-8").splitlines()
    comments = takewhile(lambda line: line.startswith("#"), lines)
    return sentence(" ".join(line.lstrip("# ") for line in comments if "@package" not in line))


@dataclass
class _Keys:
    """The sections and groups that commands link to, each written once."""

    sections: dict[Rows, str] = field(default_factory=dict)  # the heading of each
    groups: dict[str, list[str]] = field(default_factory=dict)  # the blocks of each

    def section(self, name: str, command: str, rows: Rows) -> str:
        """A link to these rows. A command whose defaults differ gets a section of its own."""
        heading = f"{name} in {command}" if name in self.sections.values() else name
        return f"[{len(rows)} keys](keys.md#{anchor(self.sections.setdefault(rows, heading))})"

    def group(self, group: str, command: str, schema: type) -> str:
        """A link to the group's options."""
        if group not in self.groups:
            self.groups[group] = list(_group(group, command, schema))
        return f"[`{group}`](keys.md#{anchor(f'{group} group')})"


def _group(group: str, command: str, schema: type) -> Iterator[str]:
    """The group's options, and then each key once, with its default in each option that has it."""
    options = sorted(group_options(group), key=lambda name: (name != "default", name))
    yield from (f"## {group} group", sentence(GROUPS.get(group, "")))
    yield table(("Option", "Meaning"), ((f"`{name}`", _about(group, name)) for name in options))
    defaults: dict[str, dict[str, list[str]]] = {}
    meanings: dict[str, list[str]] = {}
    for option in options if group not in RECIPES else ():
        config = compose_command(command, [f"{group}={option}"])
        for key, value, text in _rows(group, schema, config) if config.values.get(group) else ():
            defaults.setdefault(key, {}).setdefault(value, []).append(option)
            meanings.setdefault(key, []).append(text)

    def listed(by_value: dict[str, list[str]]) -> str:
        return "; ".join(
            value if having == options else f"{value} ({', '.join(having)})"
            for value, having in by_value.items()
        )

    yield table(HEADER, ((key, listed(defaults[key]), mode(meanings[key])) for key in sorted(defaults)))


def _command(name: str, keys: _Keys, reading: dict[str, Rows]) -> Iterator[str]:
    about = COMMANDS[name]
    config = compose_command(name, [])
    rows: list[tuple[str, str, str]] = []
    shared = False
    for key in (key for key in config.values if key not in config.groups and key != "paths"):
        own = _rows(key, about.schema, config)
        if len(own) > MAX_INLINE_KEYS:
            own = (
                (f"`{key}.*`", keys.section(key, name, own), sentence(meaning(key, about.schema, config))),
            )
        if key in {each.name for each in fields(WorkoutsConfig)} and reading.setdefault(key, own) == own:
            shared = True
        else:
            rows += own
    groups = [
        (keys.group(group, name, about.schema), _value(option), sentence(GROUPS.get(group, "")))
        for group, option in config.groups.items()
    ]
    yield from (f"## {name}", sentence(about.summary))
    yield "\n".join(["```sh", f"hrlab {name} {about.operands} [key=value...]", *about.examples, "```"])
    yield prose(details(function_of(name)))
    yield from (table(HEADER, rows), table(("Group", *HEADER[1:]), groups))
    if shared:
        yield f"It shares the [{READING.lower()}](#{anchor(READING)}) with other commands."


def pages() -> dict[str, str]:
    """The text of each page, by its path under docs/reference/."""
    keys = _Keys()
    reading: dict[str, Rows] = {}
    commands = [block for name in COMMANDS for block in _command(name, keys, reading)]
    overview = ((f"[`{name}`](#{name})", sentence(about.summary)) for name, about in COMMANDS.items())
    sections = sorted((heading, rows) for rows, heading in keys.sections.items())
    return {
        "commands.md": page(
            "Commands",
            [
                "Set a key with `key=value`, and choose an option of a group with `group=option`. "
                "`hrlab COMMAND --help` prints the same keys.",
                table(("Command", "What it does"), overview),
                *commands,
                f"## {READING}",
                table(HEADER, (row for rows in reading.values() for row in rows)),
            ],
        ),
        "keys.md": page(
            "Sections and groups of keys",
            [
                "These are the larger sets of keys that the [commands](commands.md) take.",
                *(block for heading, rows in sections for block in (f"## {heading}", table(HEADER, rows))),
                *(block for group in sorted(keys.groups) for block in keys.groups[group]),
            ],
        ),
    }
