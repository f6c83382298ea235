"""Typed configs: components that check their fields, and building them from a `_target_`."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, dataclass_transform

import pydantic
from hydra.errors import InstantiationException
from hydra.utils import instantiate

from hrlab.errors import HrlabError

T = TypeVar("T")
Share = Annotated[float, pydantic.Field(ge=0, le=1)]
CHECKED = pydantic.ConfigDict(extra="forbid", arbitrary_types_allowed=True, protected_namespaces=())


@dataclass_transform()
def component(cls: type[T]) -> type[T]:
    """Make `cls` a dataclass that checks the types of its fields and refuses unknown ones."""
    return pydantic.dataclasses.dataclass(cls, config=CHECKED)  # type: ignore[return-value]


def dotted(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values of a nested config, by dotted key. An empty section counts as a value."""
    found: dict[str, Any] = {}
    for key, value in config.items():
        is_section = isinstance(value, Mapping) and value
        found |= dotted(value, f"{prefix}{key}.") if is_section else {f"{prefix}{key}": value}
    return found


def explain(error: pydantic.ValidationError) -> str:
    """One line naming each field that failed validation."""
    problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}".removeprefix(": ") for e in error.errors())
    return f"bad config for {error.title}: {'; '.join(problems)}"


def build(node: Mapping[str, Any], **extra: Any) -> Any:
    """Instantiate a config's `_target_`. `extra` reaches the target as it is, without conversion."""
    try:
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
