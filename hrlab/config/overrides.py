"""Read Hydra's overrides, and write Python values and the keywords of a call as overrides."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString, Transformer
from omegaconf import DictConfig, OmegaConf

from hrlab.errors import HrlabError
from hrlab.outputs.files import PASSWORD

CONF = Path(str(resources.files("hrlab.conf")))
COMBINING_GROUPS = ("logger", "callbacks", "transforms", "debug", "experiment")  # these take a list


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


def group_options(group: str) -> list[str]:
    """The options that hrlab ships for a config group. A key that is not a group has none."""
    return sorted(file.stem for file in (CONF / group).glob("*.yaml"))


def listed_options(overrides: Sequence[str]) -> dict[str, str]:
    """The groups that are given a list of options, each with its list as typed. Hydra records only the last option."""
    values = {key_of(word): word.partition("=")[2] for word in overrides}
    return {key: value for key, value in values.items() if value.startswith("[") and group_options(key)}


def check_lists(overrides: Sequence[str]) -> None:
    """Refuse a list of options that do not combine, since Hydra would merge them in silence."""
    for group, options in listed_options(overrides).items():
        if group not in COMBINING_GROUPS and "," in options:
            several = options.replace("[", "").replace("]", "")
            raise HrlabError(f"{group} takes one option; for a job with each, use -m {group}={several}")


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


def is_plain(value: Any) -> bool:
    """Whether a config can hold `value`."""
    try:
        written(value)
    except TypeError:
        return False
    return True


def word_for(key: str, value: Any) -> str:
    """The override that sets a key, or that chooses one or several options of a group."""
    if not group_options(key_of(key)):
        return override(key, value)
    if isinstance(value, list | tuple):
        return f"{key}=[{','.join(map(str, value))}]"
    return f"{key}={'null' if value is None else value}"


def section_words(key: str, value: Any, defaults: DictConfig) -> Iterator[str]:
    """The overrides for one keyword. A dict sets the keys that it names, and leaves the others as they are."""
    name = key_of(key)
    if not isinstance(value, Mapping):
        yield override(key, value)
    elif "_target_" in value:  # another class, which would refuse the keys of the present one
        if OmegaConf.select(defaults, name) is not None:
            yield f"~{name}"
        yield override(f"++{name}", value)
    elif not OmegaConf.select(defaults, name):  # an open mapping, such as read.columns
        is_known = name.rpartition(".")[2] in (OmegaConf.select(defaults, name.rpartition(".")[0]) or ())
        yield override(f"++{name}" if is_known else key, value)
    else:
        for inner, item in value.items():
            prefix = "++" if str(inner).startswith("+") or key.startswith("+") else ""
            yield from section_words(f"{prefix}{name}.{key_of(str(inner))}", item, defaults)
