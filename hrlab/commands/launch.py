"""Run a command under Hydra, record how it was run, and turn users' mistakes into one line."""

import importlib
import os
import platform
import sys
from dataclasses import fields
from importlib import metadata
from pathlib import Path
from types import ModuleType

import hydra
import pydantic
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hrlab.commands.arguments import redact, to_hydra
from hrlab.commands.resolvers import register_resolvers
from hrlab.config import explain
from hrlab.errors import HrlabError
from hrlab.outputs import write_json, write_text
from hrlab.training.processes import rank

PACKAGES = ("hrlab", "torch", "pytorch-lightning", "hydra-core", "numpy", "pandas", "scipy", "scikit-learn")
USER_ERRORS = (HrlabError, HydraException, OmegaConfBaseException, pydantic.ValidationError, OSError)


class _Stopped(BaseException):
    """Carries a user's mistake past Hydra, which would add a line of its own to any Exception."""


def register(command: str) -> ModuleType:
    """Import a command and store its `Config` as the schema that its primary config extends."""
    module = importlib.import_module(f"hrlab.commands.{command}")
    ConfigStore.instance().store(name=f"{command}_schema", node=module.Config)
    register_resolvers(command)
    return module


def _record(config: DictConfig, out: Path, finished: bool) -> None:
    if rank() > 0:
        return
    versions = {"python": platform.python_version()} | {name: metadata.version(name) for name in PACKAGES}
    write_text(out / "config.yaml", redact(OmegaConf.to_yaml(config, resolve=True)))
    state = HydraConfig.get()
    choices = {group: name for group, name in state.runtime.choices.items() if not group.startswith("hydra/")}
    overrides = [redact(override) for override in state.overrides.task]
    facts = {
        "command": state.job.config_name,
        "seed": config.seed,
        "choices": choices,
        "overrides": overrides,
    }
    write_json(out / "run.json", facts | {"versions": versions, "finished": finished})


def _share_cores() -> None:
    """In a worker of `launcher=local`, joblib has limited the threads. Limit the processes that we start alike."""
    if "n_jobs" in HydraConfig.get().launcher and "OMP_NUM_THREADS" in os.environ:
        os.environ["LOKY_MAX_CPU_COUNT"] = os.environ["OMP_NUM_THREADS"]


def _import_plugins(names: list[str]) -> None:
    for name in names:
        try:
            importlib.import_module(name)
        except ModuleNotFoundError as error:
            raise HrlabError(
                f"plugin {name}: {error}; install it, or add its folder to PYTHONPATH"
            ) from error


def run_job(config: DictConfig) -> float | None:
    """One job, alone or in a sweep. Returns the command's objective, where it has one."""
    state = HydraConfig.get()
    command = str(state.job.config_name)
    module = register(command)
    if unknown := set(map(str, config)) - {field.name for field in fields(module.Config)}:
        raise HrlabError(f"unknown config key {min(unknown)!r}; see `hrlab {command} --help`")
    out = Path(state.runtime.output_dir)
    typed = OmegaConf.to_object(config)
    _record(config, out, finished=False)
    _share_cores()
    _import_plugins(config.plugins)
    objective = module.main(typed, out)
    _record(config, out, finished=True)
    return objective


def _one_line(error: BaseException) -> str:
    if isinstance(error, pydantic.ValidationError):
        return explain(error)
    lines = [line.strip() for line in f"{error}\n{error.__cause__ or ''}".splitlines() if line.strip()]
    if isinstance(error, HrlabError | OSError):
        return lines[0]
    noise = ("To append to", "object_type=", "reference_type=", "Config search path", "provider=")
    return " ".join(line for line in dict.fromkeys(lines) if not line.startswith(noise))


def _task(config: DictConfig) -> float | None:
    try:
        return run_job(config)
    except USER_ERRORS as error:
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            raise
        raise _Stopped from error


def launch(command: str, arguments: list[str]) -> int:
    """Run `command` with the words that followed it, and return the exit code."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, so that errors are worded here
    register(command)
    sys.argv = [sys.argv[0], f"hydra.job.name={command}", *to_hydra(arguments)]
    try:
        hydra.main("pkg://hrlab.conf", command, version_base="1.3")(_task)()
    except BrokenPipeError:
        return 141
    except (_Stopped, *USER_ERRORS) as error:
        if os.environ.get("HRLAB_DEBUG") == "1":
            raise
        cause = error.__cause__ if isinstance(error, _Stopped) else error
        print(f"hrlab {command}: {redact(_one_line(cause or error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
