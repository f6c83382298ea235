"""Record, list and undo decisions on the recoveries that a store holds."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import sqlalchemy as sa

from hrlab.errors import HrlabError
from hrlab.recovery.interval import AUDIT_FLAGS, FLAGGED, PASS, REJECTED
from hrlab.recovery.session import named
from hrlab.review.recording import RecordingId, StoredDecision
from hrlab.review.recoveries import FLAGS_CLEARED, FORCE_PASS, FORCE_REJECT, SHIFT, RecoveryDecision
from hrlab.review.store import ON_RECOVERIES, Store, in_utc, place_of

STATUSES = ("reviewed", "pending", "needs_reprocess")
CHANGES_RESULTS = (SHIFT, FORCE_PASS, FORCE_REJECT, FLAGS_CLEARED)
INTERVAL_COLUMNS = [
    "file", "interval_order", "start_s", "duration_s", "hrr60", "hrr120", "tau_seconds", "effort",
    "quality_status", "quality_flags", "auto_reject_reason",
]  # fmt: skip
RECOVERY_COLUMNS = ["file", "decision", "action", "peak_time_s", "shift_s", "reason", "state"]
DECISION_COLUMNS = ["decision", "action", "channel", "kind", "start_s", "end_s", "shift_s", "reason"]


def _session(store: Store, wanted: str) -> sa.Row:
    """The one session that has this key or this file name."""
    rows = store.rows(store.tables.sessions)
    files = named(wanted, (row.file for row in rows))
    found = [row for row in rows if row.session_key == wanted] or [row for row in rows if row.file in files]
    if not found:
        raise HrlabError(f"no session {wanted!r} is stored; `hrlab review pending` lists files and keys")
    if len(found) > 1:
        choices = ", ".join(f"{row.session_key} ({row.athlete}: {row.file})" for row in found[:5])
        raise HrlabError(f"{wanted!r} names {len(found)} sessions; give a key: {choices}")
    return found[0]


def _decisions_on(store: Store, session: sa.Row) -> list[Any]:
    """Those of every kind, oldest first."""
    found = store.read(RecordingId(session.session_key, session.athlete, session.file, None))
    return sorted((d for d in found if d.recording.key == session.session_key), key=lambda d: d.made_at)


class Review:
    """Decisions on a store's intervals, which take effect at the next extraction.

    `session` is a key or a file name, and `interval` is an `interval_order` of the latest extraction.
    Each method returns a line that says what it did.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._tables = store, store.tables

    def shift(self, session: str, interval: int, shift_s: int, reason: str | None = None) -> str:
        """Start a recovery `shift_s` after its detected onset. This replaces any earlier shift."""
        with self._store.transaction():
            owner, row = self._interval(session, interval)
            if not 0 <= row.detected_s + shift_s <= owner.elapsed_s:
                span = f"{-row.detected_s} to {owner.elapsed_s - row.detected_s}"
                raise HrlabError(f"shift_s={shift_s} leaves the session; choose from {span}")
            line = self._record(self._tables.shift, owner, row, SHIFT, reason, shift_seconds=shift_s)
            return f"{line}, to start at {row.detected_s + shift_s} s"

    def force_pass(self, session: str, interval: int, reason: str) -> str:
        """A recovery is sound, whatever its gates say."""
        return self._override(session, interval, FORCE_PASS, reason)

    def force_reject(self, session: str, interval: int, reason: str) -> str:
        """A recovery is not one, whatever its gates say."""
        return self._override(session, interval, FORCE_REJECT, reason)

    def clear_flags(self, session: str, interval: int, reason: str | None = None) -> str:
        """Clear the flags that an interval has now. One that it gains later will show."""
        with self._store.transaction():
            owner, row = self._interval(session, interval)
            if not set(row.quality_flags) - AUDIT_FLAGS:
                raise HrlabError(f"interval {interval} of {owner.file} has no flags to clear")
            return self._record(self._tables.review, owner, row, FLAGS_CLEARED, reason)

    def verify(self, session: str, interval: int, reason: str | None = None) -> str:
        """Record that an interval is right as it stands."""
        with self._store.transaction():
            owner, row = self._interval(session, interval)
            action = "rejected_override" if row.quality_status == REJECTED else "accepted"
            action = "peak_shift_verified" if row.start_s != row.detected_s else action
            return self._record(self._tables.review, owner, row, action, reason)

    def mark(self, session: str, status: str = "reviewed") -> str:
        """Set a session's status to reviewed, pending or needs_reprocess."""
        if status not in STATUSES:
            raise HrlabError(f"unknown status {status!r}; choose from {', '.join(STATUSES)}")
        with self._store.transaction():
            self._set_status((owner := _session(self._store, session)).id, status)
        return f"{owner.file} is marked {status}"

    def undo(self, session: str, interval: int | None = None, decision: str | None = None) -> str:
        """Take back the latest thing done to a session, or to one interval, or a decision by its name."""
        with self._store.transaction():
            owner = _session(self._store, session)
            own = [d for d in _decisions_on(self._store, owner) if decision in (None, d.name)]
            own = [d for d in own if interval in (None, getattr(d, "interval", None))]
            marked_at = owner.hrr_qc_status == "reviewed" and owner.hrr_qc_reviewed_at
            is_mark_last = marked_at and all(in_utc(marked_at) > each.made_at for each in own)
            if interval is None and decision is None and is_mark_last:
                self._set_status(owner.id, "pending")
                return f"{owner.file} is no longer marked reviewed"
            if not own:
                raise HrlabError(f"no such decision on {owner.file}; `hrlab review show` lists them")
            return self.remove(own[-1].name, owner.file)

    def remove(self, name: str, file: str) -> str:
        """Take back a decision of any kind by its name, such as span-3. `file` is only for the message."""
        table, row_id = self._store.row_of(name)
        with self._store.transaction() as connection:
            (row,) = self._store.rows(table, id=row_id)
            action = next((value for key, value in row._asdict().items() if key.endswith("action")), SHIFT)
            connection.execute(table.delete().filter_by(id=row_id))
            if action in CHANGES_RESULTS:
                self._set_status(row.polar_session_id, "needs_reprocess")
        return f"undid {name} ({action}) on {file}"

    def _interval(self, session: str, order: int) -> tuple[sa.Row, sa.Row]:
        owner = _session(self._store, session)
        rows = self._store.rows(self._tables.intervals, polar_session_id=owner.id)
        if not 1 <= order <= len(rows):
            raise HrlabError(f"{owner.file} has no interval {order}; it has {len(rows)}, counted from 1")
        return owner, rows[order - 1]

    def _override(self, session: str, interval: int, action: str, reason: str) -> str:
        if not (reason or "").strip():
            raise HrlabError(f'{action} needs a reason; add reason="..."')
        with self._store.transaction():
            return self._record(self._tables.override, *self._interval(session, interval), action, reason)

    def _record(
        self, table: sa.Table, owner: sa.Row, row: sa.Row, action: str, reason: str | None, **values: Any
    ) -> str:
        """Each of the three tables takes the columns that it has."""
        values |= place_of(row) | {"original_status": row.quality_status, "original_flags": row.quality_flags}
        values |= {"original_reason": row.auto_reject_reason, "reason": reason, "notes": reason}
        values |= dict.fromkeys(("override_action", "review_action"), action)
        values |= dict.fromkeys(("created_at", "reviewed_at"), datetime.now(UTC))
        self._store.write(table, {name: value for name, value in values.items() if name in table.c})
        if action in CHANGES_RESULTS:
            self._set_status(owner.id, "needs_reprocess")
        return f"recorded {action} on interval {row.interval_order} of {owner.file}, at {row.start_s} s"

    def _set_status(self, session_id: int, status: str) -> None:
        values = {"hrr_qc_reviewed_at": datetime.now(UTC) if status == "reviewed" else None}
        self._store.write(self._tables.sessions, values | {"hrr_qc_status": status}, session_id)


