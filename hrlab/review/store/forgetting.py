"""Delete from the store: the sessions of files that are gone, or everything about one athlete."""

from collections.abc import Collection

import sqlalchemy as sa

from hrlab.errors import HrlabError
from hrlab.review.store.ledger import read_decisions, recovery_tables
from hrlab.review.store.store import Store
from hrlab.wording import quantity


def _delete_sessions(connection: sa.Connection, store: Store, ids: Collection[int]) -> None:
    tables = store.tables
    for session_id in ids:
        for table in (*recovery_tables(tables).values(), tables.intervals):
            connection.execute(table.delete().filter_by(polar_session_id=session_id))
        connection.execute(tables.sessions.delete().filter_by(id=session_id))


def drop_sessions(store: Store, keys: Collection[str]) -> None:
    """Delete the sessions with these keys, and their recoveries. One that a person has worked on is kept."""
    with store.transaction() as connection:
        decided = {each.session_id for each in read_decisions(connection, store.tables)}
        rows = connection.execute(store.tables.sessions.select()).all()
        gone = {row.id for row in rows if row.session_key in keys and row.hrr_qc_status != "reviewed"}
        _delete_sessions(connection, store, gone - decided)


def forget(store: Store, athlete: str) -> str:
    """Delete one athlete's sessions, recoveries and decisions for good. Returns a line that says what went."""
    tables = store.tables
    named = (tables.sessions, tables.spans, tables.workouts)
    with store.transaction() as connection:
        known = {
            name for table in named for name in connection.scalars(sa.select(table.c.athlete).distinct())
        }
        if athlete not in known:  # the command line reads 2024_05 and 007 as numbers, so the names are listed
            raise HrlabError(
                f"the store has no athlete {athlete!r}; it has {', '.join(sorted(known)) or 'none'}"
            )
        ids = set(connection.scalars(sa.select(tables.sessions.c.id).filter_by(athlete=athlete)))
        n_decisions = sum(each.session_id in ids for each in read_decisions(connection, tables))
        _delete_sessions(connection, store, ids)
        for table in (tables.spans, tables.workouts):
            n_decisions += connection.execute(table.delete().filter_by(athlete=athlete)).rowcount
    store.reclaim()
    deleted = f"{quantity(len(ids), 'session')} and {quantity(n_decisions, 'decision')}"
    return f"Deleted {deleted} of {athlete} from {store.name}."
