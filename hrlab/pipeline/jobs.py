"""A job, which is one run of a command or of its Python function: its config, and what happens around its work."""

import copy
import importlib
import logging
import os
import pickle
import platform
import subprocess
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, TypeVar

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from hrlab.command_list import COMMANDS
from hrlab.config import own_code
from hrlab.config.advice import USER_ERRORS, UnknownKeyError, UnknownKeywordError, one_line, unknown_key
from hrlab.config.composing import as_dict, check_lists, chosen_options, compose_config, register_schema
from hrlab.config.keywords import is_plain, section_words, word_for
from hrlab.config.overrides import key_of, literal, override, values_of
from hrlab.config.rerun import rerun_overrides
from hrlab.datasets.dataset import load_dataset
from hrlab.errors import HrlabError
from hrlab.machine import rank
from hrlab.outputs.contents import MODEL, SOURCE
from hrlab.outputs.files import redact, safe_name, write_text
from hrlab.outputs.folder import OutputFolder, writing_in
from hrlab.outputs.record import SCORING_COMMANDS, Record, dotted, named_paths, now
from hrlab.outputs.resume import close_checkpoints, note_upgrade
from hrlab.pipeline.stores import carry_over
from hrlab.training.model_folder import MANIFEST, NETWORKS, checked_code, code_of

ALWAYS_WRITING = ("train", "run", "merge")  # the other functions write only if they are given `out`
MODEL_KEYS = ("model_dir", "start_from", "weights")  # the endings of the keys that name a model folder
DIGEST_LETTERS = 8
PACKAGES = ("hrlab", "torch", "pytorch-lightning", "hydra-core", "numpy", "pandas", "scipy", "scikit-learn")
Config = TypeVar("Config")


@dataclass
class Job(Generic[Config]):
    """One run of a command, alone, in a sweep or from Python."""

    command: str
    config: Config  # the command's dataclass
    tree: DictConfig  # the same, as Hydra composed it
    out: Path | None  # None: the results stay in memory
    overrides: list[str]
    choices: dict[str, str | None]  # the option of each group
    sweep: str | None = None  # when the job's sweep started, which tells that sweep from others in its folder
    python_objects: dict[str, Any] = field(default_factory=dict)  # values that config.yaml cannot hold
    started: str = field(default_factory=now)
    source: Any = None  # workouts in memory, in place of the config's PATHs
    model: Any = None  # a model in memory, which `config.model` describes
    search: dict[str, Any] | None = None  # for the winner of a search, the values that each key could take
    folder: OutputFolder | None = None  # its hold on `out`, while it is running
    finished: Any = None  # what it wrote, for the command's summary

    def file(self, name: str) -> Path:
        """A file in the folder of a job that has one."""
        assert self.out
        return self.out / name


def typed_config(tree: DictConfig, schema: type) -> Any:
    """A composed config as its dataclass. A key that was added with `+` and that it lacks is refused."""
    if unknown := set(map(str, tree)) - {field.name for field in fields(schema)}:
        raise UnknownKeyError(min(unknown))
    return OmegaConf.to_object(tree)


def expanded(command: str, overrides: Sequence[str], given: Iterable[str] = ()) -> list[str]:
    """`overrides`, after those that `rerun=` and `dataset=` stand for. They win, as do the keys `given` as objects."""
    typed = {key_of(word): word for word in overrides}
    keys = {field.name for field in fields(COMMANDS[command].schema)}
    if "rerun" in keys and (folders := values_of(typed.get("rerun"))):
        if len(folders) > 1:
            raise HrlabError("rerun takes one folder; repeat each run with a command of its own")
        return [*rerun_overrides(command, Path(folders[0]).expanduser(), {*typed, *given}), *overrides]
    if command == "train" and (names := values_of(typed.get("dataset"))):
        recipes = [load_dataset(name).train_overrides for name in names]
        if any(recipe != recipes[0] for recipe in recipes):
            raise HrlabError(
                f"{' and '.join(names)} are trained on in different ways; give each its own sweep"
            )
        return [*(word for word in recipes[0] if key_of(word) not in typed), *overrides]
    return list(overrides)


@lru_cache(maxsize=32)
def _usual_config(command: str, overrides: tuple[str, ...]) -> DictConfig:
    """Composing takes longer than cleaning a workout does, so a loop over files composes once."""
    return compose_config(command, overrides)


