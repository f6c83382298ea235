"""A job, which is one run of a command or of its Python function, and what happens around its work."""

import importlib
import logging
import pickle
import platform
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, TypeVar

from omegaconf import DictConfig, OmegaConf

from hrlab.errors import HrlabError
from hrlab.outputs.files import redact
from hrlab.outputs.folder import OutputFolder, writing_in
from hrlab.outputs.record import Record, named_paths, now
from hrlab.outputs.resume import close_checkpoints, note_upgrade
from hrlab.pipeline.advice import USER_ERRORS, UnknownKeyError, one_line
from hrlab.pipeline.configs import as_dict
from hrlab.pipeline.overrides import key_of
from hrlab.pipeline.stores import carry_over
from hrlab.training.processes import rank

DIGEST_LETTERS = 8
PACKAGES = ("hrlab", "torch", "pytorch-lightning", "hydra-core", "numpy", "pandas", "scipy", "scikit-learn")
Config = TypeVar("Config")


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


def typed_config(tree: DictConfig, schema: type) -> Any:
    """A composed config as its dataclass. A key that was added with `+` and that it lacks is refused."""
    if unknown := set(map(str, tree)) - {field.name for field in fields(schema)}:
        raise UnknownKeyError(min(unknown))
    return OmegaConf.to_object(tree)


def import_plugins(names: Sequence[str]) -> None:
    """Import the modules of the `plugins` key."""
    for name in names:
        try:
            importlib.import_module(name)
        except ModuleNotFoundError as error:
            raise HrlabError(
                f"plugin {name}: {error}; install it, or add its folder to PYTHONPATH"
            ) from error


def _digest(value: Any) -> str:
    """Tells apart the runs that were given different objects, such as two DataFrames."""
    import joblib

    try:
        return joblib.hash(value)[:DIGEST_LETTERS]
    except (pickle.PicklingError, TypeError):
        return joblib.hash(repr(value))[:DIGEST_LETTERS]


def _record(job: Job[Any]) -> Record:
    """The record of a job that has begun. It leaves out the keys that say something of a person."""
    private = job.config.PRIVATE
    facts = {
        "command": job.command,
        "cwd": str(Path.cwd()),
        "seed": job.config.seed,
        "choices": job.choices,
        "overrides": [redact(word) for word in job.overrides if key_of(word) not in private],
        "python_objects": {key: _digest(value) for key, value in job.python_objects.items()},
        "started": job.started,
        "sweep": job.sweep,
        "versions": {"python": platform.python_version()} | {n: metadata.version(n) for n in PACKAGES},
        "finished": False,
        "error": None,
    }
    return Record(job.out, facts, as_dict(job.tree, resolve=True) | dict.fromkeys(private))


@contextmanager
def _logged(job: Job[Any], record: Record) -> Iterator[None]:
    """Copy the block's log to a file, and its error to that file and to the record."""
    handler = logging.FileHandler(job.out / f"{job.command}.log", encoding="utf-8", errors="replace")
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
def running(job: Job[Any]) -> Iterator[OutputFolder]:
    """Import the job's plugins, take hold of its output folder, and record its config there.

    `run.json` says that the job has finished only if the block succeeds. If it fails, the earlier results are put
    back. In a distributed training, all this is left to the first process.
    """
    if job.command == "train" and rank() > 0:
        yield OutputFolder(job.out, job.command, ())
        return
    record = _record(job)
    with writing_in(
        job.out, job.command, job.config.outputs(job.command), named_paths(record.stored)
    ) as folder:
        carry_over(job.out)
        note_upgrade(Record.read(job.out), record)
        record.write()
        with _logged(job, record):
            import_plugins(job.config.plugins)
            yield folder
            if job.command in ("train", "run"):
                close_checkpoints(job.out)
        record.facts["finished"] = True
        record.write()
