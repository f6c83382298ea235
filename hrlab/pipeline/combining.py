"""The stage after reading: recordings of one session count once, or become one workout."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlab.devices.clocks import Window
from hrlab.devices.combination import (
    Combined,
    Layout,
    Preferences,
    Sources,
    choose_sources,
    is_combined,
    is_named,
)
from hrlab.devices.listing import COLUMNS, COMBINED, count_once, describe, session_rows, summary
from hrlab.devices.relations import SAME, Relation, relate
from hrlab.devices.sensors import FIELDS
from hrlab.devices.sessions import Session, find_sessions
from hrlab.errors import HrlabError
from hrlab.outputs.resume import code_stamp
from hrlab.progress import track
from hrlab.workouts import Cohort, Entry, ReadSettings, Workout
from hrlab.workouts.cache import cache_folder

if TYPE_CHECKING:
    import pandas as pd

    from hrlab.anomalies import Engine

SESSIONS = "device_sessions.csv"


@dataclass
class CombineSettings:
    """The keys that say what becomes of a session's recordings."""

    combine: bool = False  # make one workout of the recordings of a session, and of a file's own sensors
    # with combine: part of the path of the file whose heart rate is taken, except where it is clearly faulty
    strap: str | None = None
    power_from: str | None = None  # with combine: part of the path of the file whose power is taken


@dataclass(frozen=True)
class _Memo:
    """Keeps small decisions beside the read cache, so that a rerun loads no samples for them."""

    settings: ReadSettings

    def key(self, *parts: Any) -> str:
        return hashlib.sha256(ascii((code_stamp(), self.settings.max_gap_s, parts)).encode()).hexdigest()[:32]

    def _path(self, key: str) -> Path:
        return cache_folder(self.settings) / "sessions" / f"{key}.json"

    def has(self, key: str) -> bool:
        return self._path(key).is_file()

    def get(self, key: str, work: Callable[[], Any]) -> Any:
        """The JSON value that is stored under `key`, or else that of `work`."""
        with suppress(OSError, ValueError):
            return json.loads(self._path(key).read_text(encoding="utf-8"))
        from hrlab.outputs import write_text  # imports pandas

        text = json.dumps(work())
        with suppress(OSError):  # reading has already warned of a cache that cannot be written
            write_text(self._path(key), text)
        return json.loads(text)


def _relate(cohort: Cohort, first: Entry, second: Entry, windows: Sequence[Window]) -> Relation | None:
    def work() -> dict[str, Any] | None:
        relation = relate(cohort.workout(first), cohort.workout(second), windows)
        return asdict(relation) if relation else None

    memo = _Memo(cohort.settings)
    stored = memo.get(memo.key(first.fingerprint, second.fingerprint, windows), work)
    return stored and Relation(**stored)


def _suspect(engine: "Engine", workout: Workout) -> np.ndarray:
    """(T,) how likely each second's heart rate is to be wrong, going by the workout's own effort."""
    from hrlab.anomalies.findings import covered

    (cleaned,) = engine.clean([workout])
    if cleaned.suspect is None:
        return covered(cleaned.findings, len(workout)) * 1.0
    return np.fmax(
        cleaned.suspect, covered((f for f in cleaned.findings if f.repaired or f.emptied), len(workout))
    )


def _engine(settings: CombineSettings) -> "Engine":
    """The engine of the command's own settings, or the default one where it has none."""
    from hrlab.pipeline.engine import EngineSettings, build_engine  # takes a second to import

    if isinstance(settings, EngineSettings):
        return build_engine(settings)
    names = (field.name for field in fields(EngineSettings) if hasattr(settings, field.name))
    return build_engine(EngineSettings(**{name: getattr(settings, name) for name in names}))


def _sources(
    layout: Layout, about: Entry, engine: "Engine", preferences: Preferences, memo: _Memo, key: str
) -> Sources:
    judge = partial(_suspect, engine)
    return memo.get(key, lambda: choose_sources(layout.load(memo.settings), about, judge, preferences))


