"""A command's keys and groups, and what the comments in the source say that they mean."""

import ast
import dataclasses
import inspect
import io
import re
import textwrap
import tokenize
import typing
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml
from hydra.utils import get_object

from hrlab.config.composing import CONF, as_dict, chosen_options, compose_config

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
    written = (
        inner.__doc__ if inner and inner.__doc__ and not inner.__doc__.startswith(inner.__name__) else ""
    )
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
