"""Group an athlete's recordings into sessions."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations, groupby

from hrlab.devices.alignment import CLOCKS
from hrlab.devices.clocks import (
    CLOCK_ERROR_S,
    HOUR_S,
    MAX_ZONE_S,
    UNDATED,
    Window,
    has_clock,
    start_gap_s,
    windows,
)
from hrlab.devices.relations import COPY, DOUBTFUL, SAME, SEPARATE, Relation
from hrlab.workouts import Entry
from hrlab.workouts.workout import EFFORT

MAX_CANDIDATES = 16  # recordings compared with each one, so that the work stays linear if all share a date
Relate = Callable[[Entry, Entry, Sequence[Window]], Relation | None]


@dataclass(frozen=True)
class Member:
    """A recording, and what it is to the main one of its session."""

    entry: Entry
    relation: Relation
    is_shared: bool = False  # it also covers another session, as a strap that was left running does

    @property
    def end_s(self) -> float:
        """The second of the main recording at which it ends."""
        return self.relation.offset_s + self.entry.elapsed_s


@dataclass
class Session:
    """Recordings of one athlete that overlap in time. The others are aligned with the main one."""

    main: Entry
    members: list[Member] = field(default_factory=list)

    def of_kind(self, *kinds: str) -> list[Member]:
        """The members whose relation is one of `kinds`."""
        return [member for member in self.members if member.relation.kind in kinds]

    def shift_s(self, member: Member) -> int:
        """What is added to the member's clock to align it."""
        return member.relation.offset_s - (start_gap_s(self.main, member.entry) or 0)

    @property
    def counted(self) -> Entry:
        """The recording that stands for the session: the main one, unless that missed most of it."""
        own = (m.entry for m in self.of_kind(SAME, DOUBTFUL) if m.entry.n_valid_hr and not m.is_shared)
        longest = max(own, key=lambda entry: entry.elapsed_s, default=self.main)
        return longest if longest.elapsed_s > 2 * self.main.elapsed_s else self.main


def effort_channels(entry: Entry) -> set[str]:
    """The channels of effort that it has. Distance gives speed."""
    return {"speed" if name == "distance" else name for name in entry.channels} & set(EFFORT)


def stated_sport(entry: Entry) -> str | None:
    """Its sport, unless that is unknown or was only guessed from the data."""
    return None if entry.sport == "unknown" or entry.meta.get("sport_from") == "data" else entry.sport


def _merit(entry: Entry) -> tuple[float, ...]:
    return entry.n_valid_hr > 0, len(effort_channels(entry)), not entry.duplicate_of, entry.elapsed_s


def _is_plain_copy(first: Entry, second: Entry) -> bool:
    """Whether their figures alone show them to be copies, so that neither has to be loaded."""
    figures = [(e.n_valid_hr, e.mean_hr, e.mean_power, effort_channels(e)) for e in (first, second)]
    return second.duplicate_of == first.workout_id and figures[0] == figures[1]


class Timetable:
    """Recordings in order of time, for finding those that may overlap a given one."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        timed = [(entry.start.timestamp(), entry) for entry in entries if entry.start and has_clock(entry)]
        timed.sort(key=lambda pair: pair[0])
        self._starts, self._entries = [start for start, _ in timed], [entry for _, entry in timed]
        self._reach_s = MAX_ZONE_S + HOUR_S + max((entry.elapsed_s for entry in entries), default=0.0)

    def near(self, entry: Entry) -> list[tuple[Entry, list[Window]]]:
        """The others that may be of the same session, the nearest first, each with where to look for it."""
        if entry.start is None:
            return []
        start = entry.start.timestamp()
        low, high = (
            bisect_left(self._starts, start - self._reach_s),
            bisect_right(self._starts, start + self._reach_s),
        )
        found: list[tuple[Entry, list[Window]]] = []
        for number in sorted(range(low, high), key=lambda number: abs(self._starts[number] - start)):
            other = self._entries[number]
            if other is not entry and (places := windows(entry, other)):
                found.append((other, places))
                if len(found) == MAX_CANDIDATES:
                    break
        return found


def _with_changes_of_sport(session: Session) -> Session:
    """One long recording can span a ride and the run after it. Those must not become one workout."""
    for first, second in combinations(session.of_kind(SAME), 2):
        sports = {stated_sport(first.entry), stated_sport(second.entry)} - {None}
        shared_s = min(first.end_s, second.end_s) - max(first.relation.offset_s, second.relation.offset_s)
        if len(sports) > 1 and shared_s < CLOCK_ERROR_S:
            doubt = partial(
                replace, kind=DOUBTFUL, evidence="The main recording spans workouts in different sports."
            )
            members = [
                replace(m, relation=doubt(m.relation)) if m.relation.kind == SAME else m
                for m in session.members
            ]
            return Session(session.main, members)
    return session


def _sessions_of(own: list[Entry], relate: Relate, undated: bool) -> Iterator[Session]:
    timetable, sessions = Timetable(own), []
    mains: set[str] = set()
    joined: Counter[str] = Counter()
    for main in sorted(own, key=_merit, reverse=True):
        if joined[main.workout_id]:
            continue
        mains.add(main.workout_id)
        session, near = Session(main), timetable.near(main)
        if undated and len(own) == 2 and start_gap_s(*own) is None:
            near = [(other, [UNDATED]) for other in own]
        for other, places in near:
            is_taken = joined[other.workout_id] > 0
            if other.workout_id in mains or (is_taken and other.elapsed_s <= main.elapsed_s):
                continue
            if _is_plain_copy(main, other):
                relation: Relation | None = Relation(COPY, places[0].around_s, CLOCKS, "It is a copy.")
            else:
                relation = relate(main, other, places)
            if relation and (relation.kind == SAME or not is_taken):
                session.members.append(Member(other, relation))
                joined[other.workout_id] += relation.kind != SEPARATE
        sessions.append(session)
    for session in (session for session in sessions if session.members):
        members = [replace(m, is_shared=joined[m.entry.workout_id] > 1) for m in session.members]
        yield _with_changes_of_sport(Session(session.main, members))


def find_sessions(entries: Sequence[Entry], relate: Relate, undated: bool = False) -> list[Session]:
    """The sessions of more than one recording. `entries` are in a cohort's order.

    `relate` compares two recordings by their samples, and is called only where their clocks allow an overlap.
    With `undated`, an athlete's only two recordings are compared even if one of them has no time of day.
    """
    athletes = groupby(entries, lambda entry: entry.athlete)
    return [session for _, own in athletes for session in _sessions_of(list(own), relate, undated)]
