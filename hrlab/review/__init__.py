"""What a person decided about findings, recoveries and workouts: one store, and how it is applied.

Each name is imported when it is first used, so that a command without a store loads no database library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hrlab.review.decisions import Decisions
    from hrlab.review.opening import load_decisions
    from hrlab.review.store.listing import pending, show
    from hrlab.review.store.review import Review
    from hrlab.review.store.store import Store

_MODULES = {
    "Decisions": "decisions",
    "Review": "store.review",
    "Store": "store.store",
    "load_decisions": "opening",
    "pending": "store.listing",
    "show": "store.listing",
}
__all__ = ["Decisions", "Review", "Store", "load_decisions", "pending", "show"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
