"""Reach SQLite by its path or PostgreSQL by its URL, with errors that never hold a password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

import sqlalchemy as sa

from hrlab.errors import HrlabError

USAGE = "give a SQLite file or postgresql://USER:PASSWORD@HOST/NAME, with any @ in the password as %40"
LOCK_WAIT_S = 120
CONNECT_WAIT_S = "15"


def parse_url(location: str | Path) -> sa.URL:
    """The URL of a SQLite file or a PostgreSQL database."""
    text = str(location)
    if not re.search(r"^[\w+]{2,}:/|://|password=", text):
        return sa.URL.create("sqlite", database=str(Path(text).expanduser().resolve()))
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise HrlabError(f"the database URL cannot be read; {USAGE}") from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database:
        return parse_url(url.database)
    if backend not in ("postgres", "postgresql") or "@" in f"{url.host}{url.database}":
        raise HrlabError(f"the database URL is not supported; {USAGE}")
    return url.set(drivername="postgresql+psycopg", query={"connect_timeout": CONNECT_WAIT_S, **url.query})


def sqlite_uri(file: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows network path stays part of the path."""
    return re.sub(r"^file://(?!/)", "file:////", file.as_uri())


class Database:
    """`name` is safe to print. `file` is the path of a SQLite database, and None for PostgreSQL."""

    def __init__(self, location: str | Path, read_only: bool = False) -> None:
        url = parse_url(location)
        self.file = Path(str(url.database)) if url.drivername == "sqlite" else None
        if self.file:
            self.name = str(self.file)
            query = {"uri": "true", "mode": "ro" if read_only else "rwc", "timeout": str(LOCK_WAIT_S)}
            url = url.set(database=sqlite_uri(self.file), query=query)
        else:
            self.name = url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)
        try:
            self._engine = sa.create_engine(url, poolclass=sa.NullPool)
        except ImportError:
            raise HrlabError("PostgreSQL needs its driver; run pip install 'psycopg[binary]'") from None
        if read_only and not self.file:
            self._engine.update_execution_options(postgresql_readonly=True)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise HrlabError(f"cannot use the database {self.name}: {cause}") from None

    def table_names(self) -> set[str]:
        """Tables and views. A SQLite file that does not exist has none, and is not created."""
        if self.file and not self.file.exists():
            return set()
        with self.transaction() as connection:
            inspector = sa.inspect(connection)
            return {*inspector.get_view_names(), *inspector.get_table_names()}
