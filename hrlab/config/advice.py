"""Word a user's mistake as one line, with a guess at what was meant."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import pydantic
from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from hrlab.config.components import explain
from hrlab.config.composing import as_dict, chosen_options, compose_config
from hrlab.config.overrides import group_options, key_of
from hrlab.errors import HrlabError
from hrlab.outputs.files import redact
from hrlab.outputs.record import dotted

USER_ERRORS = (HrlabError, HydraException, OmegaConfBaseException, pydantic.ValidationError, OSError)
HYDRA_NOISE = ("To append to", "object_type=", "reference_type=", "Config search path", "provider=")
NOT_A_KEY = re.compile(r"Could not override '([^']+)'\.")
MIN_LIKENESS = 0.7  # difflib's ratio, which two swapped letters in a word of four just pass
MAX_GUESSES = 3


class UnknownKeyError(HrlabError):
    """Its one argument is the key."""


class UnknownKeywordError(HrlabError, TypeError):
    """A Python function was given a keyword that is no key of its command."""


class UnknownOptionError(HrlabError):
    """Its one argument is the option, such as --seed."""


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


def _guess(typed: str, command: str, overrides: Sequence[str], suffix: str = "") -> str:
    try:
        config = compose_config(command, [word for word in overrides if group_options(key_of(word))])
    except USER_ERRORS:
        config = compose_config(command, [])
    groups = [group for group in chosen_options(config.hydra) if "@" not in group]
    guesses = closest_keys(typed, dict.fromkeys([*groups, *dotted(as_dict(config))]))
    if not guesses:
        return f"see `hrlab {command} --help`"
    return f"did you mean {' or '.join(guess + suffix for guess in guesses)}?"


def unknown_key(error: BaseException) -> str | None:
    """The key that `error` refuses as unknown, if it does."""
    named = NOT_A_KEY.match(str(error)) if isinstance(error, HydraException) else None
    return named[1] if named else str(error) if isinstance(error, UnknownKeyError) else None


def _worded(error: BaseException, command: str, overrides: Sequence[str]) -> str:
    if isinstance(error, pydantic.ValidationError):
        return explain(error)
    if isinstance(error, UnknownOptionError):
        return f"unknown option {error}; {_guess(str(error).lstrip('-'), command, overrides, '=VALUE')}"
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if options := list(error.options or group_options(group)):
            guess = "".join(f"did you mean {group}={each}? " for each in get_close_matches(name, options, 1))
            return f"there is no {group}/{name}; {guess}{'The' if guess else 'the'} options are {', '.join(options)}"
    if key := unknown_key(error):
        return f"unknown config key {key!r}; {_guess(key, command, overrides)}"
    lines = [line.strip() for line in f"{error}\n{error.__cause__ or ''}".splitlines() if line.strip()]
    if not isinstance(error, USER_ERRORS):
        return ": ".join([type(error).__name__, *lines[:1]])
    if isinstance(error, HrlabError | OSError):
        return next(iter(lines), type(error).__name__)
    return " ".join(line for line in dict.fromkeys(lines) if not line.startswith(HYDRA_NOISE))


def one_line(error: BaseException, command: str, overrides: Sequence[str]) -> str:
    """The cause of `error` and, where one can be guessed, the fix. It holds no password."""
    return redact(_worded(error, command, overrides))
