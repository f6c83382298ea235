"""Several devices on one workout: which recordings are one session, how to combine them, and how well they agree."""

from hrlab.devices.combination import is_combined, source_columns

__all__ = ["is_combined", "source_columns"]
