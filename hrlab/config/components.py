"""Typed configs: components that check their fields, and building them from a `_target_`."""

import inspect
import json
from collections.abc import Collection, Mapping
from functools import reduce
from typing import Annotated, Any, TypeVar, dataclass_transform

import pydantic
from hydra.errors import InstantiationException
from hydra.utils import instantiate

from hrlab.errors import HrlabError
from hrlab.outputs.record import dotted

T = TypeVar("T")
Share = Annotated[float, pydantic.Field(ge=0, le=1)]
CHECKED = pydantic.ConfigDict(extra="forbid", arbitrary_types_allowed=True, protected_namespaces=())


@dataclass_transform()
def component(cls: type[T]) -> type[T]:
    """Make `cls` a dataclass that checks the types of its fields and refuses unknown ones."""
    return pydantic.dataclasses.dataclass(cls, config=CHECKED)  # type: ignore[return-value]


def explain(error: pydantic.ValidationError) -> str:
    """One line naming each field that failed validation."""
    causes = ((".".join(map(str, e["loc"])), e["msg"].removeprefix("Value error, ")) for e in error.errors())
    problems = (f"{key}: {cause}" if key else cause for key, cause in causes)
    return f"bad config for {error.title}: {'; '.join(problems)}"


def build(node: Mapping[str, Any], **extra: Any) -> Any:
    """Instantiate a config's `_target_`, a name or a class. `extra` reaches it as it is, without conversion."""
    try:
        if isinstance(target := node.get("_target_"), type):  # Hydra would import it, as no notebook allows
            return target(**instantiate({**node, "_target_": "builtins.dict"}, _convert_="all"), **extra)
        return instantiate(node, _convert_="all", _partial_=True)(**extra)
    except (InstantiationException, pydantic.ValidationError) as error:
        cause: BaseException = error
        while isinstance(cause, InstantiationException) and cause.__cause__:
            cause = cause.__cause__
        message = explain(cause) if isinstance(cause, pydantic.ValidationError) else str(cause)
        raise HrlabError(message.splitlines()[0]) from error
    except TypeError as error:
        if "unexpected keyword argument" not in str(error):
            raise
        raise HrlabError(f"unknown config key: {error}") from error


def target_of(node: Mapping[str, Any], key: str) -> Any:
    """The class or function that a config's `_target_` names. `key` says where the config is, for an error."""
    if not isinstance(node, Mapping) or not node.get("_target_"):
        raise HrlabError(f"{key} needs a `_target_`, which names a class or a function")
    try:
        return instantiate({"_target_": node["_target_"]}, _partial_=True).func
    except InstantiationException as error:
        name = node["_target_"]
        raise HrlabError(f"{key}: {name} cannot be imported; check the name and PYTHONPATH") from error


def build_part(
    node: Mapping[str, Any], key: str, defaults: Mapping[str, Any], *arguments: Any, call: bool = True
) -> Any:
    """Instantiate a part that may come from any library, such as an optimiser or a callback.

    Args:
        node: Its config, with a `_target_`.
        key: Where that config is, for an error.
        defaults: Values for those of its parameters that `node` leaves out or sets to null. The others are dropped.
        *arguments: Given to it by position.
        call: Whether to call the target. Otherwise it is returned with its keywords bound.
    """
    accepted = inspect.signature(target_of(node, key)).parameters
    own = {name: value for name, value in node.items() if not (value is None and name in defaults)}
    filled = {name: value for name, value in defaults.items() if name in accepted and name not in own}
    try:
        bound = instantiate(own | filled, _convert_="all", _partial_=True)
        return bound(*arguments) if call else bound
    except Exception as error:  # other libraries refuse an argument with exceptions of every kind
        cause = str(
            error.__cause__ if isinstance(error, InstantiationException) and error.__cause__ else error
        )
        raise HrlabError(f"bad {key} config: {' '.join(cause.splitlines()[:1])}") from error


def _nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `dotted`."""
    tree: dict[str, Any] = {}
    for key, value in flat.items():
        *sections, name = key.split(".")
        reduce(lambda node, section: node.setdefault(section, {}), sections, tree)[name] = value
    return tree


def kept_settings(
    stored: Mapping[str, Any], asked: Mapping[str, Any], defaults: Mapping[str, Any], free: Collection[str]
) -> dict[str, Any]:
    """The settings of a model that is fine-tuned: those `stored` with it, but for the ones that steer training.

    A key whose last part is in `free` takes its value from `asked`. Any other that `asked` sets to something
    that is neither its default nor its stored value is refused, since the weights depend on it.
    """
    kept, wanted, usual = (dotted(json.loads(json.dumps(each))) for each in (stored, asked, defaults))
    for key, value in wanted.items():
        if key.rpartition(".")[2] in free:
            kept |= {key: value} if key in kept else {}
        elif value not in (usual.get(key, ...), kept.get(key, ...)):
            raise HrlabError(
                f"start_from keeps the model's settings, so model.{key} cannot be {value}; "
                "leave that key out" + " (with ~model.channels if a recipe sets it)" * (key == "channels")
            )
    return _nested(kept)


def require_members(data: object, contract: type) -> None:
    """Refuse a datamodule that lacks a method of `contract`, the protocol that its task trains on."""
    methods = [name for name, value in vars(contract).items() if callable(value) and not name.startswith("_")]
    if missing := [name for name in methods if not hasattr(data, name)]:
        raise HrlabError(
            f"data: {type(data).__name__} lacks {', '.join(missing)}; see {contract.__module__}.{contract.__name__}"
        )
