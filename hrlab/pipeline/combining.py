"""The stage after reading: recordings of one session count once, or become one workout."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab.devices.alignment import DOUBTFUL, SAME, SEPARATE, Alignment, relate
from hrlab.devices.clocks import Window
from hrlab.devices.combination import Combined, Placement, choose_sources, is_combined, is_named
from hrlab.devices.sensors import FIELDS
from hrlab.devices.sessions import COMBINED, SECOND_DEVICE, DeviceSession, count_once, describe, find_sessions
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv, write_text
from hrlab.outputs.resume import stamp
from hrlab.progress import track
from hrlab.wording import quantity
from hrlab.workouts import Cohort, Entry, ReadSettings, Workout
from hrlab.workouts.cache import cache_folder

if TYPE_CHECKING:
    from hrlab.anomalies import Engine

SESSIONS = "device_sessions.csv"
NEWS = {  # by status, what is said of the number of sessions that have a recording with it
    SECOND_DEVICE: "Recorded by several devices, and counted once: {}. Add combine=true to join them.",
    COMBINED: "Combined from several devices or sensors: {}.",
    DOUBTFUL: "Counted once but not combined, because the recordings could not be matched: {}.",
    SEPARATE: "Kept apart, because recordings of the same time seem to be two people's: {}.",
}


@dataclass
class CombineSettings:
    """The keys that say what becomes of a session's recordings."""

    combine: bool = False  # make one workout of the recordings of a session, and of a file's own sensors
    # with combine: part of the path of the file whose heart rate is taken, except where it is clearly faulty
    strap: str | None = None
    power_from: str | None = None  # with combine: part of the path of the file whose power is taken


def _cache_file(read: ReadSettings, *parts: Any) -> Path:
    """Where a decision that depends on `parts` is kept, so that a rerun loads no samples for it."""
    return cache_folder(read) / "sessions" / f"{stamp(read.max_gap_s, parts)}.json"


def _cached(file: Path, decide: Callable[[], Any]) -> Any:
    """The JSON value in `file`, or else that of `decide`, which is then kept there."""
    with suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    text = json.dumps(decide(), default=asdict)
    with suppress(OSError):  # reading has already warned of a cache that cannot be written
        write_text(file, text)
    return json.loads(text)


def _suspect(engine: "Engine", workout: Workout, with_findings: bool = False) -> np.ndarray:
    """(T,) how likely each second's heart rate is to be wrong, going by the workout's own effort.

    A finding counts as certain `with_findings`, or if the detector gives no probability.
    """
    from hrlab.anomalies.findings import covered

    (cleaned,) = engine.clean([workout])
    found = covered(cleaned.findings, len(workout)) * 1.0
    return found if cleaned.suspect is None else np.fmax(cleaned.suspect, found * with_findings)


def _relate(
    cohort: Cohort, engine: "Engine | None", first: Entry, second: Entry, windows: Sequence[Window]
) -> Alignment | None:
    suspect = partial(_suspect, engine, with_findings=True) if engine else None
    file = _cache_file(
        cohort.settings, first.fingerprint, second.fingerprint, windows, engine and engine.stamp
    )
    stored = _cached(file, lambda: relate(cohort.workout(first), cohort.workout(second), windows, suspect))
    return stored and Alignment(**stored)


def _engine(settings: CombineSettings) -> "Engine":
    """The engine of the command's own settings, or the default one where it has none."""
    from hrlab.pipeline.engine import EngineSettings, build_engine  # takes a second to import

    if isinstance(settings, EngineSettings):
        return build_engine(settings)
    names = (field.name for field in fields(EngineSettings) if hasattr(settings, field.name))
    return build_engine(EngineSettings(**{name: getattr(settings, name) for name in names}))


def _combined(placement: Placement, file: Path, engine: "Engine", named: tuple, read: ReadSettings) -> Entry:
    """The entry of a session. That of a single file whose sensors turn out to be one is left as it is."""
    about, judge = placement.entry(), partial(_suspect, engine)
    sources = _cached(file, lambda: choose_sources(placement.load(read), about, judge, *named))
    return Combined(placement, sources, file.stem).entry(about, read)


