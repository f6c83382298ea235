"""Record, list and undo manual decisions."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import sqlalchemy as sa

from hrlab.errors import HrlabError
from hrlab.recovery.decisions import FLAGS_CLEARED, FORCE_PASS, FORCE_REJECT, SHIFT
from hrlab.recovery.interval import AUDIT_FLAGS, REJECTED
from hrlab.recovery.session import named
from hrlab.review.decisions import Stored
from hrlab.review.store import recordings
from hrlab.review.store.ledger import (
    StoredDecision,
    action_in,
    in_utc,
    place_of,
    read_decisions,
    recovery_tables,
)
from hrlab.review.store.store import Store

STATUSES = ("reviewed", "pending", "needs_reprocess")
CHANGES_RESULTS = (SHIFT, FORCE_PASS, FORCE_REJECT, FLAGS_CLEARED)


def find_session(connection: sa.Connection, sessions: sa.Table, wanted: str) -> sa.Row:
    """The one session that has this key or this file name."""
    rows = connection.execute(sessions.select().order_by(sessions.c.id)).all()
    files = named(wanted, (row.file for row in rows))
    found = [row for row in rows if row.session_key == wanted] or [row for row in rows if row.file in files]
    if not found:
        raise HrlabError(f"no session {wanted!r} is stored; `hrlab review pending` lists files and keys")
    if len(found) > 1:
        choices = ", ".join(f"{row.session_key} ({row.athlete}: {row.file})" for row in found[:5])
        raise HrlabError(f"{wanted!r} names {len(found)} sessions; give a key: {choices}")
    return found[0]


class Review:
    """Decisions on a store's intervals, which take effect at the next extraction.

    `session` is a key or a file name, and `interval` is an `interval_order` of the latest extraction.
    Each method returns a line that says what it did.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._tables = store, store.tables

    def shift(self, session: str, interval: int, shift_s: int, reason: str | None = None) -> str:
        """Start a recovery `shift_s` after its detected onset. This replaces any earlier shift."""
        with self._interval(session, interval) as (connection, owner, row):
            if not 0 <= row.detected_s + shift_s <= owner.elapsed_s:
                span = f"{-row.detected_s} to {owner.elapsed_s - row.detected_s}"
                raise HrlabError(f"shift_s={shift_s} leaves the session; choose from {span}")
            values = {"shift_seconds": shift_s, "reason": reason, "created_at": datetime.now(UTC)}
            connection.execute(self._tables.shifts.insert(), values | place_of(row))
            return (
                self._recorded(connection, owner, row, SHIFT) + f", to start at {row.detected_s + shift_s} s"
            )

    def force_pass(self, session: str, interval: int, reason: str) -> str:
        return self._override(session, interval, FORCE_PASS, reason)

    def force_reject(self, session: str, interval: int, reason: str) -> str:
        return self._override(session, interval, FORCE_REJECT, reason)

    def clear_flags(self, session: str, interval: int, reason: str | None = None) -> str:
        """Clear the flags that an interval has now. One that it gains later will show."""
        with self._interval(session, interval) as (connection, owner, row):
            if not set(row.quality_flags) - AUDIT_FLAGS:
                raise HrlabError(f"interval {interval} of {owner.file} has no flags to clear")
            return self._note(connection, owner, row, FLAGS_CLEARED, reason)

    def verify(self, session: str, interval: int, reason: str | None = None) -> str:
        """Record that an interval is right as it stands."""
        with self._interval(session, interval) as (connection, owner, row):
            action = "rejected_override" if row.quality_status == REJECTED else "accepted"
            action = "peak_shift_verified" if row.start_s != row.detected_s else action
            return self._note(connection, owner, row, action, reason)

    def mark(self, session: str, status: str = "reviewed") -> str:
        if status not in STATUSES:
            raise HrlabError(f"unknown status {status!r}; choose from {', '.join(STATUSES)}")
        with self._store.transaction() as connection:
            owner = find_session(connection, self._tables.sessions, session)
            self._set_status(connection, owner.id, status)
            return f"{owner.file} is marked {status}"

    def undo(self, session: str, interval: int | None = None, decision: str | None = None) -> str:
        """Take back the latest thing done to a session, or to one interval, or a decision by its name."""
        with self._store.transaction() as connection:
            owner = find_session(connection, self._tables.sessions, session)
            own: list[Stored | StoredDecision] = [
                stored
                for stored in read_decisions(connection, self._tables)
                if stored.session_id == owner.id
                and decision in (None, stored.decision.decision)
                and interval in (None, stored.row["interval_id"] and stored.row["interval_order"])
            ]
            if interval is None:
                others = recordings.read_about(self._store, [owner.session_key])
                own += [each for each in others if decision in (None, each.name)]
            last = max(own, key=lambda stored: stored.made_at, default=None)
            if interval is None and decision is None and _was_marked_after(owner, last):
                self._set_status(connection, owner.id, "pending")
                return f"{owner.file} is no longer marked reviewed"
            if last is None:
                raise HrlabError(f"no such decision on {owner.file}; `hrlab review show` lists them")
            return self.remove(last.name, owner.file)

    def remove(self, name: str, file: str) -> str:
        """Take back a decision of any kind by its name, such as span-3. `file` is only for the message."""
        kind, number = name.split("-")
        tables = recovery_tables(self._tables) | {
            "span": self._tables.spans,
            "workout": self._tables.workouts,
        }
        with self._store.transaction() as connection:
            row = connection.execute(tables[kind].select().filter_by(id=int(number))).mappings().one()
            action = row.get("action") or action_in(row)
            connection.execute(tables[kind].delete().filter_by(id=row["id"]))
            if action in CHANGES_RESULTS:
                self._set_status(connection, row["polar_session_id"], "needs_reprocess")
        return f"undid {name} ({action}) on {file}"

    @contextmanager
    def _interval(self, session: str, order: int) -> Iterator[tuple[sa.Connection, sa.Row, sa.Row]]:
        with self._store.transaction() as connection:
            owner = find_session(connection, self._tables.sessions, session)
            rows = connection.execute(
                self._tables.intervals.select().filter_by(polar_session_id=owner.id)
            ).all()
            row = next((row for row in rows if row.interval_order == order), None)
            if row is None:
                raise HrlabError(f"{owner.file} has no interval {order}; it has {len(rows)}, counted from 1")
            yield connection, owner, row

    def _override(self, session: str, interval: int, action: str, reason: str) -> str:
        if not (reason or "").strip():
            raise HrlabError(f'{action} needs a reason; add reason="..."')
        with self._interval(session, interval) as (connection, owner, row):
            was = {"original_status": row.quality_status, "original_reason": row.auto_reject_reason}
            values = {"override_action": action, "reason": reason, "created_at": datetime.now(UTC)}
            connection.execute(self._tables.overrides.insert(), values | was | place_of(row))
            return self._recorded(connection, owner, row, action)

    def _note(
        self, connection: sa.Connection, owner: sa.Row, row: sa.Row, action: str, notes: str | None
    ) -> str:
        values = {"review_action": action, "original_flags": row.quality_flags, "notes": notes}
        connection.execute(
            self._tables.reviews.insert(), values | {"reviewed_at": datetime.now(UTC)} | place_of(row)
        )
        return self._recorded(connection, owner, row, action)

    def _recorded(self, connection: sa.Connection, owner: sa.Row, row: sa.Row, action: str) -> str:
        if action in CHANGES_RESULTS:
            self._set_status(connection, owner.id, "needs_reprocess")
        return f"recorded {action} on interval {row.interval_order} of {owner.file}, at {row.start_s} s"

    def _set_status(self, connection: sa.Connection, session_id: int, status: str) -> None:
        values = {
            "hrr_qc_status": status,
            "hrr_qc_reviewed_at": datetime.now(UTC) if status == "reviewed" else None,
        }
        connection.execute(self._tables.sessions.update().filter_by(id=session_id), values)


def _was_marked_after(session: sa.Row, last: Stored | StoredDecision | None) -> bool:
    if session.hrr_qc_status != "reviewed" or session.hrr_qc_reviewed_at is None:
        return False
    return last is None or in_utc(session.hrr_qc_reviewed_at) > last.made_at
