"""Replace the stored intervals of some sessions, in one transaction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from hrlab.outputs import plain
from hrlab.recovery.decisions import Decision
from hrlab.recovery.session import Session
from hrlab.review.store.ledger import StoredDecision, in_utc, read_decisions
from hrlab.review.store.schema import Tables, inserted_id

MeasureAgain = Callable[[Session, Sequence[Decision]], Session]  # the session, with these decisions applied


def _names(session: Session) -> dict[str, object]:
    start = in_utc(session.start) if session.start else None
    return {"athlete": session.athlete, "file": session.file, "start_time": start}


@dataclass
class _Writer:
    connection: sa.Connection
    tables: Tables
    keys: set[str]  # of every session in this extraction
    decisions: list[StoredDecision]

    def save(self, session: Session, measure_again: MeasureAgain | None) -> None:
        row, strangers = self._earlier_rows(session)
        session_id = self._write_session(session, row)
        own = [stored for stored in self.decisions if stored.session_id == session_id]
        decisions = [stored.decision for stored in own]
        if measure_again and decisions != list(session.orders):
            again = measure_again(session, decisions)
            session.intervals, session.orders, session.unmatched = (
                again.intervals,
                again.orders,
                again.unmatched,
            )
        session.unmatched += [stored.decision for stored in self.decisions if stored.session_id in strangers]
        self._replace_intervals(session, session_id)
        for stored in own:
            if order := session.orders.get(stored.decision):
                self._link(stored, order)

    def _earlier_rows(self, session: Session) -> tuple[sa.Row | None, set[int]]:
        """The row of this recording, and the ids of any others that had its name when it is new."""
        query = self.tables.sessions.select()
        if row := self.connection.execute(query.filter_by(session_key=session.key)).first():
            return row, set()
        namesakes = self.connection.execute(query.filter_by(**_names(session))).all()
        namesakes = [row for row in namesakes if row.session_key not in self.keys]
        for row in namesakes:
            if session.start or self._shares_a_recovery(session, row):
                return row, set()
        return None, {row.id for row in namesakes}

    def _shares_a_recovery(self, session: Session, row: sa.Row) -> bool:
        """With no start time, this tells an edited file from another recording of the same name."""
        stored = self.connection.execute(self.tables.intervals.select().filter_by(polar_session_id=row.id))
        peaks = {(interval.start_s, interval.hr_peak) for interval in stored}
        return any((interval.start_s, interval.hr_peak) in peaks for interval in session.intervals)

    def _write_session(self, session: Session, row: sa.Row | None) -> int:
        reviewed = row is not None and row.hrr_qc_status == "reviewed" and row.session_key == session.key
        session.qc_status = "reviewed" if reviewed else "pending"
        values = _names(session) | {
            "session_key": session.key,
            "sport_type": session.sport,
            "resting_hr": session.resting_hr,
            "elapsed_s": session.elapsed_s,
            "hrr_qc_status": session.qc_status,
            "extracted_at": datetime.now(UTC),
        }
        table = self.tables.sessions
        if row is None:
            return inserted_id(self.connection.execute(table.insert(), values))
        self.connection.execute(table.update().filter_by(id=row.id), values)
        return row.id

    def _replace_intervals(self, session: Session, session_id: int) -> None:
        self.connection.execute(self.tables.intervals.delete().filter_by(polar_session_id=session_id))
        rows = [plain(vars(interval)) | {"polar_session_id": session_id} for interval in session.intervals]
        if rows:
            self.connection.execute(self.tables.intervals.insert(), rows)

    def _link(self, stored: StoredDecision, order: int) -> None:
        place = {"polar_session_id": stored.session_id, "interval_order": order}
        interval_id = sa.select(self.tables.intervals.c.id).filter_by(**place).scalar_subquery()
        update = stored.table.update().where(stored.this_row)
        self.connection.execute(update.values(**place, interval_id=interval_id, applied_at=datetime.now(UTC)))


def save_sessions(
    connection: sa.Connection, tables: Tables, sessions: Sequence[Session], measure_again: MeasureAgain | None
) -> None:
    """Write `sessions`, and tie each stored decision to its new interval."""
    writer = _Writer(
        connection, tables, {session.key for session in sessions}, read_decisions(connection, tables)
    )
    for session in sessions:
        writer.save(session, measure_again)
