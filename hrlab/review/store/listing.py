"""What a store holds, as tables."""

from typing import Any

import pandas as pd
import sqlalchemy as sa

from hrlab.recovery.interval import FLAGGED, PASS, REJECTED
from hrlab.review.store.ledger import StoredDecision, read_decisions
from hrlab.review.store.recordings import read_about
from hrlab.review.store.review import find_session
from hrlab.review.store.store import Store

INTERVAL_COLUMNS = [
    "file", "interval_order", "start_s", "duration_s", "hrr60", "hrr120", "tau_seconds", "effort",
    "quality_status", "quality_flags", "auto_reject_reason",
]  # fmt: skip
DECISION_COLUMNS = ["file", "decision", "action", "peak_time_s", "shift_s", "reason", "state"]
OTHER_COLUMNS = ["decision", "action", "channel", "kind", "start_s", "end_s", "shift_s", "reason"]


def _intervals(
    connection: sa.Connection, view: sa.Table, *conditions: sa.ColumnElement[bool]
) -> pd.DataFrame:
    query = view.select().where(*conditions).order_by(view.c.athlete, view.c.file, view.c.start_s)
    rows = [
        {**row, "quality_flags": "|".join(row["quality_flags"])}
        for row in connection.execute(query).mappings()
    ]
    return pd.DataFrame(rows, columns=INTERVAL_COLUMNS)


def _state(stored: StoredDecision) -> str:
    if stored.row["interval_id"] is None:
        return "unmatched"
    verb = "applied to" if stored.row["applied_at"] else "recorded on"
    return f"{verb} interval {stored.row['interval_order']}"


def _decisions(connection: sa.Connection, store: Store, found: list[StoredDecision]) -> pd.DataFrame:
    files = {row.id: row.file for row in connection.execute(store.tables.sessions.select())}
    rows = [
        vars(each.decision) | {"file": files.get(each.session_id), "state": _state(each)} for each in found
    ]
    return pd.DataFrame(rows, columns=DECISION_COLUMNS)


def pending(store: Store) -> dict[str, pd.DataFrame]:
    """Unreviewed sessions that have intervals, their undecided flagged intervals, and unmatched decisions."""
    view = store.tables.status
    unreviewed = view.c.hrr_qc_status != "reviewed"
    names = [view.c.athlete, view.c.file, view.c.session_key.label("session"), view.c.hrr_qc_status]
    counts = [sa.func.count().filter(view.c.quality_status == s).label(s) for s in (PASS, FLAGGED, REJECTED)]
    undecided = [view.c.override_action.is_(None), view.c.review_action.is_(None)]
    with store.transaction() as connection:
        unmatched = [each for each in read_decisions(connection, store.tables) if not each.row["interval_id"]]
        sessions = sa.select(*names, *counts).where(unreviewed).group_by(*names).order_by(*names)
        return {
            "sessions": pd.read_sql(sessions, connection),
            "flagged": _intervals(connection, view, unreviewed, view.c.quality_status == FLAGGED, *undecided),
            "unmatched": _decisions(connection, store, unmatched),
        }


def show(store: Store, session: str) -> dict[str, pd.DataFrame]:
    """One session's intervals and decisions."""
    view = store.tables.status
    with store.transaction() as connection:
        owner = find_session(connection, store.tables.sessions, session)
        session_id, others = owner.id, read_about(store, [owner.session_key])
        own = read_decisions(connection, store.tables, session_id)
        return {
            "intervals": _intervals(connection, view, view.c.polar_session_id == session_id),
            "decisions": _decisions(connection, store, sorted(own, key=lambda each: each.made_at)),
        } | (
            {"other_decisions": decision_table([vars(each) | {"decision": each.name} for each in others])}
            if others
            else {}
        )


def decision_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A table that suits decisions of every kind."""
    return pd.DataFrame(rows, columns=OTHER_COLUMNS).astype(
        dict.fromkeys(("start_s", "end_s", "shift_s"), "Int64")
    )
