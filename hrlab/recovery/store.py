"""Moved to `hrlab.review`."""

from hrlab.review.store.listing import pending, show
from hrlab.review.store.review import Review
from hrlab.review.store.store import Store
from hrlab.review.transform import Recoveries

__all__ = ["Recoveries", "Review", "Store", "pending", "show"]
