"""Get the decisions of a store that may not exist, without loading a database library for nothing."""

from pathlib import Path

from hrlab.review.decisions import Decisions
from hrlab.review.store.location import is_absent


def load_decisions(db: str | Path | None) -> Decisions:
    """The decisions in a review store.

    Args:
        db: A SQLite file or a PostgreSQL URL. Where there is no store there are no decisions, and none is made.

    Example:
        >>> load_decisions("hrlab.sqlite").amend(cleaned)
    """
    if not db or is_absent(db):
        return Decisions()
    from hrlab.review.store.loading import decisions_in  # these import SQLAlchemy
    from hrlab.review.store.store import NoStoreError, Store

    try:
        return decisions_in(Store(db, create=False))
    except NoStoreError:
        return Decisions()
