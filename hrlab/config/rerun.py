"""`rerun=OUT_DIR`: the overrides that turn today's defaults into the config that a run stored."""

import logging
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from hrlab.config.composing import as_dict, chosen_options, compose_config, group_options, listed_options
from hrlab.config.overrides import key_of, override
from hrlab.errors import HrlabError
from hrlab.outputs.record import Record, dotted

# These change no result. A stored logger would also send a run's tables to a service that nobody chose this time.
NOT_REPEATED = ("out", "rerun", "logger", "allow_changed_code", "read.cache_dir", "data.scratch_dir")
INPUTS = {"paths", "dataset"}  # either one replaces both
log = logging.getLogger(__name__)


def _stored(command: str, folder: Path, typed: set[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The run's config, in today's terms and with absolute paths, and its run.json."""
    record = Record.read(folder, [command])
    record = record if record.command else Record.read(folder)
    config, facts = record.config, record.facts
    if not config or not facts:
        raise HrlabError(
            f"rerun={folder} holds no config.yaml and run.json; name a run, or one job of a sweep"
        )
    if facts.get("command") != command:
        raise HrlabError(
            f"rerun={folder} is from `hrlab {facts.get('command')}`; name a run of `hrlab {command}`"
        )
    if lost := sorted(set(facts.get("python_objects", [])) - typed):
        raise HrlabError(
            f"rerun={folder} was given {lost[0]} as a Python object, which is not stored; give it again"
        )
    for key, target in dotted(config).items():
        if str(target).startswith("hrlab.qc.llm.") and (group := key.partition(".")[0]) not in typed:
            raise HrlabError(f"rerun={folder} sent workouts to a language model; choose {group}= yourself")
    return config, facts


def _warn_of_other_versions(folder: Path, facts: dict[str, Any]) -> None:
    for name in ("hrlab", "torch"):
        if (was := facts.get("versions", {}).get(name)) not in (None, metadata.version(name)):
            log.warning("%s was trained with %s %s, so the numbers may differ a little.", folder, name, was)


def _groups(
    command: str, config: dict[str, Any], choices: dict[str, Any], skipped: set[str]
) -> Iterator[str]:
    """Choose each group's option again. A list, or an option that hrlab does not ship, is replaced by its section."""
    for group, default in chosen_options(compose_config(command, []).hydra).items():
        if group in skipped or not config.get(group):
            continue
        if choices.get(group) in group_options(group):
            yield f"{group}={choices[group]}"
        else:
            yield from [f"~{group}"] if default else []
            yield override(f"++{group}", config[group])


def _changes(
    stored: dict[str, Any], now: dict[str, Any], skipped: set[str], deleted: set[str], prefix: str = ""
) -> Iterator[tuple[str, str]]:
    """Each key in which `now` differs from `stored`, with the override that mends it."""
    for name in stored | now:
        key, value = f"{prefix}{name}", stored.get(name)
        if key in skipped:
            continue
        if name not in now:
            yield key, override(f"++{key}", value)
        elif name not in stored:
            yield from [(key, f"~{key}")] if key in deleted else []
        elif isinstance(value, dict) and isinstance(now[name], dict) and now[name]:
            yield from _changes(value, now[name], skipped, deleted, f"{key}.")
        elif value != now[name]:
            yield key, override(f"++{key}" if isinstance(value, dict) else key, value)


def rerun_overrides(command: str, folder: Path, typed: set[str]) -> list[str]:
    """The overrides that repeat the run in `folder`, leaving out the keys and groups that are `typed` beside it.

    A key that hrlab has gained since the run keeps its default, which gives the earlier behaviour.
    """
    typed = typed | INPUTS if typed & INPUTS else typed
    config, facts = _stored(command, folder, typed)
    _warn_of_other_versions(folder, facts)
    skipped = typed.union(NOT_REPEATED)
    deleted = {key_of(word) for word in facts.get("overrides", []) if word.startswith("~")}
    choices = facts.get("choices", {}) | listed_options(facts.get("overrides", []))
    words = list(_groups(command, config, choices, skipped))
    for pin_references in (False, True):  # a value that refers to another may be right once that other is set
        tree = compose_config(command, [*words, override("out", config["out"])])
        references = {key for key, value in dotted(as_dict(tree)).items() if "${" in str(value)}
        changes = _changes(config, as_dict(tree, resolve=True), skipped, deleted)
        words += [word for key, word in changes if pin_references or key not in references]
    return words
