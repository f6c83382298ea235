"""Group an athlete's recordings into sessions, so that each counts once, and say what was found."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import pandas as pd

from hrlab.devices.alignment import CLOCKS, COPY, DOUBTFUL, MEASURED, SAME, SEPARATE, Alignment
from hrlab.devices.clocks import CLOCK_ERROR_S, MAX_CANDIDATES, UNDATED, Timetable, Window, start_gap_s
from hrlab.workouts import Entry
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.workout import Identity

COUNTS, SECOND_DEVICE, COMBINED = "counts", "second device", "combined"
Relate = Callable[[Entry, Entry, Sequence[Window]], Alignment | None]


@dataclass
class SessionMember:
    """A recording, and what it is to the main one of its session."""

    entry: Entry
    alignment: Alignment
    is_shared: bool = False  # it also covers another session, as a strap that was left running does

    @property
    def end_s(self) -> float:
        """The second of the main recording at which it ends."""
        return self.alignment.offset_s + self.entry.elapsed_s


@dataclass
class DeviceSession:
    """Recordings of one athlete that overlap in time. The others are aligned with the main one."""

    main: Entry
    members: list[SessionMember] = field(default_factory=list)

    def of_kind(self, *kinds: str) -> list[SessionMember]:
        """The members whose alignment is of one of `kinds`."""
        return [member for member in self.members if member.alignment.kind in kinds]

    @property
    def counted(self) -> Entry:
        """The recording that stands for the session: the main one, unless that missed most of it."""
        own = (m.entry for m in self.of_kind(SAME, DOUBTFUL) if m.entry.n_valid_hr and not m.is_shared)
        longest = max(own, key=lambda entry: entry.elapsed_s, default=self.main)
        return longest if longest.elapsed_s > 2 * self.main.elapsed_s else self.main


def effort_channels(entry: Entry) -> set[str]:
    """The channels of effort that it has. Distance gives speed."""
    return {"speed" if name == "distance" else name for name in entry.channels} & set(EFFORT)


def stated_sport(entry: Identity) -> str | None:
    """Its sport, unless that is unknown or was only guessed from the data."""
    return None if entry.sport == "unknown" or entry.meta.get("sport_from") == "data" else entry.sport


def _merit(entry: Entry) -> tuple[float, ...]:
    return entry.n_valid_hr > 0, len(effort_channels(entry)), not entry.duplicate_of, entry.elapsed_s


def _is_plain_copy(first: Entry, second: Entry) -> bool:
    """Whether their figures alone show them to be copies, so that neither has to be loaded."""
    figures = [(e.n_valid_hr, e.mean_hr, e.mean_power, effort_channels(e)) for e in (first, second)]
    adds = set(MEASURED).intersection(second.channels).difference(first.channels, EFFORT)
    return second.duplicate_of == first.workout_id and figures[0] == figures[1] and not adds


def _spans_two_sports(session: DeviceSession) -> bool:
    """One long recording can span a ride and the run after it. Those must not become one workout."""
    for first, second in combinations(session.of_kind(SAME), 2):
        sports = {stated_sport(first.entry), stated_sport(second.entry)} - {None}
        shared_s = min(first.end_s, second.end_s) - max(first.alignment.offset_s, second.alignment.offset_s)
        if len(sports) > 1 and shared_s < CLOCK_ERROR_S:
            return True
    return False


def find_sessions(entries: Sequence[Entry], relate: Relate, undated: bool = False) -> list[DeviceSession]:
    """The sessions of more than one recording among one athlete's `entries`.

    `relate` compares two recordings by their samples, and is called only where their clocks allow an overlap.
    With `undated`, an athlete's only two recordings are compared even if one of them has no time of day.
    """
    timetable, sessions = Timetable(entries), []
    mains: set[str] = set()
    joined: Counter[str] = Counter()
    for main in sorted(entries, key=_merit, reverse=True):
        if joined[main.workout_id]:
            continue
        mains.add(main.workout_id)
        session, near = DeviceSession(main), timetable.near(main)
        if undated and len(entries) == 2 and start_gap_s(*entries) is None:
            near = ((other, [UNDATED]) for other in entries)
        for tried, (other, places) in enumerate(near):
            if tried - len(session.of_kind(SAME, COPY)) == MAX_CANDIDATES:
                break
            is_taken = joined[other.workout_id] > 0
            if other.workout_id in mains or (is_taken and other.elapsed_s <= main.elapsed_s):
                continue
            copy = Alignment(places[0].around_s, CLOCKS, "It is a copy.", COPY)
            alignment = copy if _is_plain_copy(main, other) else relate(main, other, places)
            if alignment and (alignment.kind == SAME or not is_taken):
                session.members.append(SessionMember(other, alignment))
                joined[other.workout_id] += alignment.kind != SEPARATE
        sessions += [session] if session.members else []
    for session in sessions:
        for member in session.members:
            member.is_shared = joined[member.entry.workout_id] > 1
        for member in session.of_kind(SAME) if _spans_two_sports(session) else ():
            evidence = "The main recording spans workouts in different sports."
            member.alignment = replace(member.alignment, kind=DOUBTFUL, evidence=evidence)
    return sessions


def describe(entry: Entry, session: DeviceSession, status: str) -> None:
    """List the session's recordings in `entry.meta`. `status` is that of those which were aligned."""
    rows = []
    for member in (SessionMember(session.main, Alignment(0, "", "")), *session.members):
        own, alignment = member.entry, member.alignment
        row = {name: getattr(own, name) for name in ("file", "workout_id", "mean_hr", "mean_power")}
        row["status"] = status if alignment.kind == SAME else alignment.kind
        if status != COMBINED and own is session.counted:
            row["status"] = COUNTS
        row["shift_s"] = alignment.shift_s(session.main, own)
        rows.append(row | {"aligned_by": alignment.basis, "evidence": alignment.evidence})
    entry.meta = entry.meta | {"session": rows}


def count_once(entries: Sequence[Entry], sessions: Sequence[DeviceSession]) -> None:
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


def once_a_session(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of workouts, without those that are a `duplicate_of` another."""
    return table[table["duplicate_of"].isna()] if "duplicate_of" in table else table
