"""Mistakes that only a command line can make, caught before Hydra starts."""

import re
from importlib import metadata
from typing import get_type_hints

from hydra.types import RunMode
from omegaconf import OmegaConf

from hrlab.commands.arguments import Words, split
from hrlab.errors import HrlabError
from hrlab.pipeline.configs import COMBINING_GROUPS, compose_config, group_options
from hrlab.pipeline.overrides import key_of
from hrlab.pipeline.shorthands import expanded

NUMBERS = re.compile(r"[-+.,\d\se]+|(range|choice|interval)\(.*\)")


def check_search(overrides: list[str]) -> None:
    """Optuna is an extra. Its version 2 cannot open a database with SQLAlchemy 2, and Hydra accepts no later one."""
    stores = any(re.fullmatch(r"\+*hydra\.sweeper\.storage=(?!null$).*", word) for word in overrides)
    if not stores and "experiment=search" not in overrides:
        return
    versions = [found.version for found in metadata.distributions(name="optuna")]
    if not versions:
        raise HrlabError("a search needs Optuna; install hrlab's `search` extra: pip install '.[search]'")
    if stores and versions[0].startswith("2."):
        raise HrlabError(
            "hydra.sweeper.storage cannot be used, as Optuna 2 does not work with SQLAlchemy 2; "
            "leave it out, and read the trials with `hrlab compare OUT`"
        )


def read_commas(command: str, schema: type, arguments: list[str]) -> Words:
    """Sort the words, taking `key=a,b` as a sweep where a recipe makes one, and refusing it where it is not text."""
    words = split(arguments)
    if not words.with_commas:
        return words
    several = set(map(key_of, words.with_commas))
    others = expanded(command, schema, [word for word in words.with_paths() if key_of(word) not in several])
    config = compose_config(command, others, words.config_dir())
    if config.hydra.mode == RunMode.MULTIRUN:
        return split(arguments, multirun=True)
    hints = get_type_hints(schema)
    for typed, value in words.with_commas.items():
        key = key_of(typed)
        default = OmegaConf.select(config, key)
        advice = f"{typed}={value} gives several values; add -m to run a job for each"
        if OmegaConf.is_list(default) or key in COMBINING_GROUPS:
            raise HrlabError(f"{advice}, or write {typed}=[{value}] for all of them in one job")
        is_text = isinstance(default, str) or hints.get(key) == str | None or not NUMBERS.fullmatch(value)
        if group_options(key) or isinstance(default, int | float) or not is_text:
            raise HrlabError(advice)
    return words


def sweep_hint(line: str, words: Words) -> str:
    """What to add to an error's line if it is about a text with commas, which may have been meant as a sweep."""
    blamed = [
        key for key, value in words.with_commas.items() if value in line or key.rpartition(".")[2] in line
    ]
    if not blamed or "add -m" in line:
        return ""
    return f" (to run a job for each value of {blamed[0]}, add -m)"
