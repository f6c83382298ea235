"""Turn `PATH... key=value...` into arguments that Hydra's grammar accepts, and catch a command line's mistakes."""

import os
import re
from dataclasses import dataclass, field
from importlib import metadata
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_type_hints

from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf

from hrlab.command_list import COMMANDS
from hrlab.config.advice import UnknownOptionError
from hrlab.config.composing import COMBINING_GROUPS, compose_config, group_options
from hrlab.config.overrides import hidden, is_sweep, key_of, quoted
from hrlab.errors import HrlabError
from hrlab.outputs.files import PASSWORD, redact
from hrlab.pipeline.jobs import expanded

OVERRIDE = re.compile(r"(?P<key>[+~]{0,2}[A-Za-z_][\w./@-]*)=(?P<value>.*)|~[\w./@]+", re.DOTALL)
SWEEP = re.compile(r"-m|--multirun|hydra.mode=MULTIRUN|launcher=(?!null$).*")
WINDOWS_PATH = re.compile(r"(\\\\|[A-Za-z]:\\|\.\.?\\).*")  # Hydra would read its backslashes as escapes
NUMBERED_NAME = re.compile(r"0\d+|(?!\d{1,3}(_\d{3})+$)\d+(_\d+)+")  # 007 or 2024_05_01, but not 10_000
NUMBERS = re.compile(r"[-+.,\d\se]+|(range|choice|interval)\(.*\)")
HELP_FLAGS = {"--help", "-h"}
OUT_FLAGS = {"--out", "-o", "--output"}
CONFIG_DIR_FLAGS = {"--config-dir", "-cd"}
FLAGS_WITH_VALUE = CONFIG_DIR_FLAGS | {
    *("--cfg", "-c", "--package", "-p", "--config-name", "-cn", "--config-path", "-cp", "--info", "-i"),
    "--experimental-rerun",
}
HYDRA_FLAGS = FLAGS_WITH_VALUE | HELP_FLAGS | {"--multirun", "-m", "--run", "-r", "--resolve", "--version"}
HYDRA_FLAGS |= {"--hydra-help", "--shell-completion", "-sc"}


@dataclass
class Words:
    """The words of a command line, sorted by what they are."""

    paths: list[str] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)  # Hydra's, with their values
    with_commas: dict[str, str] = field(default_factory=dict)  # values taken as text that -m would sweep over

    def with_paths(self) -> list[str]:
        """The overrides, after one that gathers the positional words in `paths`."""
        return ([f"paths=[{','.join(self.paths)}]"] if self.paths else []) + self.overrides

    def config_dir(self) -> str | None:
        return next((word for flag, word in pairwise(self.flags) if flag in CONFIG_DIR_FLAGS), None)


def _is_literal(value: str) -> bool:
    """Whether Hydra would parse `value` without complaint, and yet into something other than what was typed."""
    on_windows = os.name == "nt" and "\\" in value and value[0] not in "'\"[{"
    return on_windows or bool(WINDOWS_PATH.fullmatch(value) or NUMBERED_NAME.fullmatch(value))


def _parsed_as(key: str, value: str) -> Literal["value", "sweep", "nothing"]:
    try:
        return "sweep" if is_sweep(f"{key}={value}") else "value"
    except HydraException:
        return "nothing"


def _override(key: str, value: str, multirun: bool) -> str:
    """Quote a value that Hydra would misparse, and move a password to the environment."""
    if PASSWORD.search(value):
        return hidden(key, value.strip("'\""))
    if key == "out" and (value.startswith("~") or ("," in value and value[0] not in "'\"$")):
        return _out(value)
    if _is_literal(value):
        return f"{key}={','.join(map(quoted, value.split(',') if multirun else [value]))}"
    kind = _parsed_as(key, value)
    return f"{key}={value}" if kind == "value" or (kind == "sweep" and multirun) else f"{key}={quoted(value)}"


def _out(folder: str) -> str:
    return f"out={quoted(os.path.expanduser(folder))}"  # noqa: PTH111, as a Path would respell the rest


def _separated(arguments: list[str]) -> list[str]:
    """With `--flag=value` as two words."""
    return [part for word in arguments for part in (word.split("=", 1) if word.startswith("-") else [word])]


def split(arguments: list[str], strict: bool = True, multirun: bool = False) -> Words:
    """Sort the words after the command. Unless `strict`, an unknown option is passed over.

    Commas separate the values of a sweep if `multirun` or the words say that it is one. Otherwise they are text.
    """
    multirun, words = multirun or any(SWEEP.fullmatch(word) for word in arguments), Words()
    for previous, word in pairwise(["", *_separated(arguments), None]):
        if previous in OUT_FLAGS:
            if word and not word.startswith("-"):
                words.overrides.append(_out(word))
            elif strict:
                raise HrlabError(f"{previous} needs a folder after it")
        elif word is None or word in OUT_FLAGS:
            continue
        elif word.startswith("-") or previous in FLAGS_WITH_VALUE:
            if strict and word.startswith("-") and not any(flag.startswith(word) for flag in HYDRA_FLAGS):
                raise UnknownOptionError(word)
            words.flags.append(word)
        elif (match := OVERRIDE.fullmatch(word)) and not (len(word) < 255 and Path(word).exists()):
            words.overrides.append(
                _override(match["key"], match["value"], multirun) if match["key"] else word
            )
            if not multirun and match["key"] and _parsed_as(match["key"], match["value"]) == "sweep":
                words.with_commas[match["key"]] = match["value"]
        else:
            words.paths.append(quoted(redact(word)))
    return words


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


def read_commas(command: str, arguments: list[str]) -> Words:
    """Sort the words, taking `key=a,b` as a sweep where a recipe makes one, and refusing it where it is not text."""
    words = split(arguments)
    if not words.with_commas:
        return words
    several = set(map(key_of, words.with_commas))
    others = expanded(command, [word for word in words.with_paths() if key_of(word) not in several])
    config = compose_config(command, others, words.config_dir())
    if config.hydra.mode == RunMode.MULTIRUN:
        return split(arguments, multirun=True)
    hints = get_type_hints(COMMANDS[command].schema)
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
