"""Heart-rate recovery: find peaks, place their onsets, measure and gate."""

from importlib import import_module
from typing import Any

from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.interval import Interval, interval_table
from hrlab.recovery.series import with_faults
from hrlab.recovery.settings import RecoverySettings
from hrlab.recovery.wording import explain_peaks

__all__ = [
    "Interval", "PolarSessions", "RecoverySettings", "detect_recoveries", "explain_peaks", "interval_table",
    "with_faults",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "PolarSessions":  # imports SQLAlchemy, which most jobs never need
        return import_module("hrlab.recovery.database").PolarSessions
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
