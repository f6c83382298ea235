"""Compose a command's config from the keywords of a Python call, as the command line would from its words."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from hrlab.errors import HrlabError
from hrlab.pipeline.advice import USER_ERRORS, one_line
from hrlab.pipeline.configs import check_lists, chosen_options, compose_config, group_options, register_schema
from hrlab.pipeline.jobs import Job, typed_config
from hrlab.pipeline.overrides import key_of, override, written
from hrlab.pipeline.shorthands import expanded

Config = TypeVar("Config")


def _is_plain(value: Any) -> bool:
    try:
        written(value)
    except TypeError:
        return False
    return True


def _word(key: str, value: Any) -> str:
    """The override that sets a key, or that chooses one or several options of a group."""
    if not group_options(key_of(key)):
        return override(key, value)
    if isinstance(value, list | tuple):
        return f"{key}=[{','.join(map(str, value))}]"
    return f"{key}={'null' if value is None else value}"


def _overrides(key: str, value: Any, defaults: DictConfig) -> Iterator[str]:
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
            yield from _overrides(f"{prefix}{name}.{key_of(str(inner))}", item, defaults)


def compose_job(command: str, schema: type[Config], keywords: Mapping[str, Any]) -> Job[Config]:
    """The job that `hrlab COMMAND key=value...` would run. Nothing is written until it is `running`.

    Args:
        command: The command's name, which is also that of its primary config.
        schema: The dataclass of the command's keys.
        keywords: Options of groups (`model="ridge"`), keys (`seed=1`, `"trainer.max_epochs": 2`) and sections
            (`trainer={"max_epochs": 2}`). As on the command line, `+` before a name adds a key, and
            `config_dir` names a folder of your own options. An object that no config can hold, such as a
            DataFrame or a detector, is put in its field of the dataclass as it is.

    Raises:
        HrlabError: For an unknown key or option, a value of the wrong type, or a sweep.
    """
    register_schema(command, schema)
    objects = {key: value for key, value in keywords.items() if not _is_plain(value)}
    plain = {key: value for key, value in keywords.items() if key not in objects}
    config_dir = plain.pop("config_dir", None)
    if plain.get("out") is None:
        plain.pop("out", None)
    sections = {key: value for key, value in plain.items() if isinstance(value, Mapping)}
    words = [_word(key, value) for key, value in plain.items() if key not in sections]
    check_lists(words)
    try:
        if sections:
            defaults = compose_config(command, expanded(command, schema, words, given=objects), config_dir)
            words += [word for key, value in sections.items() for word in _overrides(key, value, defaults)]
        words = expanded(command, schema, words, given=objects)
        tree = compose_config(command, words, config_dir)
        with open_dict(tree):
            hydra = tree.pop("hydra")
        config = typed_config(tree, schema)
    except USER_ERRORS as error:
        raise HrlabError(one_line(error, command, words)) from None
    if hydra.mode == RunMode.MULTIRUN:
        raise HrlabError("these keywords ask for a sweep; use the command line, or call this in a loop")
    for key, value in objects.items():
        if key not in tree:
            raise HrlabError(
                f"{key} cannot take this {type(value).__name__}; give numbers, text, lists or dicts"
            )
        setattr(config, key, value)
    out = Path(config.out).expanduser().absolute()
    return Job(command, config, tree, out, words, chosen_options(hydra), python_objects=objects)