def _combined_entries(sessions: list[Session], cohort: Cohort, settings: CombineSettings) -> list[Entry]:
    """An entry for each session. That of a single file whose sensors turn out to be one is left as it is."""
    from hrlab.parallel import in_processes

    engine, memo = _engine(settings), _Memo(cohort.settings)
    preferences = Preferences(settings.strap, settings.power_from)
    calls, new_hours = [], 0.0
    for session in sessions:
        layout = Layout.of(session)
        recordings = [(entry.fingerprint, entry.identity()) for entry in layout.entries]
        key = memo.key(recordings, layout.offsets_s, layout.length, preferences, engine.stamp)
        calls.append((_sources, layout, layout.entry(), engine, preferences, memo, key))
        new_hours += 0 if memo.has(key) else layout.length / 3600
    workers = getattr(settings, "workers", 0) if new_hours else 1
    decided = track(in_processes(calls, new_hours, workers), "Combining sessions", len(calls))
    return [
        Combined(layout, sources, key).entry(about, cohort.settings)
        for (_, layout, about, *_, key), sources in zip(calls, decided, strict=True)
    ]


def _has_two_sensors(entry: Entry) -> bool:
    return len(set(entry.channels) & set(FIELDS)) > 1 and not (entry.duplicate_of or is_combined(entry))


def _combine(cohort: Cohort, sessions: list[Session], settings: CombineSettings) -> Cohort:
    joined = [session for session in sessions if session.of_kind(SAME)]
    parts = {m.entry.workout_id: s.main.workout_id for s in joined for m in s.of_kind(SAME)}
    taken = {*parts, *parts.values()}
    alone = [
        Session(entry)
        for entry in cohort.entries
        if _has_two_sensors(entry) and entry.workout_id not in taken
    ]
    if not (joined or alone):
        return cohort
    made = {entry.workout_id: entry for entry in _combined_entries(joined + alone, cohort, settings)}
    for session in joined + alone:
        entry = made[session.main.workout_id]
        entry.duplicate_of = None
        if is_combined(entry):
            describe(entry, session, COMBINED)
    entries = [made.get(entry.workout_id, entry) for entry in cohort.entries if entry.workout_id not in parts]
    for entry in entries:
        entry.duplicate_of = parts.get(entry.duplicate_of or "", entry.duplicate_of)
    return cohort.select(entries)


def _check(cohort: Cohort, settings: CombineSettings) -> None:
    for key, channel in (("strap", "hr"), ("power_from", "power")):
        if not (text := getattr(settings, key)):
            continue
        if not settings.combine:
            raise HrlabError(f"{key}={text} chooses among the recordings of a session; add combine=true")
        channels = (
            (entry, name) for entry in cohort.entries for name in entry.channels if name.startswith(channel)
        )
        if not any(is_named(entry, name, text) for entry, name in channels):
            raise HrlabError(f"{key}={text} is not in the path of any file that has {channel}")


def combine_sessions(cohort: Cohort, settings: CombineSettings) -> Cohort:
    """The cohort with each session counted once, and with `settings.combine`, made into one workout.

    Without it, a session's other recordings stay, with `duplicate_of` naming the one that counts.
    """
    _check(cohort, settings)
    sessions = find_sessions(cohort.entries, partial(_relate, cohort), undated=settings.combine)
    count_once(cohort.entries, sessions)
    return _combine(cohort, sessions, settings) if settings.combine else cohort


def sessions_table(cohort: Cohort) -> "pd.DataFrame":
    """A row for each recording that shares a session with another: its status, shift in seconds and evidence."""
    import pandas as pd

    return pd.DataFrame(session_rows(cohort.entries), columns=list(COLUMNS))


def report_sessions(cohort: Cohort, out: Path | None = None) -> str:
    """Write the table of sessions in `out`, and return a few lines about them. Both are left out if there is none."""
    lines = summary(cohort.entries)
    if out and lines:
        from hrlab.outputs import write_csv

        write_csv(out / SESSIONS, sessions_table(cohort))
        lines.append(f"Sessions, with each clock's shift and its evidence: {out / SESSIONS}")
    elif out:
        (out / SESSIONS).unlink(missing_ok=True)
    return "\n".join(lines)