def _described(model: Any, command: str) -> dict[str, Any]:
    """The config of a heart-rate model that is given as an object."""
    if command != "train" or isinstance(model, type) or not hasattr(model, "arguments"):
        raise HrlabError("only hrlab.train takes an object, of a heart-rate model: model=MyModel()")
    if odd := [name for name, value in model.arguments().items() if not is_plain(value)]:
        raise HrlabError(f"the model's {odd[0]} cannot be stored; give numbers, text, lists or dicts")
    NETWORKS[model.class_name()] = type(model)  # a notebook may have defined the name again since
    return {"_target_": f"{type(model).__module__}.{type(model).__name__}", **model.arguments()}


def compose_job(command: str, keywords: Mapping[str, Any], paths: Sequence[str] | None = None) -> Job[Any]:
    """The job that `hrlab COMMAND PATH... key=value...` would run. Nothing is written until it is `running`.

    Args:
        command: The command's name.
        keywords: Options of groups (`model="ridge"`), keys (`seed=1`, `"trainer.max_epochs": 2`) and sections
            (`trainer={"max_epochs": 2}`). As on the command line, `+` before a name adds a key, and
            `config_dir` names a folder of your own options. An object that no config can hold, such as a
            DataFrame or a detector, is put in its field of the dataclass as it is.
        paths: The PATHs, if any are given.

    Raises:
        HrlabError: For an unknown key or option, a value of the wrong type, or a sweep.
    """
    model = keywords["model"] if hasattr(keywords.get("model"), "class_name") else None
    if model is not None:
        keywords = {**keywords, "model": _described(model, command)}
    objects = {key: value for key, value in keywords.items() if not is_plain(value)}
    plain = {key: value for key, value in keywords.items() if key not in objects}
    config_dir, out, given = plain.pop("config_dir", None), plain.pop("out", None), [*objects]
    placed = {"paths": paths, "out": out and os.fspath(out)}
    given += [key for key, value in placed.items() if value is not None]
    sections = {key: value for key, value in plain.items() if isinstance(value, Mapping)}
    words = [word_for(key, value) for key, value in plain.items() if key not in sections]
    check_lists(words)

    def composed(words: list[str]) -> DictConfig:
        register_schema(command)
        usual = None if config_dir else copy.deepcopy(_usual_config(command, tuple(words)))
        return usual or compose_config(command, words, config_dir)

    try:
        if sections:
            defaults = composed(expanded(command, words, given))
            words += [word for key, value in sections.items() for word in section_words(key, value, defaults)]
        words = expanded(command, words, given)
        tree = composed(words)
        for key in placed.keys() & given:
            tree[key] = literal(placed[key])
            words.append(override(key, placed[key]))
        with open_dict(tree):
            hydra = tree.pop("hydra")
        config = typed_config(tree, COMMANDS[command].schema)
    except USER_ERRORS as error:
        raise (UnknownKeywordError if unknown_key(error) else HrlabError)(
            one_line(error, command, words)
        ) from None
    if hydra.mode == RunMode.MULTIRUN:
        raise HrlabError("these keywords ask for a sweep; use the command line, or call this in a loop")
    for key, value in objects.items():
        if key not in tree:
            raise HrlabError(
                f"{key} cannot take this {type(value).__name__}; give numbers, text, lists or dicts"
            )
        setattr(config, key, value)
    folder = Path(config.out).expanduser().absolute() if out or command in ALWAYS_WRITING else None
    if model is not None and not model.is_as_made():
        objects["model"] = {name: tensor.cpu().numpy() for name, tensor in model.state_dict().items()}
    choices = chosen_options(hydra)
    return Job(command, config, tree, folder, words, choices, python_objects=objects, model=model)


def _digest(value: Any) -> str:
    """Tells apart the runs that were given different objects, such as two DataFrames."""
    import joblib

    try:
        return joblib.hash(value)[:DIGEST_LETTERS]
    except (pickle.PicklingError, TypeError):
        return joblib.hash(repr(value))[:DIGEST_LETTERS]


