"""Moved to `hrlab.review.store.store`."""

from hrlab.review.store.store import DEFAULT_FILE, Store

__all__ = ["DEFAULT_FILE", "Store"]
