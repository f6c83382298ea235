"""How a command was run: `config.yaml` and `run.json` in its output folder."""

import json
import logging
import pickle
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, TypeVar

import yaml
from omegaconf import DictConfig, OmegaConf

from hrlab.compat import is_retired
from hrlab.config import dotted
from hrlab.outputs import write_json, write_text
from hrlab.pipeline.overrides import key_of
from hrlab.pipeline.passwords import redact
from hrlab.training import restart
from hrlab.training.processes import rank

FORMAT_VERSION = 2  # format 1 has no such field
CONFIG, FACTS = "config.yaml", "run.json"
BEFORE_UPGRADE = f"{restart.FOLDER}/before_upgrade.json"
DIGEST_LETTERS = 8
PACKAGES = ("hrlab", "torch", "pytorch-lightning", "hydra-core", "numpy", "pandas", "scipy", "scikit-learn")
log = logging.getLogger(__name__)
_typed: ContextVar[Sequence[str]] = ContextVar("overrides", default=())
Config = TypeVar("Config")


def now() -> str:
    """The time as text that sorts in time order."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


@dataclass
class Job(Generic[Config]):
    """One run of a command, alone, in a sweep or from Python."""

    command: str
    config: Config  # the command's dataclass
    tree: DictConfig  # the same, as Hydra composed it
    out: Path
    overrides: list[str]
    choices: dict[str, str | None]  # the option of each group
    sweep: str | None = None  # when the job's sweep started, which tells that sweep from others in its folder
    python_objects: dict[str, Any] = field(default_factory=dict)  # values that config.yaml cannot hold
    started: str = field(default_factory=now)


@contextmanager
def typed_as(overrides: Sequence[str]) -> Iterator[None]:
    """Tell `config_when_started` which overrides the job in the block was given."""
    token = _typed.set([redact(word) for word in overrides])
    try:
        yield
    finally:
        _typed.reset(token)


def _read(path: Path, parse: Callable[[bytes], Any]) -> dict[str, Any]:
    try:
        content = parse(path.read_bytes())
    except (OSError, ValueError, yaml.YAMLError):
        return {}
    return content if isinstance(content, dict) else {}


def read_json(path: Path) -> dict[str, Any]:
    """A file's mapping, which is empty if the file is missing or damaged."""
    return _read(path, json.loads)


def read_yaml(path: Path) -> dict[str, Any]:
    """A file's mapping, which is empty if the file is missing or damaged. Nothing in it is interpolated."""
    return _read(path, yaml.safe_load)


def read_facts(out: Path) -> dict[str, Any]:
    """The `run.json` of an output folder."""
    return read_json(out / FACTS)


def read_config(out: Path) -> dict[str, Any]:
    """The `config.yaml` of an output folder."""
    return read_yaml(out / CONFIG)


def _digest(value: Any) -> str:
    """Tells apart the runs that were given different objects, such as two DataFrames."""
    import joblib

    try:
        return joblib.hash(value)[:DIGEST_LETTERS]
    except (pickle.PicklingError, TypeError):
        return joblib.hash(repr(value))[:DIGEST_LETTERS]


def record(job: Job[Any], finished: bool, error: str | None = None) -> None:
    """Write `run.json` and then `config.yaml`, so that no finished job is ever seen with another's config."""
    out = job.out
    if rank() > 0:
        return
    if finished:
        restart.close_checkpoints(out)
        (out / BEFORE_UPGRADE).unlink(missing_ok=True)
    elif (out / restart.FOLDER).is_dir() and (earlier := _interrupted_before_upgrade(out)):
        write_json(out / BEFORE_UPGRADE, earlier)
    facts = {
        "format_version": FORMAT_VERSION,
        "command": job.command,
        "cwd": str(Path.cwd()),
        "seed": job.config.seed,
        "choices": job.choices,
        "overrides": [redact(word) for word in job.overrides],
        "python_objects": {key: _digest(value) for key, value in job.python_objects.items()},
        "started": job.started,
        "sweep": job.sweep,
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in PACKAGES},
        "finished": finished,
        "error": error,
    }
    write_json(out / FACTS, facts)
    write_text(out / CONFIG, redact(OmegaConf.to_yaml(job.tree, resolve=True)))


def _interrupted_before_upgrade(out: Path) -> dict[str, Any] | None:
    """The config and overrides of a job that another release of hrlab left unfinished in `out`."""
    try:
        config = OmegaConf.to_container(OmegaConf.load(out / CONFIG))
        facts = json.loads((out / FACTS).read_bytes())
        if (out / BEFORE_UPGRADE).exists():  # read last, as rank 0 writes it before it replaces the other two
            return json.loads((out / BEFORE_UPGRADE).read_bytes())
        writer = facts.get("format_version"), facts["versions"]["hrlab"]
        if facts["finished"] or writer == (FORMAT_VERSION, metadata.version("hrlab")):
            return None
        return {"config": config, "overrides": facts["overrides"]}
    except (OSError, ValueError, KeyError):
        return None


def config_when_started(config: Mapping[str, Any], out: Path) -> Mapping[str, Any]:
    """`config`, or its earlier form if the job began under another release and only that release's keys differ.

    A new release adds keys, which must not make an interrupted job look like another one. Nor must new defaults
    of a heart-rate model under the same command line, since that model is then built as it was.
    """
    earlier = _interrupted_before_upgrade(out)
    if not earlier:
        return config
    was, current = dotted(earlier["config"]), dotted(json.loads(json.dumps(config, default=str)))
    changed = [key for key in was if key not in current or current[key] != was[key]]
    if _typed.get() == earlier["overrides"] and was.get("task") == "heart_rate":
        changed = [key for key in changed if not key.startswith("model.")]
    newly_typed = {key_of(word) for word in _typed.get() if word not in earlier["overrides"]}
    changed += [key for key in current.keys() - was.keys() if newly_typed & {key, key.partition(".")[0]}]
    changed = [
        key for key in changed if key != "db" and not is_retired(key)
    ]  # only their defaults have changed
    if changed := [key for key in changed if key.partition(".")[0] not in restart.KEYS_WITHOUT_EFFECT]:
        values = ", ".join(f"{key} was {was.get(key, 'not set')}" for key in changed)
        log.info("The interrupted job in %s had another config: %s", out, values)
        return config
    return earlier["config"]
