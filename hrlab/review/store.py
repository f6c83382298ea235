"""The database of people's decisions, and of the sessions and intervals that they refer to."""

import logging
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from hrlab.errors import HrlabError
from hrlab.outputs import plain
from hrlab.recovery.database import Database
from hrlab.recovery.session import RecoverySession
from hrlab.review.decisions import Decisions, WorkoutDecision
from hrlab.review.location import DEFAULT_FILE, beside
from hrlab.review.recording import RecordingId
from hrlab.review.recoveries import SHIFT, RecoveryDecision
from hrlab.review.spans import SpanDecision

OWN_SCHEMA = "hrlab"
WRITER_LOCK = int.from_bytes(b"hrlab")
VERSION_TABLE = "hrlab_alembic_version"  # a database's own alembic_version is someone else's
NAMES = (
    *("polar_sessions", "hr_recovery_intervals", "hrr_review_status", "peak_adjustments"),
    *("hrr_quality_overrides", "hrr_interval_reviews", "span_decisions", "workout_decisions"),
)
ON_RECOVERIES = ("shift", "override", "review")
KINDS = {"span": SpanDecision, "workout": WorkoutDecision, **dict.fromkeys(ON_RECOVERIES, RecoveryDecision)}
FIELDS = {  # of a decision, by the columns that have another name
    "override_action": "action", "review_action": "action", "notes": "reason", "shift_seconds": "shift_s",
    "original_flags": "flags", "polar_session_id": "session_id",
}  # fmt: skip
MeasureAgain = Callable[[RecoverySession, Sequence[RecoveryDecision]], RecoverySession]


class Tables(NamedTuple):
    """In the order of `NAMES`. A table of decisions has the word that begins their names, such as span-3."""

    sessions: sa.Table
    intervals: sa.Table
    status: sa.Table
    shift: sa.Table
    override: sa.Table
    review: sa.Table
    span: sa.Table
    workout: sa.Table


class NoStoreError(HrlabError):
    """Nothing has been stored there yet."""


def in_utc(time: datetime) -> datetime:
    """SQLite returns times without their zone."""
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def place_of(interval: sa.Row) -> dict[str, int]:
    """The columns that tie a decision to a stored interval."""
    return {
        "polar_session_id": interval.polar_session_id,
        "peak_time_s": interval.detected_s,
        "interval_id": interval.id,
        "interval_order": interval.interval_order,
    }


def _names(recording: RecordingId | RecoverySession) -> dict[str, Any]:
    start = recording.start and in_utc(recording.start)
    return {"athlete": recording.athlete, "file": recording.file, "start_time": start}


def _recording(row: sa.Row) -> RecordingId:
    return RecordingId(row.session_key, row.athlete, row.file, row.start_time and in_utc(row.start_time))


def _decision(kind: str, row: sa.Row) -> Any:
    own = {FIELDS.get(name, name): value for name, value in row._asdict().items()}
    own.setdefault("action", SHIFT)
    own["name"], own["made_at"] = f"{kind}-{row.id}", in_utc(own.get("created_at") or row.reviewed_at)
    own["recording"] = _recording(row)
    own["interval"] = own.get("interval_id") and row.interval_order
    known = {each.name: own[each.name] for each in fields(KINDS[kind]) if own.get(each.name) is not None}
    return KINDS[kind](**{name: tuple(v) if isinstance(v, list) else v for name, v in known.items()})


def _is_taken(database: Database) -> bool:
    """Whether someone else's tables have any of the store's names."""
    names = {name.lower() for name in database.table_names()}
    return VERSION_TABLE not in names and not names.isdisjoint(NAMES)


def _migrate(connection: sa.Connection) -> Tables:
    """Upgrade to the latest revision, and read the tables that result."""
    logging.getLogger("alembic").setLevel(logging.WARNING)  # before the import, which logs too
    from alembic import command, config, util

    setup = config.Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    setup.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    try:
        command.upgrade(setup, "head")
    except util.CommandError as error:
        raise HrlabError(f"a newer hrlab wrote this review store ({error}); upgrade hrlab") from None
    metadata = sa.MetaData()
    metadata.reflect(connection, only=NAMES, views=True)
    return Tables(*(metadata.tables[name] for name in NAMES))


