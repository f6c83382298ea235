"""Run a command under Hydra."""

import importlib
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from hrlab.command_list import COMMANDS
from hrlab.commands.arguments import HELP_FLAGS, split, to_hydra
from hrlab.commands.mistakes import check_search
from hrlab.pipeline.advice import USER_ERRORS, one_line
from hrlab.pipeline.configs import chosen_options, register_schema
from hrlab.pipeline.jobs import running, typed_config
from hrlab.pipeline.record import Job
from hrlab.training.signals import handle_signals
from hrlab.training.threads import sharing_cores


class _Stopped(BaseException):
    """Carries a user's mistake past Hydra, which would add a line of its own to any Exception."""


def register(command: str) -> ModuleType:
    """Import a command and store its `Config` as the schema that its primary config extends."""
    module = importlib.import_module(f"hrlab.commands.{command}")
    register_schema(command, module.Config)
    return module


def run_job(config: DictConfig) -> float | None:
    """One job, alone or in a sweep. Returns the command's objective, where it has one."""
    state = HydraConfig.get()
    command = str(state.job.config_name)
    module = register(command)
    typed, out = typed_config(config, module.Config), Path(state.runtime.output_dir)
    job = Job(command, typed, config, out, list(state.overrides.task), chosen_options(state))
    side_by_side = state.launcher.get("n_jobs", 1) if state.mode == RunMode.MULTIRUN else 1  # type: ignore[attr-defined]
    with handle_signals(requeue=COMMANDS[command].resumes), sharing_cores(side_by_side), running(job):
        return module.main(typed, out)


def _task(config: DictConfig) -> float | None:
    try:
        return run_job(config)
    except USER_ERRORS as error:
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            raise
        raise _Stopped from error


def _run(command: str, arguments: list[str]) -> None:
    module = register(command)
    if HELP_FLAGS & set(arguments):
        from hrlab.commands.help import help_text

        print(help_text(command, module, arguments))
        return
    words = to_hydra(arguments)
    check_search(words)
    with ExitStack() as stack:
        if not COMMANDS[command].has_outputs:  # Hydra makes a folder in any case
            folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            words = to_hydra(["--out", folder]) + words
        sys.argv = [sys.argv[0], f"hydra.job.name={command}", *words]
        hydra.main("pkg://hrlab.conf", command, version_base="1.3")(_task)()


def launch(command: str, arguments: list[str]) -> int:
    """Run `command` with the words that followed it, and return the exit code."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, so that errors are worded here
    try:
        _run(command, arguments)
    except BrokenPipeError:
        return 141
    except (_Stopped, *USER_ERRORS) as error:
        if os.environ.get("HRLAB_DEBUG") == "1":
            raise
        cause = error.__cause__ if isinstance(error, _Stopped) else error
        line = one_line(cause or error, command, split(arguments, strict=False).overrides)
        print(f"hrlab {command}: {line}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
