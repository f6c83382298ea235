"""Heart-rate recovery: find peaks, anchor, measure, gate, and keep manual decisions."""

from hrlab.recovery.detect import detect_recoveries
from hrlab.recovery.explain import explain_peaks
from hrlab.recovery.extraction import extract
from hrlab.recovery.interval import Interval, interval_table
from hrlab.recovery.polar import PolarSessions
from hrlab.recovery.series import with_faults
from hrlab.recovery.settings import RecoverySettings
from hrlab.recovery.store.listing import pending, show
from hrlab.recovery.store.review import Review
from hrlab.recovery.store.store import Store
from hrlab.recovery.transform import Recoveries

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