def _intervals(connection: sa.Connection, view: sa.Table, *conditions: Any) -> pd.DataFrame:
    query = view.select().where(*conditions).order_by(view.c.athlete, view.c.file, view.c.start_s)
    rows = [r._asdict() | {"quality_flags": "|".join(r.quality_flags)} for r in connection.execute(query)]
    return pd.DataFrame(rows, columns=INTERVAL_COLUMNS)


def _recovery_table(decisions: Iterable[RecoveryDecision]) -> pd.DataFrame:
    def state(decision: RecoveryDecision) -> str:
        verb = "applied to" if decision.applied_at else "recorded on"
        return f"{verb} interval {decision.interval}" if decision.interval else "unmatched"

    return pd.DataFrame([d.row() | {"state": state(d)} for d in decisions], columns=RECOVERY_COLUMNS)


def decision_table(decisions: Iterable[StoredDecision]) -> pd.DataFrame:
    """A table that suits decisions of every kind."""
    rows = [{"start_s": getattr(each, "peak_time_s", None)} | each.row() for each in decisions]
    seconds = dict.fromkeys(("start_s", "end_s", "shift_s"), "Int64")
    return pd.DataFrame(rows, columns=DECISION_COLUMNS).astype(seconds)


def pending(store: Store) -> dict[str, pd.DataFrame]:
    """Unreviewed sessions that have intervals, their undecided flagged intervals, and unmatched decisions."""
    view = store.tables.status
    unreviewed = view.c.hrr_qc_status != "reviewed"
    names = [view.c.athlete, view.c.file, view.c.session_key.label("session"), view.c.hrr_qc_status]
    counts = [sa.func.count().filter(view.c.quality_status == s).label(s) for s in (PASS, FLAGGED, REJECTED)]
    sessions = sa.select(*names, *counts).where(unreviewed).group_by(*names).order_by(*names)
    undecided = [view.c.override_action.is_(None), view.c.review_action.is_(None)]
    with store.transaction() as connection:
        unmatched = [each for each in store.read(kinds=ON_RECOVERIES) if not each.interval]
        return {
            "sessions": pd.read_sql(sessions, connection),
            "flagged": _intervals(connection, view, unreviewed, view.c.quality_status == FLAGGED, *undecided),
            "unmatched": _recovery_table(unmatched),
        }


def show(store: Store, session: str) -> dict[str, pd.DataFrame]:
    """One session's intervals and decisions."""
    view = store.tables.status
    with store.transaction() as connection:
        own = _decisions_on(store, owner := _session(store, session))
        tables = {"intervals": _intervals(connection, view, view.c.polar_session_id == owner.id)}
    tables["decisions"] = _recovery_table(each for each in own if isinstance(each, RecoveryDecision))
    others = [each for each in own if not isinstance(each, RecoveryDecision)]
    return tables | ({"other_decisions": decision_table(others)} if others else {})
