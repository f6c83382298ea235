"""The ${...} functions that hrlab's configs use."""

import os
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from hrlab.command_list import COMMANDS
from hrlab.training.processes import started_by_srun

MAX_TIMEOUTS = 20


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
    usual = OmegaConf.create(files("hrlab.conf").joinpath("model/kinetic.yaml").read_text(encoding="utf-8"))
    return otherwise if _root_.model == usual else "scratch"


def register_resolvers(command: str) -> None:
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
