"""Turn the keywords of a Python call into the overrides that the command line would have."""

from collections.abc import Iterator, Mapping
from typing import Any

from omegaconf import DictConfig, OmegaConf

from hrlab.config.composing import group_options
from hrlab.config.overrides import key_of, override, written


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