def _combine(
    cohort: Cohort, sessions: list[DeviceSession], settings: CombineSettings, engine: "Engine"
) -> Cohort:
    from hrlab.parallel import in_processes

    joined = [session for session in sessions if session.of_kind(SAME)]
    parts = {m.entry.workout_id: s.main.workout_id for s in joined for m in s.of_kind(SAME)}
    taken = {*parts, *parts.values()}
    single = (e for e in cohort.entries if not (e.workout_id in taken or e.duplicate_of or is_combined(e)))
    joined += [DeviceSession(entry) for entry in single if len(set(entry.channels) & set(FIELDS)) > 1]
    named, read, calls, new_hours = (settings.strap, settings.power_from), cohort.settings, [], 0.0
    for placement in map(Placement.of, joined):
        recordings = [(entry.fingerprint, entry.identity()) for entry in placement.entries]
        file = _cache_file(read, recordings, placement.offsets_s, placement.length, named, engine.stamp)
        calls.append((_combined, placement, file, engine, named, read))
        new_hours += 0 if file.is_file() else placement.length / 3600
    results = in_processes(calls, new_hours, getattr(settings, "workers", 0) if new_hours else 1)
    made = {entry.workout_id: entry for entry in track(results, "Combining sessions", len(calls))}
    for session in joined:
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
        own = ((e, name) for e in cohort.entries for name in e.channels if name.startswith(channel))
        if not any(is_named(entry, name, text) for entry, name in own):
            raise HrlabError(f"{key}={text} is not in the path of any file that has {channel}")


def combine_sessions(cohort: Cohort, settings: CombineSettings) -> Cohort:
    """The cohort with each session counted once, and with `settings.combine`, made into one workout.

    Without it, a session's other recordings stay, with `duplicate_of` naming the one that counts.
    """
    _check(cohort, settings)
    engine = _engine(settings) if settings.combine else None
    athletes, compare = groupby(cohort.entries, lambda entry: entry.athlete), partial(_relate, cohort, engine)
    sessions = [each for _, own in athletes for each in find_sessions(list(own), compare, settings.combine)]
    count_once(cohort.entries, sessions)
    return _combine(cohort, sessions, settings, engine) if engine else cohort


def sessions_table(cohort: Cohort) -> pd.DataFrame:
    """A row for each recording that shares a session with another: its status, shift in seconds and evidence."""
    rows = []
    for entry in cohort.entries:
        names = {
            channel: {span[2] for span in spans} for channel, spans in entry.meta.get("sources", {}).items()
        }
        for row in entry.meta.get("session", ()):
            own = {row["workout_id"], *(f"{row['workout_id']}.{sensor}" for sensor in FIELDS)}
            used_for = " ".join(channel for channel in names if own & names[channel])
            rows.append(row | {"session": entry.workout_id, "athlete": entry.athlete, "used_for": used_for})
    found = ["status", "shift_s", "aligned_by", "evidence", "mean_hr", "mean_power", "used_for"]
    return pd.DataFrame(rows, columns=["session", "athlete", "file", *found])


def report_sessions(cohort: Cohort, out: Path | None = None) -> str:
    """Write the table of sessions in `out`, and return a few lines about them. Both are left out if there is none."""
    sessions = [entry.meta["session"] for entry in cohort.entries if "session" in entry.meta]
    counts = {
        text: sum(any(r["status"] == status for r in rows) for rows in sessions)
        for status, text in NEWS.items()
    }
    counts["With two sources of power: {}. Choose one with power_from=NAME."] = sum(
        sum(row["status"] == COMBINED and bool(row["mean_power"]) for row in rows) > 1 for rows in sessions
    )
    lines = [text.format(quantity(count, "session")) for text, count in counts.items() if count]
    if out and lines:
        write_csv(out / SESSIONS, sessions_table(cohort))
        lines.append(f"Sessions, with each clock's shift and its evidence: {out / SESSIONS}")
    elif out:
        (out / SESSIONS).unlink(missing_ok=True)
    return "\n".join(lines)
