"""reference/python.md and a page for each public package, from the names in `__all__` and their docstrings."""

import ast
import importlib
import inspect
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import griffe

import hrlab
from docs.tools.text import anchor, page, prose, sentence, table
from hrlab.commands.help import Composed, meaning

INTERNAL = ("hrlab.commands", "hrlab.config", "hrlab.outputs", "hrlab.workouts.", "hrlab.prediction.models.")
# What the guides tell a user to import from a module that is not a package.
EXTENSIONS = {
    "hrlab.prediction.module": ("HeartRateModel", "ModelSettings"),
    "hrlab.prediction.batch": ("Batch", "Forecast"),
    "hrlab.gestures.networks.classifiers": ("GestureNetwork",),
    "hrlab.anomalies.regimes.network": ("FaultModel", "Output"),
    "hrlab.datamodules.transforms": ("QualityControl", "Recoveries"),
    "hrlab.training.kinds": ("ModelKind",),
    "hrlab.prediction.solvers": ("SOLVERS", "Bounds", "Problem"),
}
LINE_WIDTH = 100
Function = ast.FunctionDef | ast.AsyncFunctionDef


def _packages() -> dict[ModuleType, list[str]]:
    """Every package that has an `__all__`, parents first, and then the modules of `EXTENSIONS`, with their names."""
    root = Path(hrlab.__file__).parent
    files = (file for file in root.rglob("__init__.py") if "\n__all__" in file.read_text(encoding="utf-8"))
    files = (
        *files,
        *(file for file in root.glob("pipeline/*.py") if "\n__all__" in file.read_text(encoding="utf-8")),
    )
    names = {".".join(file.with_suffix("").relative_to(root.parent).parts) for file in files}
    public = [
        importlib.import_module(name) for name in sorted(name.removesuffix(".__init__") for name in names)
    ]
    found = {package: package.__all__ for package in public if not package.__name__.startswith(INTERNAL)}
    return found | {importlib.import_module(name): list(own) for name, own in EXTENSIONS.items()}


@cache
def _definition(thing: Any) -> Any:
    """The syntax tree of a class or function. Signatures come from there, so that they read as they were written."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _docstring(text: str | None) -> Iterator[str]:
    for section in griffe.Docstring(text or "").parse("google", warnings=False):
        kind, value = section.kind.value, section.value
        if kind == "text":
            yield prose(value)
        elif kind == "admonition":
            code = value.description if "```" in value.description else f"```python\n{value.description}\n```"
            yield from (f"**{section.title}**", code if value.kind == "example" else prose(value.description))
        elif kind == "examples":
            yield "**Examples**"
            yield from (part if "```" in part else f"```python\n{part}\n```" for _, part in value)
        elif kind in ("returns", "yields"):
            words = " ".join(f"{each.name}: {each.description}".removeprefix(": ") for each in value)
            yield f"**{kind.capitalize()}:** {sentence(words)}"
        else:
            rows = (
                (f"`{getattr(each, 'name', each.annotation)}`", sentence(each.description)) for each in value
            )
            yield table(({"parameters": "Argument"}.get(kind, kind.capitalize()), "Meaning"), rows)


def _arguments(node: ast.arguments) -> Iterator[str]:
    def written(argument: ast.arg, default: ast.expr | None = None) -> str:
        name = argument.arg + (f": {ast.unparse(argument.annotation)}" if argument.annotation else "")
        return f"{name} = {ast.unparse(default)}" if default else name

    positional = [*node.posonlyargs, *node.args]
    defaults = [None] * (len(positional) - len(node.defaults)) + node.defaults
    yield from (each for each in map(written, positional, defaults) if each not in ("self", "cls"))
    if node.vararg or node.kwonlyargs:
        yield "*" + (written(node.vararg) if node.vararg else "")
    yield from map(written, node.kwonlyargs, node.kw_defaults)
    if node.kwarg:
        yield f"**{written(node.kwarg)}"


def _signature(name: str, node: Function) -> str:
    arguments = list(_arguments(node.args))
    returns = f" -> {ast.unparse(node.returns)}" if node.returns and node.name != "__init__" else ""
    text = f"{name}({', '.join(arguments)}){returns}"
    if len(text) > LINE_WIDTH:
        text = "\n".join([f"{name}(", *(f"    {each}," for each in arguments), f"){returns}"])
    return f"```python\n{text}\n```"


def _is_property(node: Function) -> bool:
    return any(ast.unparse(each).endswith("property") for each in node.decorator_list)


def _default(node: ast.AnnAssign) -> str:
    """A field's default, from inside `field(...)` if need be."""
    value = node.value
    if isinstance(value, ast.Call) and ast.unparse(value.func).lower() == "field":
        given = [*value.args, *(each.value for each in value.keywords if str(each.arg).startswith("default"))]
        value = given[0] if given else None
        value = value.body if isinstance(value, ast.Lambda) else value
    return f"`{ast.unparse(value)}`" if value else ""


