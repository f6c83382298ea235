"""The two tables of decisions on a recording itself: on its spans, and on the whole workout."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from hrlab.outputs import plain
from hrlab.review.decisions import Stored, WorkoutDecision
from hrlab.review.recording import Recording
from hrlab.review.spans import SpanDecision
from hrlab.review.store.ledger import in_utc
from hrlab.review.store.schema import inserted_id
from hrlab.review.store.store import Store

KINDS: dict[str, type[Stored]] = {"span": SpanDecision, "workout": WorkoutDecision}


def _table(store: Store, kind: str) -> sa.Table:
    return store.tables.spans if kind == "span" else store.tables.workouts


def _decision(kind: str, row: dict[str, Any]) -> Stored:
    start = row["start_time"] and in_utc(row["start_time"])
    recording = Recording(row["session_key"], row["athlete"], row["file"], start)
    own = {field.name: row[field.name] for field in fields(KINDS[kind]) if row.get(field.name) is not None}
    own |= {name: tuple(own[name]) for name in ("hr", "hr_sd") if name in own}
    return KINDS[kind](
        name=f"{kind}-{row['id']}", recording=recording, made_at=in_utc(row["created_at"]), **own
    )


def _read(store: Store, condition: Callable[[sa.Table], sa.ColumnElement[bool]]) -> list[Stored]:
    tables = {kind: _table(store, kind) for kind in KINDS}
    with store.transaction() as connection:
        return [
            _decision(kind, dict(row))
            for kind, table in tables.items()
            for row in connection.execute(table.select().where(condition(table)).order_by("id")).mappings()
        ]


def read_all(store: Store) -> list[Stored]:
    """Every decision, oldest first within its table."""
    return _read(store, lambda table: sa.true())


def read_about(store: Store, keys: Sequence[str], files: Sequence[str] = ()) -> list[Stored]:
    """Those on the recordings with these keys, or on any under these file names."""
    return _read(store, lambda table: table.c.session_key.in_(keys) | table.c.file.in_(files))


def add(store: Store, decision: Stored) -> Stored:
    """Store `decision`, and return it with its name."""
    kind, recording = "span" if isinstance(decision, SpanDecision) else "workout", decision.recording
    table, now = _table(store, kind), datetime.now(UTC)
    values = {
        name: plain(value) for name, value in vars(decision).items() if name in table.c and value is not None
    }
    values |= {"session_key": recording.key, "athlete": recording.athlete, "file": recording.file}
    values |= {"start_time": recording.start, "created_at": now}
    with store.transaction() as connection:
        number = inserted_id(connection.execute(table.insert(), values))
    return replace(decision, name=f"{kind}-{number}", made_at=now)