class Store:
    """The review store in a SQLite file or at a PostgreSQL URL.

    Where its table names are taken, it leaves those tables alone and lives beside them: in the schema
    `hrlab`, or in the file NAME.hrlab.sqlite. `name` says where it is, without a password.
    """

    def __init__(self, location: str | Path = DEFAULT_FILE, create: bool = True) -> None:
        self._database, self._own_schema = Database(location), False
        self._thread = threading.local()  # holds the connection of an open transaction
        if not (file := self._database.file):
            with self._database.transaction() as connection:
                moved_earlier = sa.inspect(connection).has_table(VERSION_TABLE, OWN_SCHEMA)
            self._own_schema = moved_earlier or _is_taken(self._database)
        elif beside(file).exists() or _is_taken(self._database):
            self._database = Database(file := beside(file))
        self.name = self._database.name + (f" (schema {OWN_SCHEMA})" if self._own_schema else "")
        absent = NoStoreError(f"no review store at {self.name}; run `hrlab hrr` first, or name one with db=")
        if file and not file.exists():
            if not create:
                raise absent
            file.parent.mkdir(parents=True, exist_ok=True)
        with self.transaction() as connection:
            inspector = sa.inspect(connection)
            if not create and not inspector.has_table(VERSION_TABLE):
                raise absent
            if self._own_schema and not inspector.has_schema(OWN_SCHEMA):
                connection.execute(sa.schema.CreateSchema(OWN_SCHEMA))
            self.tables = _migrate(connection)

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

    def rows(self, table: sa.Table, **equal: Any) -> Sequence[sa.Row]:
        """The rows of one of `tables` that have these values, oldest first."""
        with self.transaction() as connection:
            return connection.execute(table.select().filter_by(**equal).order_by(table.c.id)).all()

    def write(self, table: sa.Table, values: dict[str, Any], row_id: int | None = None) -> int:
        """Insert a row, or change the one with `row_id`, and return its id. Debian 11's SQLite has no RETURNING."""
        statement = table.update().filter_by(id=row_id) if row_id else table.insert()
        with self.transaction() as connection:
            result = connection.execute(statement, values)
            return row_id or result.inserted_primary_key[0]  # type: ignore[index]

    def read(self, *about: RecordingId, kinds: Collection[str] = KINDS) -> list[Any]:
        """The decisions, oldest first within each kind. `about` keeps those with its keys or file names."""
        found, sessions = [], self.tables.sessions
        with self.transaction() as connection:
            for kind in kinds:
                query = (table := getattr(self.tables, kind)).select().order_by(table.c.id)
                if kind in ON_RECOVERIES:
                    self._pin_to_time(table)
                    names = sessions.c["session_key", "athlete", "file", "start_time"]
                    query = query.add_columns(*names).join(sessions)
                own, keys, files = query.selected_columns, [r.key for r in about], [r.file for r in about]
                query = query.where(own.session_key.in_(keys) | own.file.in_(files)) if about else query
                found += [_decision(kind, row) for row in connection.execute(query)]
        return found

    def _pin_to_time(self, table: sa.Table) -> None:
        """Give a row that was inserted in SQL, by an interval's id or order, the time of that interval."""
        for row in self.rows(table, peak_time_s=None):
            by_order = {"polar_session_id": row.polar_session_id, "interval_order": row.interval_order}
            wanted = {"id": row.interval_id} if row.interval_id else by_order
            for interval in self.rows(self.tables.intervals, **wanted):
                self.write(table, place_of(interval), row.id)

    def decisions(self, *about: RecordingId) -> Decisions:
        """What `read` gives, as the stages apply it."""
        return Decisions(self.read(*about), self.name)

    def add(self, decision: SpanDecision | WorkoutDecision) -> str:
        """Store a decision on a span or on a workout, and return its name."""
        table = getattr(self.tables, kind := "span" if isinstance(decision, SpanDecision) else "workout")
        values = {name: plain(v) for name, v in vars(decision).items() if name in table.c and v is not None}
        values |= {"session_key": decision.recording.key, "created_at": datetime.now(UTC)}
        return f"{kind}-{self.write(table, values | _names(decision.recording))}"

    def row_of(self, name: str) -> tuple[sa.Table, int]:
        """The table and the id of the decision that has this name."""
        kind, number = name.split("-")
        return getattr(self.tables, kind), int(number)

    def save_sessions(
        self, sessions: Sequence[RecoverySession], measure_again: MeasureAgain | None = None
    ) -> None:
        """Replace the intervals of `sessions`, after `measure_again` has applied any decision that one lacks.

        Decisions are read under the writer's lock, so one that was made during detection is not missed.
        """
        keys, intervals = {session.key for session in sessions}, self.tables.intervals
        with self.transaction() as connection:
            decisions = self.read(kinds=ON_RECOVERIES)
            for session in sessions:
                session_id, strangers = self._write_session(session, keys)
                own = [each for each in decisions if each.session_id == session_id]
                if measure_again and [each.name for each in own] != list(session.orders):
                    again = measure_again(session, own)
                    session.intervals, session.orders = again.intervals, again.orders
                    session.unmatched = again.unmatched
                session.unmatched += [d.unmatched_row() for d in decisions if d.session_id in strangers]
                place = {"polar_session_id": session_id}
                connection.execute(intervals.delete().filter_by(**place))
                if rows := [plain(vars(interval)) | place for interval in session.intervals]:
                    connection.execute(intervals.insert(), rows)
                for decision in (each for each in own if session.orders.get(each.name)):
                    table, row_id = self.row_of(decision.name)
                    (row,) = self.rows(intervals, **place, interval_order=session.orders[decision.name])
                    link = {"interval_id": row.id, "interval_order": row.interval_order}
                    self.write(table, link | {"applied_at": datetime.now(UTC)}, row_id)

    def _write_session(self, session: RecoverySession, keys: set[str]) -> tuple[int, set[int]]:
        """Its id, and if it is new the ids of other recordings that had its names and are not among `keys`."""
        table = self.tables.sessions
        rows = self.rows(table, session_key=session.key)
        named = () if rows else self.rows(table, athlete=session.athlete, file=session.file)
        named = [row for row in named if _recording(row).has_names_of(session)]
        namesakes = [row for row in named if row.session_key not in keys]
        rows = rows or [row for row in namesakes if session.start or self._shares_a_recovery(session, row)]
        is_reviewed = any((row.session_key, row.hrr_qc_status) == (session.key, "reviewed") for row in rows)
        session.qc_status = "reviewed" if is_reviewed else "pending"
        values = _names(session) | {
            "session_key": session.key,
            "sport_type": session.sport,
            "resting_hr": session.resting_hr,
            "elapsed_s": session.elapsed_s,
            "hrr_qc_status": session.qc_status,
            "extracted_at": datetime.now(UTC),
        }
        if rows:
            return self.write(table, values, rows[0].id), set()
        return self.write(table, values), {row.id for row in namesakes}

    def _shares_a_recovery(self, session: RecoverySession, row: sa.Row) -> bool:
        """With no start time, this tells an edited file from another recording of the same name."""
        peaks = {(i.start_s, i.hr_peak) for i in self.rows(self.tables.intervals, polar_session_id=row.id)}
        return any((interval.start_s, interval.hr_peak) in peaks for interval in session.intervals)

    def drop_sessions(self, keys: Collection[str]) -> None:
        """Delete the sessions with these keys, and their recoveries. One that a person has worked on is kept."""
        with self.transaction():
            decided = {each.session_id for each in self.read(kinds=ON_RECOVERIES)}
            for row in self.rows(self.tables.sessions):
                if row.session_key in keys and row.hrr_qc_status != "reviewed" and row.id not in decided:
                    self._delete_session(row.id)

    def forget(self, athletes: Collection[str], keys: Collection[str]) -> tuple[int, int]:
        """Delete all that has one of these athletes or keys, and count the sessions and the decisions."""
        with self.transaction() as connection:
            n_before, sessions = len(self.read()), self.rows(self.tables.sessions)
            theirs = [row for row in sessions if row.athlete in athletes or row.session_key in keys]
            for row in theirs:
                self._delete_session(row.id)
            for table in (self.tables.span, self.tables.workout):
                is_theirs = table.c.athlete.in_(athletes) | table.c.session_key.in_(keys)
                connection.execute(table.delete().where(is_theirs))
            return len(theirs), n_before - len(self.read())

    def _delete_session(self, session_id: int) -> None:
        with self.transaction() as connection:
            for name in (*ON_RECOVERIES, "intervals"):
                connection.execute(getattr(self.tables, name).delete().filter_by(polar_session_id=session_id))
            connection.execute(self.tables.sessions.delete().filter_by(id=session_id))

    def reclaim(self) -> None:
        """Overwrite what has been deleted, which a SQLite file would otherwise keep in its free pages."""
        if self._database.file:
            with self._database.transaction() as connection:
                connection.exec_driver_sql("VACUUM")


def load_decisions(db: str | Path | None) -> Decisions:
    """The decisions in a review store.

    Args:
        db: A SQLite file or a PostgreSQL URL. Where there is no store there are no decisions, and none is made.

    Example:
        >>> load_decisions("hrlab.sqlite").amend(cleaned)
    """
    try:
        return Store(db, create=False).decisions() if db else Decisions()
    except NoStoreError:
        return Decisions()
