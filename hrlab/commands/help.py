"""`hrlab COMMAND --help`: an example, and the command's keys with what the source's comments say of them."""

import ast
import dataclasses
import inspect
import io
import re
import shutil
import textwrap
import tokenize
import typing
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

import yaml
from hydra.utils import get_object

from hrlab.command_list import COMMANDS
from hrlab.commands.arguments import HELP_FLAGS, split
from hrlab.config.composing import CONF, as_dict, chosen_options, compose_config
from hrlab.config.overrides import group_options, shown
from hrlab.outputs.files import redact
from hrlab.outputs.record import dotted
from hrlab.pipeline.inputs import WorkoutsConfig

CHECKER_NOTE = re.compile(r"\s*#\s*(type: ignore|noqa)\S*.*")


@dataclasses.dataclass
class Composed:
    """A command's config as Hydra composes it, with the option that each group has."""

    values: dict[str, Any]  # with interpolations as they are written
    groups: dict[str, str | None]  # the option chosen in each group
    packages: dict[str, tuple[str, str]]  # the group and option that fill each section


def compose_command(command: str, overrides: list[str], config_dir: str | None = None) -> Composed:
    """The config that these overrides give a command."""
    config = compose_config(command, overrides, config_dir)
    choices = chosen_options(config.hydra)
    return Composed(
        as_dict(config),
        groups={group: option for group, option in reversed(choices.items()) if "@" not in group},
        packages={
            k.rpartition("@")[2]: (k.partition("@")[0], option) for k, option in choices.items() if option
        },
    )


def _comment_at(lines: list[str], trailing: str, first: int) -> str:
    """The comment that trails a key, or else the comment lines just above line number `first`, from 0."""
    if trailing := CHECKER_NOTE.sub("", trailing):
        return trailing.lstrip("# ")
    above = list(takewhile(lambda line: line.lstrip().startswith("#"), reversed(lines[:first])))
    is_about_the_file = len(above) == first
    return "" if is_about_the_file else " ".join(line.strip().lstrip("# ") for line in reversed(above))


@cache
def _field_comments(cls: type) -> dict[str, str]:
    """The comment on each field of a class and its bases, or on each argument of its `__init__`."""
    found: dict[str, str] = {}
    for base in reversed(cls.__mro__):
        try:
            source = textwrap.dedent(inspect.getsource(base))
        except (OSError, TypeError):
            continue
        tokens = tokenize.generate_tokens(io.StringIO(source).readline)
        comments = {token.start[0]: token.string for token in tokens if token.type == tokenize.COMMENT}
        for name, node in _declared(typing.cast(ast.ClassDef, ast.parse(source).body[0])):
            own_lines = range(node.lineno, (node.end_lineno or node.lineno) + 1)
            trailing = next((comments[number] for number in own_lines if number in comments), "")
            found[name] = _comment_at(source.splitlines(), trailing, node.lineno - 1) or found.get(name, "")
    return found


def _declared(definition: ast.ClassDef) -> Iterator[tuple[str, ast.AnnAssign | ast.arg]]:
    for node in definition.body:
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            yield node.target.id, node
        elif isinstance(node, ast.FunctionDef) and node.name == "__init__":
            yield from ((argument.arg, argument) for argument in (*node.args.args, *node.args.kwonlyargs))


@cache
def _yaml_comments(file: Path) -> dict[str, str]:
    """The comment on each dotted key of a YAML file."""
    text = file.read_text(encoding="utf-8")
    lines = text.splitlines()

    def walk(node: yaml.Node, prefix: str) -> Iterator[tuple[str, str]]:
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            trailing = re.search(r"\s(# .*)", lines[key.start_mark.line])
            comment = _comment_at(lines, trailing[1] if trailing else "", key.start_mark.line)
            yield prefix + key.value, comment
            yield from walk(value, f"{prefix}{key.value}.")

    return dict(walk(yaml.compose(text), ""))


def _field_class(cls: type | None, name: str) -> type | None:
    """The dataclass that a field holds."""
    if cls is None:
        return None
    with suppress(NameError):  # an annotation that is imported for type checkers alone
        hint = typing.get_type_hints(cls if dataclasses.is_dataclass(cls) else cls.__init__).get(name)  # type: ignore[misc]
        return next((c for c in (hint, *typing.get_args(hint)) if dataclasses.is_dataclass(c)), None)  # type: ignore[return-value]
    return None


def _owner(key: str, schema: type, values: dict[str, Any]) -> type | None:
    """The class that takes a key. An entry of a plain mapping has none."""
    cls: type | None = schema
    for section in key.split(".")[:-1]:
        cls, values = _field_class(cls, section), values.get(section, {})
        if str(values.get("_target_")).startswith("hrlab."):
            target = get_object(values["_target_"])
            cls = getattr(target, "Settings", target) if inspect.isclass(target) else None
    return cls


def _from_class(cls: type, name: str) -> str:
    inner = _field_class(cls, name)
    written = (inner and inner.__doc__) or ""
    written = "" if inner and written.startswith(inner.__name__) else written  # a dataclass's own signature
    return _field_comments(cls).get(name) or written.partition("\n")[0]


def _from_yaml(key: str, config: Composed, siblings: bool) -> str:
    for package, (group, option) in config.packages.items():
        if key.startswith(f"{package}."):
            files = sorted((CONF / group).glob("*.yaml" if siblings else f"{option}.yaml"))
            comments = (_yaml_comments(file).get(key.removeprefix(f"{package}.")) for file in files)
            if comment := next(filter(None, comments), ""):
                return comment
    return ""


def meaning(key: str, schema: type, config: Composed) -> str:
    """From the chosen YAML file, else the class that takes the key, else another file of the same group.

    An entry of a mapping, such as a rule's limit, falls back on what is said of the mapping.
    """
    (section, _, name), owner = key.rpartition("."), _owner(key, schema, config.values)
    return (
        _from_yaml(key, config, siblings=False)
        or (_from_class(owner, name) if owner else "")
        or _from_yaml(key, config, siblings=True)
        or (meaning(section, schema, config) if owner is None and "." in section else "")
    )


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
