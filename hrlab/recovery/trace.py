"""Moved to `hrlab.recovery.series`."""

from hrlab.recovery.series import Series as Trace

__all__ = ["Trace"]
