"""The three tables of decisions, read as one list."""

from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from hrlab.recovery.decisions import SHIFT, Decision
from hrlab.review.store.schema import Tables


@dataclass(frozen=True)
class StoredDecision:
    """A decision on a recovery, with its row in the store."""

    decision: Decision
    table: sa.Table
    row: sa.RowMapping
    made_at: datetime

    @property
    def name(self) -> str:
        return self.decision.decision

    @property
    def session_id(self) -> int:
        return self.row["polar_session_id"]

    @property
    def this_row(self) -> sa.ColumnElement[bool]:
        return self.table.c.id == self.row["id"]


def in_utc(time: datetime) -> datetime:
    """SQLite returns times without their zone."""
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def action_in(row: sa.RowMapping) -> str:
    """The action of a row from any of the three tables."""
    return row.get("override_action") or row.get("review_action") or SHIFT


def _stored(kind: str, table: sa.Table, row: sa.RowMapping) -> StoredDecision:
    decision = Decision(
        decision=f"{kind}-{row['id']}",
        action=action_in(row),
        peak_time_s=row["peak_time_s"],
        shift_s=row.get("shift_seconds", 0),
        reason=row.get("reason") or row.get("notes"),
        flags=tuple(row.get("original_flags") or ()),
    )
    return StoredDecision(decision, table, row, in_utc(row.get("created_at") or row["reviewed_at"]))


def _pin_to_time(connection: sa.Connection, table: sa.Table, intervals: sa.Table) -> None:
    """Give a row that was inserted in SQL, by an interval's id or order, the time of that interval."""
    for row in connection.execute(table.select().where(table.c.peak_time_s.is_(None))).all():
        by_order = {"polar_session_id": row.polar_session_id, "interval_order": row.interval_order}
        wanted = {"id": row.interval_id} if row.interval_id else by_order
        if found := connection.execute(intervals.select().filter_by(**wanted)).first():
            connection.execute(table.update().filter_by(id=row.id).values(**place_of(found)))


def place_of(interval: sa.Row) -> dict[str, int]:
    """The columns that tie a decision to a stored interval."""
    return {
        "polar_session_id": interval.polar_session_id,
        "peak_time_s": interval.detected_s,
        "interval_id": interval.id,
        "interval_order": interval.interval_order,
    }


def recovery_tables(tables: Tables) -> dict[str, sa.Table]:
    """The tables of decisions on recoveries, by the word that begins their decisions' names."""
    return {"shift": tables.shifts, "override": tables.overrides, "review": tables.reviews}


def read_decisions(
    connection: sa.Connection, tables: Tables, session_id: int | None = None
) -> list[StoredDecision]:
    """Every decision, or one session's, oldest first within its table."""
    found = []
    for kind, table in recovery_tables(tables).items():
        _pin_to_time(connection, table, tables.intervals)
        own = sa.true() if session_id is None else table.c.polar_session_id == session_id
        rows = connection.execute(table.select().where(own).order_by(table.c.id)).mappings()
        found += [_stored(kind, table, row) for row in rows]
    return found
