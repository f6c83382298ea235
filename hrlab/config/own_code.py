"""The user's own code, which decides a result as much as the config does: finding it, and naming it by a hash."""

import ast
import builtins
import dis
import hashlib
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from hrlab.config.keywords import is_plain
from hrlab.errors import HrlabError
from hrlab.outputs.record import dotted

HASH_DIGITS = 12
LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
NAMED_PACKAGES: set[str] = set()  # that count as the user's even when they are installed, as a plugin's does
_read: dict[str, tuple[ModuleSpec, str]] = {}  # a module's text as first seen, until it is imported anew


def import_plugins(names: Sequence[str]) -> None:
    """Import the modules of the `plugins` key."""
    for name in names:
        try:
            import_module(name)
            NAMED_PACKAGES.add(name.partition(".")[0])
        except ModuleNotFoundError as error:
            raise HrlabError(f"plugin {name}: {error}; install it, or add it to PYTHONPATH") from error


def is_own(module: str) -> bool:
    """Whether a module is the user's: not hrlab's, Python's or an installed library's. Nothing is imported."""
    package = module.partition(".")[0]
    if package == "hrlab" or package in sys.stdlib_module_names:
        return False
    if package == "__main__" or package in NAMED_PACKAGES:
        return True
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    place = spec and next(iter(spec.submodule_search_locations or [spec.origin]), None)
    return LIBRARY_FOLDERS.isdisjoint(Path(place).parts) if place else package in sys.modules


def targets(config: Mapping[str, Any]) -> list[str]:
    """Every class or function that a config names."""
    return [
        name for key, name in dotted(config).items() if key.endswith("_target_") and isinstance(name, str)
    ]


def _file_text(module: str) -> str | None:
    """None for a script or a notebook, which holds the study as well as the model."""
    with suppress(Exception):  # code that cannot be imported is reported where it is used
        spec: Any = module != "__main__" and find_spec(module)
        if module not in sys.modules or _read.get(module, [None])[0] is not spec:
            ast.parse(text := spec.loader.get_source(module) or "")
            _read[module] = spec, text
        return _read[module][1]
    return None


def _imported(module: str, text: str) -> Iterator[str]:
    """What the text imports, inside its functions too."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), _read[module][0].parent)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    for step in dis.get_instructions(code):
        if isinstance(value := step.argval, CodeType):
            yield from _instructions(value)
        else:  # a set's order changes between processes
            yield step.opname, sorted(value, key=repr) if type(value) is frozenset else value


def _definition(thing: Any) -> tuple[str, list[Any]]:
    """The text of a class or a function that has no file, and the others that it uses."""
    if isinstance(thing, FunctionType):
        steps = list(_instructions(thing.__code__))
        members = {k: thing.__globals__.get(k) for op, k in steps if op == "LOAD_GLOBAL"}
        members["defaults"] = thing.__defaults__, *(thing.__kwdefaults__ or {}).items()
        try:
            text = inspect.getsource(thing)
        except OSError:  # as when it was typed at a prompt
            text = "\n".join([f"def {thing.__qualname__}:", *(f"    {op} {value!r}" for op, value in steps)])
    else:
        members = {k: getattr(v, "fget", getattr(v, "__func__", v)) for k, v in vars(thing).items()}
        members = {k: v for k, v in members.items() if callable(v) or not k.startswith("__")}
        text = f"class {thing.__name__}({', '.join(base.__name__ for base in thing.__bases__)}):"
    constants = [f"{name} = {value!r}" for name, value in members.items() if is_plain(value)]
    used = [each for each in members.values() if not isinstance(each, str)]
    return "\n".join([text, *constants, ""]), [*getattr(thing, "__bases__", ()), *used]


def sources(things: Iterable[Any]) -> dict[str, str]:
    """The text of the user's code behind classes, functions, and their or their modules' names, by its name.

    It is that of their modules and of the user's other modules that those import. Without a module's file, as in a
    notebook, it is that of the definitions themselves and of those that they use.
    """
    found, waiting = dict[str, str](), list(things)
    while waiting:
        if not isinstance(thing := waiting.pop(), str | type | FunctionType | ModuleType):
            continue
        name = thing if isinstance(thing, str) else thing.__name__
        module = name if isinstance(thing, str | ModuleType) else thing.__module__ or "__main__"
        if module == "builtins" and isinstance(thing, type) and not hasattr(builtins, name):
            module = "__main__"  # `exec` gave it no module
        is_local = "<locals>" in getattr(thing, "__qualname__", "")
        if not module or not is_own(module) or (module in found and not is_local):
            continue
        if not is_local and (text := _file_text(module)) is not None:
            found[module] = text
            waiting += _imported(module, text)
        elif isinstance(thing, str):  # it names something in a module
            outer, _, inner = thing.rpartition(".")
            member = getattr(sys.modules.get(outer), inner, None)
            waiting += [outer, member if callable(member) else None]
        elif not isinstance(thing, ModuleType) and (name := f"{module}.{thing.__qualname__}") not in found:
            found[name], used = _definition(thing)
            waiting += used
    return dict(sorted(found.items()))


def hashes(texts: Mapping[str, str]) -> dict[str, str]:
    """A hash of each of `sources`."""
    return {name: hashlib.sha256(text.encode()).hexdigest()[:HASH_DIGITS] for name, text in texts.items()}


def require_unchanged(stored: Mapping[str, str], now: Mapping[str, str], folder: str | Path) -> None:
    """Refuse to go on if any code has another hash `now` than `folder` has `stored`."""
    if changed := sorted(name for name in stored.keys() & now.keys() if stored[name] != now[name]):
        raise HrlabError(
            f"the code of {changed[0]} has changed since {folder} was trained; restore it from that run's source/ "
            "folder, or add allow_changed_code=true"
        )
