"""Compose a command's config from Hydra's overrides, and define the ${...} functions that the configs use."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from importlib import resources
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf

from hrlab.command_list import COMMANDS
from hrlab.config.overrides import key_of
from hrlab.errors import HrlabError
from hrlab.machine import started_by_srun

MAX_TIMEOUTS = 20
CONF = Path(str(resources.files("hrlab.conf")))
COMBINING_GROUPS = ("logger", "callbacks", "transforms", "debug", "experiment")  # these take a list


def register_schema(command: str) -> None:
    """Store the dataclass that the command's primary config extends, and the resolvers that it uses."""
    ConfigStore.instance().store(name=f"{command}_schema", node=COMMANDS[command].schema)
    _register_resolvers(command)


def group_options(group: str) -> list[str]:
    """The options that hrlab ships for a config group. A key that is not a group has none."""
    return sorted(file.stem for file in (CONF / group).glob("*.yaml"))


def listed_options(overrides: Sequence[str]) -> dict[str, str]:
    """The groups that are given a list of options, each with its list as typed. Hydra records only the last option."""
    values = {key_of(word): word.partition("=")[2] for word in overrides}
    return {key: value for key, value in values.items() if value.startswith("[") and group_options(key)}


def check_lists(overrides: Sequence[str]) -> None:
    """Refuse a list of options that do not combine, since Hydra would merge them in silence."""
    for group, options in listed_options(overrides).items():
        if group not in COMBINING_GROUPS and "," in options:
            several = options.replace("[", "").replace("]", "")
            raise HrlabError(f"{group} takes one option; for a job with each, use -m {group}={several}")


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra allows one search path in a process, so that of a running app is set aside for the block."""
    app, version = GlobalHydra.instance().hydra, VersionBase.instance().version_base
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module("hrlab.conf", version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra, VersionBase.instance().version_base = app, version


def compose_config(command: str, overrides: Sequence[str], config_dir: str | None = None) -> DictConfig:
    """The config of a command, with its `hydra` section. `config_dir` holds a user's own options."""
    register_schema(command)
    search = [f"hydra.searchpath=['file://{Path(config_dir).absolute().as_posix()}']"] if config_dir else []
    with _own_hydra():
        return compose(command, [*overrides, *search], return_hydra_config=True)


def as_dict(config: DictConfig, resolve: bool = False) -> dict[str, Any]:
    """A composed config without its `hydra` section."""
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return cast(dict[str, Any], OmegaConf.to_container(own, resolve=resolve))


def chosen_options(hydra: Any) -> dict[str, str | None]:
    """The option that was chosen in each of hrlab's groups, from a config's `hydra` section."""
    return {group: name for group, name in hydra.runtime.choices.items() if not group.startswith("hydra/")}


def _sweep() -> str | None:
    """The last two parts of the sweep's folder, to group its jobs by."""
    if not HydraConfig.initialized() or HydraConfig.get().mode != RunMode.MULTIRUN:
        return None
    return "/".join(Path(HydraConfig.get().sweep.dir).parts[-2:])


def _devices(_root_: DictConfig) -> int:
    """The trainer's processes on each node: 1 for a command that has no trainer."""
    devices: Any = OmegaConf.select(_root_, "trainer.devices", default=1)
    if OmegaConf.is_list(devices):
        return len(devices)
    if not isinstance(devices, int) or devices < 1:
        raise ValueError(f"Slurm needs a number, and trainer.devices is {devices}")
    return devices


def _gres(_root_: DictConfig) -> str | None:
    on_gpu = OmegaConf.select(_root_, "trainer.accelerator") in ("gpu", "cuda")
    return f"gpu:{_devices(_root_)}" if on_gpu else None


def _started() -> str:
    """The time, to the microsecond so that two commands get two folders. The processes of one job must agree."""
    is_shared = started_by_srun() or "RANK" in os.environ
    return datetime.now().strftime("%Y-%m-%d_%H-%M-%S" + ("" if is_shared else "_%f"))


def _training(otherwise: str, _root_: DictConfig) -> str:
    """What `run` trains if `training` is not set: what the keys on its model call for, or else `otherwise`."""
    if _root_.model_dir or _root_.start_from:
        return "none" if _root_.model_dir else "finetune"
    usual = OmegaConf.load(CONF / "model/kinetic.yaml")
    return otherwise if _root_.model == usual else "scratch"


def _register_resolvers(command: str) -> None:
    """Define the interpolations that the configs use, for a job of `command`."""
    for name, function in {
        "command": lambda: command,
        "timeouts": lambda: MAX_TIMEOUTS if COMMANDS[command].resumes else 0,
        "sweep": _sweep,
        "devices": _devices,
        "gres": _gres,
        "training": _training,
    }.items():
        OmegaConf.register_new_resolver(name, function, replace=True)  # type: ignore[arg-type]
    OmegaConf.register_new_resolver("started", _started, replace=True, use_cache=True)
