"""What a person decided about findings, recoveries and workouts: one store, and how it is applied.

Each name is imported when it is first used, so that a command without a store loads no database library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hrlab.review.decisions import Decisions
    from hrlab.review.manual import Review, pending, show
    from hrlab.review.store import Store, load_decisions

_MODULES = {"Decisions": "decisions", "Store": "store", "load_decisions": "store"}
__all__ = ["Decisions", "Review", "Store", "load_decisions", "pending", "show"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'manual')}"), name)
