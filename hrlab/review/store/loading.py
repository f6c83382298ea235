"""Read a store's decisions of every kind into memory."""

from hrlab.review.decisions import Decisions, RecoveryDecision
from hrlab.review.recording import Recording
from hrlab.review.store import recordings
from hrlab.review.store.ledger import in_utc, read_decisions
from hrlab.review.store.store import Store


def _on_recoveries(store: Store) -> list[RecoveryDecision]:
    sessions = store.tables.sessions
    with store.transaction() as connection:
        found = read_decisions(connection, store.tables)
        rows = connection.execute(sessions.select().where(sessions.c.id.in_({d.session_id for d in found})))
        made_on = {
            row.id: Recording(
                row.session_key, row.athlete, row.file, row.start_time and in_utc(row.start_time)
            )
            for row in rows
        }
    return [
        RecoveryDecision(made_on[each.session_id], each.decision, each.made_at)
        for each in found
        if each.session_id in made_on
    ]


def decisions_in(store: Store, *about: Recording) -> Decisions:
    """Every decision in `store`. With `about`, the spans and verdicts of other recordings are not read."""
    with store.transaction():
        keys, files = [each.key for each in about], [each.file for each in about]
        stored = recordings.read_about(store, keys, files) if about else recordings.read_all(store)
        return Decisions([*stored, *_on_recoveries(store)], store.name)
