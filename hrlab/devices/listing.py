"""Note the sessions in a cohort's entries, so that each counts once, and say what was found."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from hrlab.devices.combination import Combined
from hrlab.devices.relations import COPY, DOUBTFUL, SAME, SEPARATE
from hrlab.devices.sessions import Session
from hrlab.wording import quantity
from hrlab.workouts import Entry
from hrlab.workouts.workout import Identity

if TYPE_CHECKING:
    import pandas as pd

COUNTS, SECOND_DEVICE, COMBINED = "counts", "second device", "combined"
COLUMNS = (
    "session",
    "athlete",
    "file",
    "status",
    "shift_s",
    "aligned_by",
    "evidence",
    "mean_hr",
    "mean_power",
    "used_for",
)


def _row(entry: Entry, status: str, shift_s: int, aligned_by: str, evidence: str) -> dict[str, Any]:
    about = {name: getattr(entry, name) for name in ("file", "workout_id", "mean_hr", "mean_power")}
    return about | {"status": status, "shift_s": shift_s, "aligned_by": aligned_by, "evidence": evidence}


def describe(entry: Entry, session: Session, status: str) -> None:
    """List the session's recordings in `entry.meta`. `status` is that of those which were aligned."""
    rows = [_row(session.main, status, 0, "", "")]
    for member in session.members:
        relation = member.relation
        own_status = status if relation.kind == SAME else relation.kind
        rows.append(
            _row(member.entry, own_status, session.shift_s(member), relation.basis, relation.evidence)
        )
    if status != COMBINED:
        rows = [
            row | {"status": COUNTS} if row["workout_id"] == session.counted.workout_id else row
            for row in rows
        ]
    entry.meta = entry.meta | {"session": rows}


def count_once(entries: Sequence[Entry], sessions: Sequence[Session]) -> None:
    """Set `duplicate_of` on all but one recording of each session, in place.

    A recording that is not a mere copy also gets `meta["second_device"]`. One that reading took for a copy, and
    that proves to be another person's, counts again.
    """
    originals: dict[str, str] = {}
    for session in sessions:
        main, counted = session.main, session.counted
        for other in (member.entry for member in session.of_kind(SEPARATE)):
            for entry, original in ((main, other), (other, main)):
                if entry.duplicate_of == original.workout_id:
                    entry.duplicate_of = None
        own = [main, *(member.entry for member in session.of_kind(SAME, DOUBTFUL, COPY))]
        copies = {member.entry.workout_id for member in session.of_kind(COPY)}
        if len(copies) < len(session.members):
            describe(main, session, SECOND_DEVICE)
        if counted.duplicate_of in {entry.workout_id for entry in own}:
            counted.duplicate_of = None
        for entry in (entry for entry in own if entry is not counted):
            entry.duplicate_of = originals[entry.workout_id] = counted.workout_id
            if entry.workout_id not in copies:
                entry.meta = entry.meta | {"second_device": True}
    for entry in entries if originals else ():
        entry.duplicate_of = originals.get(entry.duplicate_of or "", entry.duplicate_of)


def counted_as(recording: Identity) -> str:
    """The id of the workout that stands for the session of an entry or a workout, which may be its own."""
    original = getattr(recording, "duplicate_of", None) or recording.meta.get("duplicate_of")
    return original or recording.workout_id


def other_recordings(entries: Iterable[Any]) -> dict[str, list[Any]]:
    """By workout id, the other entries of its session, and those that it was combined from."""
    sessions = defaultdict(list)
    for entry in entries:
        sessions[counted_as(entry)].append(entry)
    others: dict[str, list[Any]] = {}
    for own in sessions.values():
        combined = [each.cached for each in own if isinstance(getattr(each, "cached", None), Combined)]
        parts = [part for each in combined for part in each.layout.entries]
        others |= {entry.workout_id: [e for e in (*own, *parts) if e is not entry] for entry in own}
    return others


def once_a_session(table: "pd.DataFrame") -> "pd.DataFrame":
    """The rows of a table of workouts, without those that are a `duplicate_of` another."""
    return table[table["duplicate_of"].isna()] if "duplicate_of" in table else table


def _used_for(entry: Entry, workout_id: str) -> str:
    """The channels of the combined `entry` that have any second from this recording."""
    return " ".join(
        channel
        for channel, spans in entry.meta.get("sources", {}).items()
        if any(name == workout_id or name.startswith(f"{workout_id}.hr_") for _, _, name in spans)
    )


def session_rows(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """The rows of the table of sessions, with the keys of COLUMNS."""
    return [
        row
        | {
            "session": entry.workout_id,
            "athlete": entry.athlete,
            "used_for": _used_for(entry, row["workout_id"]),
        }
        for entry in entries
        for row in entry.meta.get("session", ())
    ]


def summary(entries: Sequence[Entry]) -> list[str]:
    """What a user should know of the sessions, in a few sentences. Empty if there is none."""
    sessions = [entry.meta["session"] for entry in entries if "session" in entry.meta]

    def having(status: str) -> int:
        return sum(any(row["status"] == status for row in rows) for rows in sessions)

    two_powers = sum(
        sum(row["status"] == COMBINED and bool(row["mean_power"]) for row in rows) > 1 for rows in sessions
    )
    sentences = (
        (
            having(SECOND_DEVICE),
            "Recorded by several devices, and counted once: {}. Add combine=true to join them.",
        ),
        (having(COMBINED), "Combined from several devices or sensors: {}."),
        (having(DOUBTFUL), "Counted once but not combined, because the recordings could not be matched: {}."),
        (having(SEPARATE), "Kept apart, because recordings of the same time seem to be two people's: {}."),
        (two_powers, "With two sources of power: {}. Choose one with power_from=NAME."),
    )
    return [sentence.format(quantity(count, "session")) for count, sentence in sentences if count]