def _own_code(job: Job[Any]) -> dict[str, str]:
    """Import the plugins, and give the user's code that the job runs. A model's or a rerun's must be unchanged."""
    own_code.import_plugins(job.config.plugins)
    config, allowed = as_dict(job.tree, resolve=True), job.config.allow_changed_code
    for module in {name.rpartition(".")[0] for name in own_code.targets(config.get("model") or {})}:
        with suppress(Exception):  # that is reported where the model is built
            module.startswith("hrlab.") or importlib.import_module(module)
    code = own_code.sources([*job.config.plugins, *own_code.targets(config)]) | code_of(config)
    for folder in named_paths({k: v for k, v in dotted(config).items() if k.endswith(MODEL_KEYS)}):
        if (folder / MANIFEST).is_file() or (folder / MODEL / MANIFEST).is_file():
            code |= checked_code(folder, allowed)
    if (earlier := config.get("rerun")) and not allowed:
        stored = Record.read(Path(earlier).expanduser(), [job.command]).facts.get("code", {})
        own_code.require_unchanged(stored, own_code.hashes(code), earlier)
    return code


def _git_commit(code: Iterable[str]) -> str | None:
    """That of the repository which holds the user's code, or else the working folder."""
    files = (getattr(sys.modules.get(name), "__file__", None) for name in code)
    folder = next((Path(file).parent for file in files if file), None)
    with suppress(OSError, subprocess.CalledProcessError):
        words = ["git", "rev-parse", "HEAD"]
        return subprocess.check_output(words, cwd=folder, text=True, stderr=subprocess.DEVNULL).strip()
    return None


def _record(job: Job[Any], out: Path, code: Mapping[str, str]) -> Record:
    """The record of a job that has begun. It leaves out the keys that say something of a person."""
    private = job.config.PRIVATE
    facts = {
        "command": job.command,
        "cwd": str(Path.cwd()),
        "seed": job.config.seed,
        "choices": job.choices,
        "overrides": [redact(word) for word in job.overrides if key_of(word) not in private],
        "python_objects": {key: _digest(value) for key, value in job.python_objects.items()},
        "code": own_code.hashes(code),
        "git_commit": _git_commit(code) if job.command in SCORING_COMMANDS else None,
        "search": job.search,
        "started": job.started,
        "sweep": job.sweep,
        "versions": {"python": platform.python_version()} | {n: metadata.version(n) for n in PACKAGES},
        "finished": False,
        "error": None,
    }
    return Record(out, facts, as_dict(job.tree, resolve=True) | dict.fromkeys(private))


@contextmanager
def _logged(job: Job[Any], record: Record) -> Iterator[None]:
    """Copy the block's log to a file, and its error to that file and to the record."""
    handler = logging.FileHandler(record.folder / f"{job.command}.log", encoding="utf-8", errors="replace")
    logging.getLogger().addHandler(handler)
    try:
        yield
    except Exception as error:
        line = type(error).__name__ if job.config.PRIVATE else one_line(error, job.command, job.overrides)
        trace = "" if isinstance(error, USER_ERRORS) else redact(traceback.format_exc())
        with suppress(OSError):  # a full disk must not hide the first error
            handler.handle(logging.makeLogRecord({"msg": f"Failed: {line}\n{trace}".strip()}))
            record.facts["error"] = line
            record.write()
        raise
    finally:
        logging.getLogger().removeHandler(handler)
        handler.close()


@contextmanager
def running(job: Job[Any]) -> Iterator[Path | None]:
    """Import the job's plugins, take hold of its output folder, record its config there, and yield that folder.

    `run.json` says that the job has finished only if the block succeeds. If it fails, the earlier results are put
    back. In a distributed training, the folder is left to the first process.
    """
    if (out := job.out) is None or (job.command == "train" and rank() > 0):
        _own_code(job)
        yield out
        return
    code: dict[str, str] = {}
    try:
        code = _own_code(job)  # first, since a plugin's kind says which files it writes
        patterns, failure = job.config.outputs(job.command), None
    except Exception as error:  # it is raised once the job's log and record can tell of it
        patterns, failure = (), error
    record = _record(job, out, code)
    with writing_in(out, job.command, patterns, named_paths(record.stored)) as job.folder:
        carry_over(out)
        note_upgrade(Record.read(out), record)
        record.write()
        with _logged(job, record):
            if failure:
                raise failure
            for name, text in code.items() if job.command in SCORING_COMMANDS else ():
                write_text(out / SOURCE / safe_name(f"{name}-{record.facts['code'][name]}.py.txt"), text)
            yield out
            if job.command in ("train", "run"):
                close_checkpoints(out)
        record.facts["finished"] = True
        record.write()
