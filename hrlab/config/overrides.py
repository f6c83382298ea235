"""Write Python values in the grammar of Hydra's overrides."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString, Transformer

from hrlab.outputs.files import PASSWORD


def literal(value: Any) -> Any:
    """A text, or a list of texts, in the form in which a config holds it with no interpolation."""
    if not isinstance(value, str):
        return [literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", lambda m: m[1] * 2 + r"\${", value)


def quoted(text: str) -> str:
    """`text` as a value that reaches its key unchanged."""
    return QuotedString(literal(text), Quote.single).with_quotes()


def key_of(override: str) -> str:
    """The key or group that an override sets, adds or deletes."""
    return override.lstrip("+~").partition("=")[0]


def values_of(override: str | None) -> list[str]:
    """The values that an override gives its key, as text: several in a sweep, and none for null."""
    if override is None or override.startswith("~"):
        return []
    parsed = OverridesParser.create().parse_override(override)
    if parsed.is_sweep_override():
        return [str(value) for value in parsed.sweep_iterator(Transformer.encode)]
    value = parsed.value()
    return [] if value is None else [value if isinstance(value, str) else override.partition("=")[2]]


def is_sweep(override: str) -> bool:
    """Whether an override gives its key several values, or a range of them."""
    return OverridesParser.create().parse_override(override).is_sweep_override()


def hidden(key: str, secret: str) -> str:
    """An override that takes `secret` from the environment, so that Hydra's own files never hold it."""
    variable = "HRLAB_SECRET_" + re.sub(r"\W", "_", key).upper()
    os.environ[variable] = secret
    return f"{key}=${{oc.env:{variable}}}"


def written(value: Any) -> str:
    """A plain value as it would be typed. Raises TypeError for an object that no override can hold."""
    if type(value).__module__ == "numpy":
        value = value.tolist()
    if value is None:
        return "null"
    if isinstance(value, bool | int | float):
        return repr(value).lower()
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    if isinstance(value, list | tuple | range):
        return f"[{','.join(map(written, value))}]"
    if isinstance(value, Mapping):
        names = (re.sub(r"([\\()\[\]{}:=, \t])", r"\\\1", str(name)) for name in value)
        return "{" + ",".join(f"{n}:{written(v)}" for n, v in zip(names, value.values(), strict=True)) + "}"
    raise TypeError(f"a {type(value).__name__} cannot be the value of a config key")


def shown(value: Any) -> str:
    """A plain value for a person to read, without quotes."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":")).replace('"', "")


def override(key: str, value: Any) -> str:
    """The override that sets `key` to a plain value."""
    if isinstance(value, str) and PASSWORD.search(value):
        return hidden(key, value)
    return f"{key}={written(value)}"
