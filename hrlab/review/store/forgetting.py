"""Delete from the store: the sessions of files that are gone, or everything about one athlete."""

from collections.abc import Collection

import sqlalchemy as sa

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


def athletes_in(store: Store) -> set[str]:
    """The names under which the store has a session or a decision."""
    return {name for _, name in _recordings(store)}


def _recordings(store: Store) -> set[tuple[str, str]]:
    tables = (store.tables.sessions, store.tables.spans, store.tables.workouts)
    with store.transaction() as connection:
        return {
            tuple(row) for t in tables for row in connection.execute(sa.select(t.c.session_key, t.c.athlete))
        }


def forget_athlete(store: Store, athlete: str, present: Collection[tuple[str, str]]) -> tuple[set[str], str]:
    """Delete one athlete's sessions, recoveries and decisions for good, under their earlier names too.

    Args:
        store: The review store.
        athlete: Their present name.
        present: The key and the athlete of recordings as they are named now.

    Returns:
        Their names, and a line that says what was deleted, which is empty if nothing was.
    """
    tables = store.tables
    with store.transaction() as connection:
        sessions = connection.execute(tables.sessions.select()).all()
        stored, now = _recordings(store), {*present, *((row.session_key, row.athlete) for row in sessions)}
        keys = {key for key, name in stored | now if name == athlete}
        # A name that is still in use, or that someone else's recordings had too, is not theirs alone.
        others = {key for key, _ in now} - keys
        shared = {name for _, name in present} | {name for key, name in stored if key in others}
        names = {athlete} | ({name for key, name in stored if key in keys} - shared)
        keys -= {key for key, name in present if name not in names}
        ids = {row.id for row in sessions if row.athlete in names or row.session_key in keys}
        n_decisions = sum(each.session_id in ids for each in read_decisions(connection, tables))
        _delete_sessions(connection, store, ids)
        for table in (tables.spans, tables.workouts):
            is_theirs = table.c.athlete.in_(names) | table.c.session_key.in_(
                keys & {key for key, _ in stored}
            )
            n_decisions += connection.execute(table.delete().where(is_theirs)).rowcount
    store.reclaim()
    deleted = f"{quantity(len(ids), 'session')} and {quantity(n_decisions, 'decision')}"
    return names, f"Deleted {deleted} of {' and '.join(sorted(names))} from {store.name}." * bool(
        ids or n_decisions
    )
