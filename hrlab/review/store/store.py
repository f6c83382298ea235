"""Open the store, and let one writer at a time into it."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from hrlab.errors import HrlabError
from hrlab.recovery.database import Database
from hrlab.recovery.session import Session
from hrlab.review.store.location import DEFAULT_FILE, beside
from hrlab.review.store.save import MeasureAgain, save_sessions
from hrlab.review.store.schema import NAMES, VERSION_TABLE, migrate

OWN_SCHEMA = "hrlab"
WRITER_LOCK = int.from_bytes(b"hrlab")


class NoStoreError(HrlabError):
    """Nothing has been stored there yet."""


def _is_taken(database: Database) -> bool:
    """Whether someone else's tables have any of the store's names."""
    names = {name.lower() for name in database.table_names()}
    return VERSION_TABLE not in names and not names.isdisjoint(NAMES)


class Store:
    """The review store in a SQLite file or at a PostgreSQL URL.

    Where its table names are taken, it leaves those tables alone and lives beside them: in the schema
    `hrlab`, or in the file NAME.hrlab.sqlite. `name` says where it is, without a password.
    """

    def __init__(self, location: str | Path = DEFAULT_FILE, create: bool = True) -> None:
        self._database, self._own_schema = Database(location), False
        self._thread = threading.local()  # holds the connection of an open transaction
        if file := self._database.file:
            if beside(file).exists() or _is_taken(self._database):
                self._database = Database(beside(file))
        else:
            with self._database.transaction() as connection:
                moved_earlier = sa.inspect(connection).has_table(VERSION_TABLE, OWN_SCHEMA)
            self._own_schema = moved_earlier or _is_taken(self._database)
        self.name = self._database.name + (f" (schema {OWN_SCHEMA})" if self._own_schema else "")
        self._prepare(create)

    def _prepare(self, create: bool) -> None:
        absent = NoStoreError(f"no review store at {self.name}; run `hrlab hrr` first, or name one with db=")
        if (file := self._database.file) and not file.exists():
            if not create:
                raise absent
            file.parent.mkdir(parents=True, exist_ok=True)
        with self.transaction() as connection:
            inspector = sa.inspect(connection)
            if not create and not inspector.has_table(VERSION_TABLE):
                raise absent
            if self._own_schema and not inspector.has_schema(OWN_SCHEMA):
                connection.execute(sa.schema.CreateSchema(OWN_SCHEMA))
            self.tables = migrate(connection)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """All of the block is stored, or none of it. Other writers wait until it ends.

        One that is opened within another is part of it.
        """
        if connection := getattr(self._thread, "connection", None):
            yield connection
            return
        with self._database.transaction() as connection:
            if self._database.file:
                connection.exec_driver_sql("PRAGMA foreign_keys = ON")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(WRITER_LOCK)))
                if self._own_schema:
                    connection.exec_driver_sql(f"SET LOCAL search_path TO {OWN_SCHEMA}")
            self._thread.connection = connection
            try:
                yield connection
            finally:
                self._thread.connection = None

    def save_sessions(self, sessions: Sequence[Session], measure_again: MeasureAgain | None = None) -> None:
        """Replace the intervals of `sessions`, after `measure_again` has applied any decision that one lacks.

        Decisions are read under the writer's lock, so one that was made during detection is not missed.
        """
        with self.transaction() as connection:
            save_sessions(connection, self.tables, sessions, measure_again)

    def reclaim(self) -> None:
        """Overwrite what has been deleted, which a SQLite file would otherwise keep in its free pages."""
        if self._database.file:
            with self._database.transaction() as connection:
                connection.exec_driver_sql("VACUUM")
