"""Networks that a model folder can name, so that opening one imports nothing."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any, Self

import torch

from hrlab.config import component, target_of
from hrlab.config.own_code import NAMED_PACKAGES
from hrlab.errors import HrlabError
from hrlab.training.model_folder import NETWORKS


@component
class NetworkSpec:
    """A network as a model folder stores it: the name of its class, and the keywords that it is built with."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)


class NamedNetwork(torch.nn.Module):
    """Every subclass becomes known by name as its module is imported."""

    def __init_subclass__(cls) -> None:
        NETWORKS[cls.class_name()] = cls
        NAMED_PACKAGES.add(cls.__module__.partition(".")[0])

    @classmethod
    def class_name(cls) -> str:
        """The name in a model folder. hrlab's own leave out the module, so that files can move."""
        return cls.__name__ if cls.__module__.startswith("hrlab.") else f"{cls.__module__}.{cls.__name__}"

    @classmethod
    def named(cls, name: str) -> type[Self]:
        """The subclass with this name, if its module has been imported."""
        if not issubclass(found := NETWORKS.get(name, object), cls):
            raise HrlabError(
                f"the model is {name}, which is not part of hrlab; if you trust it, add plugins=[MODULE]"
            )
        return found

    @classmethod
    def spec_of(cls, node: Mapping[str, Any]) -> NetworkSpec:
        """What to store of the config `model.network`, whose `_target_` must be a subclass."""
        target = target_of(node, "model.network")
        if not (isinstance(target, type) and issubclass(target, cls)):
            raise HrlabError(f"model.network: {node['_target_']} must extend {cls.__module__}.{cls.__name__}")
        return NetworkSpec(
            target.class_name(), {k: v for k, v in node.items() if k not in ("_target_", "_partial_")}
        )

    @classmethod
    def from_spec(cls, spec: NetworkSpec, *arguments: Any) -> Self:
        """A new network. `arguments` come before its settings."""
        try:
            return cls.named(spec.name)(*arguments, **spec.settings)
        except TypeError as error:
            raise HrlabError(f"bad model.network config: {error}") from error
