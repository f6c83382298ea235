"""What happens around the work of a command or of its Python function."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from omegaconf import DictConfig, OmegaConf

from hrlab.errors import HrlabError
from hrlab.pipeline.advice import UnknownKeyError, one_line
from hrlab.pipeline.record import Job, record, typed_as
from hrlab.pipeline.stores import carry_over


def typed_config(tree: DictConfig, schema: type) -> Any:
    """A composed config as its dataclass. A key that was added with `+` and that it lacks is refused."""
    if unknown := set(map(str, tree)) - {field.name for field in fields(schema)}:
        raise UnknownKeyError(min(unknown))
    return OmegaConf.to_object(tree)


def make_out(out: Path) -> None:
    """Make the output folder, or say why nothing can be written there."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except (FileExistsError, NotADirectoryError) as error:
        raise HrlabError(f"out={out} is not a folder, or lies in a file; choose another out") from error
    except OSError as error:
        raise HrlabError(f"cannot write in out={out} ({error.strerror}); choose another out") from error


def import_plugins(names: Sequence[str]) -> None:
    """Import the modules of the `plugins` key."""
    for name in names:
        try:
            importlib.import_module(name)
        except ModuleNotFoundError as error:
            raise HrlabError(
                f"plugin {name}: {error}; install it, or add its folder to PYTHONPATH"
            ) from error


@contextmanager
def running(job: Job[Any]) -> Iterator[Path]:
    """Make the job's output folder, record its config there, import its plugins, and yield the folder.

    `run.json` says that the job has finished only if the block succeeds, and holds its error if it fails.
    """
    make_out(job.out)
    carry_over(job.out)
    with typed_as(job.overrides):
        record(job, finished=False)
        try:
            import_plugins(job.config.plugins)
            yield job.out
        except Exception as error:
            with suppress(OSError):  # a full disk must not hide the first error
                record(job, finished=False, error=one_line(error, job.command, job.overrides))
            raise
        record(job, finished=True)
