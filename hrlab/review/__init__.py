"""What a person decided about findings, recoveries and workouts: one store, and how it is applied.

Each name is imported when it is first used, so that a command without a store loads no database library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hrlab.review.decisions import Decisions, load_decisions
    from hrlab.review.folder import open_run
    from hrlab.review.store.listing import pending, show
    from hrlab.review.store.review import Review
    from hrlab.review.store.store import Store
    from hrlab.review.transform import Recoveries

_MODULES = {
    "Decisions": "decisions",
    "Recoveries": "transform",
    "Review": "store.review",
    "Store": "store.store",
    "load_decisions": "decisions",
    "open_run": "folder",
    "pending": "store.listing",
    "show": "store.listing",
}
__all__ = ["Decisions", "Recoveries", "Review", "Store", "load_decisions", "open_run", "pending", "show"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
