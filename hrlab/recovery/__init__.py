"""Heart-rate recovery: find peaks, anchor, measure, gate, and keep manual decisions."""

from importlib import import_module
from typing import Any

from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.explain import explain_peaks
from hrlab.recovery.extraction import extract
from hrlab.recovery.interval import Interval, interval_table
from hrlab.recovery.series import with_faults
from hrlab.recovery.settings import RecoverySettings

__all__ = [
    "Interval",
    "PolarSessions",
    "RecoverySettings",
    "detect_recoveries",
    "explain_peaks",
    "extract",
    "interval_table",
    "with_faults",
]


def __getattr__(name: str) -> Any:
    if name == "PolarSessions":  # imports SQLAlchemy, which most jobs never need
        return import_module("hrlab.recovery.polar").PolarSessions
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
