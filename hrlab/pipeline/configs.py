"""Compose a command's config from Hydra's overrides, wherever the call comes from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf

from hrlab.compat import is_retired  # importing it also registers the retired keys with Hydra
from hrlab.errors import HrlabError
from hrlab.pipeline.overrides import key_of
from hrlab.pipeline.resolvers import register_resolvers

CONF = Path(str(resources.files("hrlab.conf")))
COMBINING_GROUPS = (
    "logger",
    "callbacks",
    "transforms",
    "debug",
    "experiment",
)  # may be given a list of options


def register_schema(command: str, schema: type) -> None:
    """Store the dataclass that the command's primary config extends, and the resolvers that it uses."""
    ConfigStore.instance().store(name=f"{command}_schema", node=schema)
    register_resolvers(command)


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
    """The config of a registered command, with its `hydra` section. `config_dir` holds a user's own options."""
    search = [f"hydra.searchpath=['file://{Path(config_dir).absolute().as_posix()}']"] if config_dir else []
    with _own_hydra():
        return compose(command, [*overrides, *search], return_hydra_config=True)


def as_dict(config: DictConfig, resolve: bool = False) -> dict[str, Any]:
    """A composed config without its `hydra` section."""
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return cast(dict[str, Any], OmegaConf.to_container(own, resolve=resolve))


def without_retired(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A config without the keys that no longer act, for lists of keys."""
    return {
        key: without_retired(value, f"{prefix}{key}.") if isinstance(value, dict) else value
        for key, value in values.items()
        if not is_retired(f"{prefix}{key}")
    }


def chosen_options(hydra: Any) -> dict[str, str | None]:
    """The option that was chosen in each of hrlab's groups, from a config's `hydra` section."""
    return {group: name for group, name in hydra.runtime.choices.items() if not group.startswith("hydra/")}
