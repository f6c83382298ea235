"""Bring a store's schema up to date, and give its tables names."""

import logging
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from hrlab.errors import HrlabError

VERSION_TABLE = "hrlab_alembic_version"  # a database's own alembic_version is someone else's
NAMES = (
    "polar_sessions",
    "hr_recovery_intervals",
    "peak_adjustments",
    "hrr_quality_overrides",
    "hrr_interval_reviews",
    "hrr_review_status",
    "span_decisions",
    "workout_decisions",
)


@dataclass(frozen=True)
class Tables:
    """In the order of `NAMES`."""

    sessions: sa.Table
    intervals: sa.Table
    shifts: sa.Table
    overrides: sa.Table
    reviews: sa.Table
    status: sa.Table
    spans: sa.Table
    workouts: sa.Table


def migrate(connection: sa.Connection) -> Tables:
    """Upgrade to the latest revision, and read the tables that result."""
    logging.getLogger("alembic").setLevel(logging.WARNING)  # before the import, which logs too
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise HrlabError(f"a newer hrlab wrote this review store ({error}); upgrade hrlab") from None
    metadata = sa.MetaData()
    metadata.reflect(connection, only=NAMES, views=True)
    return Tables(*(metadata.tables[name] for name in NAMES))


def inserted_id(result: sa.CursorResult) -> int:
    """The id of the row that an INSERT added. RETURNING would need SQLite 3.35, which Debian 11 lacks."""
    return int(result.inserted_primary_key[0])  # type: ignore[index]
