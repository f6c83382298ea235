"""Heart-rate recovery: find peaks, anchor, measure, gate, and keep manual decisions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.explain import explain_peaks
from hrlab.recovery.extraction import extract
from hrlab.recovery.interval import Interval, interval_table
from hrlab.recovery.polar import PolarSessions
from hrlab.recovery.series import with_faults
from hrlab.recovery.settings import RecoverySettings

if TYPE_CHECKING:
    from hrlab.recovery.store import Recoveries, Review, Store, pending, show

__all__ = [
    "Interval",
    "PolarSessions",
    "Recoveries",
    "RecoverySettings",
    "Review",
    "Store",
    "detect_recoveries",
    "explain_peaks",
    "extract",
    "interval_table",
    "pending",
    "show",
    "with_faults",
]


def __getattr__(name: str) -> Any:
    """The names that moved to `hrlab.review`, which imports this package."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("hrlab.recovery.store"), name)
