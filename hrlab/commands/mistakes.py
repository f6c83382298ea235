"""Word a user's mistake as one line, with a guess at what was meant."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import metadata

import pydantic
from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from hrlab.commands.arguments import UnknownOptionError
from hrlab.commands.keys import compose_command, group_options
from hrlab.config import dotted, explain
from hrlab.errors import HrlabError

USER_ERRORS = (HrlabError, HydraException, OmegaConfBaseException, pydantic.ValidationError, OSError)
HYDRA_NOISE = ("To append to", "object_type=", "reference_type=", "Config search path", "provider=")
NOT_A_KEY = re.compile(r"Could not override '([^']+)'\.")
MIN_LIKENESS = 0.7  # difflib's ratio, which two swapped letters in a word of four just pass
MAX_GUESSES = 3


class UnknownKeyError(HrlabError):
    """Its one argument is the key."""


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


def closest_keys(typed: str, keys: Iterable[str]) -> list[str]:
    """The keys that end in `typed`, else those that are spelt most like it, in whole or in their last parts."""
    typed, by_ending = typed.replace("-", "_"), dict[str, list[str]]()
    for key in sorted(keys, key=lambda key: key.count(".")):
        parts = key.split(".")
        for start in range(len(parts)):
            by_ending.setdefault(".".join(parts[start:]), []).append(key)
    guesses = get_close_matches(typed, by_ending, 1, MIN_LIKENESS)
    guesses = guesses or [ending for ending in by_ending if ending.startswith(f"{typed}_")][:1]
    guesses = guesses or get_close_matches(typed.rpartition(".")[2], by_ending, 1, MIN_LIKENESS)
    if not guesses:
        return []
    return [guesses[0]] if guesses[0] in by_ending[guesses[0]] else by_ending[guesses[0]][:MAX_GUESSES]


def _guess(typed: str, command: str, arguments: list[str], suffix: str = "") -> str:
    try:
        config = compose_command(command, arguments, groups_only=True)
    except USER_ERRORS:
        config = compose_command(command, [])
    guesses = closest_keys(typed, dict.fromkeys([*config.groups, *dotted(config.values)]))
    if not guesses:
        return f"see `hrlab {command} --help`"
    return f"did you mean {' or '.join(guess + suffix for guess in guesses)}?"


def _unknown_choice(group: str, name: str, options: list[str]) -> str:
    guess = "".join(f"did you mean {group}={option}? " for option in get_close_matches(name, options, 1))
    return f"there is no {group}/{name}; {guess}{'The' if guess else 'the'} options are {', '.join(options)}"


def one_line(error: BaseException, command: str, arguments: list[str]) -> str:
    if isinstance(error, pydantic.ValidationError):
        return explain(error)
    if isinstance(error, UnknownOptionError):
        key = str(error).lstrip("-")
        return f"unknown option {error}; {_guess(key, command, arguments, '=VALUE')}"
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if options := list(error.options or group_options(group)):
            return _unknown_choice(group, name, options)
    named = NOT_A_KEY.match(str(error)) if isinstance(error, HydraException) else None
    if named or isinstance(error, UnknownKeyError):
        key = named[1] if named else str(error)
        return f"unknown config key {key!r}; {_guess(key, command, arguments)}"
    lines = [line.strip() for line in f"{error}\n{error.__cause__ or ''}".splitlines() if line.strip()]
    if isinstance(error, HrlabError | OSError):
        return lines[0]
    return " ".join(line for line in dict.fromkeys(lines) if not line.startswith(HYDRA_NOISE))