def _class(name: str, cls: type, public: set[Any]) -> Iterator[str]:
    """Its own members, and those of the bases that have no entry of their own."""
    bases = [base for base in cls.__mro__[1:] if base.__module__.startswith("hrlab.")]
    listed = [base for base in bases if base in public]
    inherited = {each for base in listed for each in base.__mro__}
    body = [
        node for base in (*reversed(bases), cls) if base not in inherited for node in _definition(base).body
    ]
    methods = {node.name: node for node in body if isinstance(node, Function)}
    fields = {ast.unparse(node.target): node for node in body if isinstance(node, ast.AnnAssign)}
    if "__init__" in methods:
        yield _signature(name, methods["__init__"])
    yield from _docstring(ast.get_docstring(_definition(cls)))
    if listed:
        yield f"It extends `{listed[0].__name__}`."
    rows = [
        (f"`{field}`", _default(node), sentence(meaning(field, cls, Composed({}, {}, {}))))
        for field, node in fields.items()
        if not field.startswith("_")
    ]
    described = {
        key: node for key, node in methods.items() if not key.startswith("_") and ast.get_docstring(node)
    }
    rows += [
        (f"`{key}`", "", sentence(ast.get_docstring(node) or ""))
        for key, node in described.items()
        if _is_property(node)
    ]
    yield table(("Attribute", "Default", "Meaning"), (row for row in rows if row[2]))
    if bare := [f"{field} = {default}".removesuffix(" = ") for field, default, text in rows if not text]:
        yield f"**{'Other attributes' if len(bare) < len(rows) else 'Attributes'}:** {', '.join(bare)}."
    for key, node in described.items():
        if not _is_property(node):
            yield from (f"### {name}.{key}", _signature(key, node), *_docstring(ast.get_docstring(node)))


def _home(thing: Any, exporters: list[tuple[str, str]]) -> tuple[str, str]:
    """Where an object is described: in `hrlab` itself, or else in the outermost package around its code."""
    around = [
        each for each in exporters if each[0] == "hrlab" or f"{thing.__module__}.".startswith(f"{each[0]}.")
    ]
    return (around or exporters)[0]


def pages() -> dict[str, str]:
    """The text of each page, by its path under docs/reference/."""
    packages = _packages()
    exporters: dict[Any, list[tuple[str, str]]] = {}
    for package in packages:
        for name in packages[package]:
            if inspect.isclass(thing := getattr(package, name)) or inspect.isfunction(thing):
                exporters.setdefault(thing, []).append((package.__name__, name))
    found, overview = {}, []
    for package in packages:
        own, blocks, elsewhere = package.__name__, [], []
        for name in sorted(packages[package], key=str.lower):
            thing = getattr(package, name)
            if not (inspect.isclass(thing) or inspect.isfunction(thing)) or not thing.__module__.startswith(
                "hrlab"
            ):
                elsewhere.append(f"`{name}`")
            elif (home := _home(thing, exporters[thing])) != (own, name):
                elsewhere.append(f"[`{name}`]({home[0]}.md#{anchor(home[1])})")
            elif inspect.isclass(thing):
                blocks += [f"## {name}", *_class(name, thing, set(exporters))]
            else:
                blocks += [f"## {name}", _signature(name, _definition(thing)), *_docstring(thing.__doc__)]
        also = f"It also exports {', '.join(elsewhere)}." if elsewhere else ""
        found[f"python/{own}.md"] = page(own, [*_docstring(package.__doc__), also, *blocks])
        overview.append(
            (f"[`{own}`](python/{own}.md)", sentence((package.__doc__ or "").partition("\n\n")[0]))
        )
    start = "Start with [`hrlab`](python/hrlab.md), whose functions do what the commands do. The others are its parts."
    return found | {"python.md": page("Python API", [start, table(("Package", "Contents"), overview)])}
