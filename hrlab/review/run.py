"""A command's results together with a store: the queue, each workout, and what can be taken away."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from hrlab.anomalies import Cleaned, Engine, cleaned_frame
from hrlab.anomalies.repaired_files import repaired_file
from hrlab.errors import HrlabError
from hrlab.outputs import safe_name
from hrlab.recovery import RecoverySettings
from hrlab.recovery.decisions import Decision
from hrlab.recovery.session import named
from hrlab.review import queue
from hrlab.review.decisions import Decisions, OwnDecisions, Workouts
from hrlab.review.recording import recording_key, start_s
from hrlab.review.results import Results, written
from hrlab.review.store.listing import decisions_by_key, session_keys
from hrlab.review.store.recordings import read_all
from hrlab.review.store.store import Store
from hrlab.review.workout import WorkoutReview
from hrlab.workouts import Cohort
from hrlab.workouts.names import without_suffixes
from hrlab.workouts.workout import Identity

DEVICE_FORMATS = ("fit", "tcx", "gpx")
REMEMBERED_WORKOUTS = 8  # enough for a few tabs


@dataclass
class Run:
    """Made by `open_run`. It follows the folder if a command writes it again."""

    out: Path
    cohort: Workouts
    store: Store
    engine: Callable[[], Engine]  # called only for a folder that has no cleaned workouts
    recovery: RecoverySettings = field(default_factory=RecoverySettings)
    faults_void_recoveries: bool = True
    simulated: bool = False

    def __post_init__(self) -> None:
        self._undecided = lru_cache(REMEMBERED_WORKOUTS)(self._load)
        self._keys: dict[str, str] = {}  # by workout id
        self._matched: dict[
            tuple[str, ...], OwnDecisions
        ] = {}  # by workout id and the names of its decisions
        self._read_tables()

    def _read_tables(self) -> None:
        self.results = Results(self.out)
        ids = self.results.workout_ids()
        self.entries = {entry.workout_id: entry for entry in self.cohort.entries if entry.workout_id in ids}
        self._undecided.cache_clear()

    def _follow(self) -> None:
        if written(self.out) != self.results.written:
            self._read_tables()

    def decisions(self) -> Decisions:
        return Decisions(read_all(self.store))

    def queue_rows(self) -> list[dict[str, Any]]:
        self._follow()
        decisions = self.decisions()
        by_key, keys = decisions_by_key(self.store), self._session_keys()
        rows = [
            self._row(entry, self._own(entry, decisions), by_key.get(keys.get(name, ""), ()))
            for name, entry in self.entries.items()
        ]
        return sorted(rows, key=lambda row: (-row["importance"], -row["n_open"]))

    def _own(self, entry: Identity, decisions: Decisions) -> OwnDecisions:
        """`decisions.of` a workout, which is loaded again only if they have changed."""
        name, workout = entry.workout_id, cache(partial(self.cohort.workout, entry))

        def key() -> str:
            return self._keys.get(name) or self._keys.setdefault(name, recording_key(workout()))

        about = name, *(each.name for each in decisions.about(entry, key))
        if about not in self._matched:
            self._matched[about] = decisions.of(workout()) if about[1:] else OwnDecisions()
        return self._matched[about]

    def _session_keys(self) -> dict[str, str]:
        """By workout id. Where the command measured no recoveries, only a decision has stored any session."""
        if self.results.sessions:
            return self.results.sessions
        stored = session_keys(self.store)
        return {name: stored.get((e.athlete, e.file, start_s(e)), "") for name, e in self.entries.items()}

    def queue_row(self, review: WorkoutReview) -> dict[str, Any]:
        return self._row(review.raw, review.own, review.on_recoveries)

    def _row(self, entry: Identity, own: OwnDecisions, on_recoveries: Sequence[Decision]) -> dict[str, Any]:
        return queue.queue_row(entry, self.results, own, on_recoveries, self.recovery.match_tolerance_s)

    def queue(self) -> pd.DataFrame:
        """A row for each workout, most important first. `status` is open, decided or clear."""
        rows = [row | {"kinds": ", ".join(row["kinds"])} for row in self.queue_rows()]
        return pd.DataFrame(rows, columns=queue.COLUMNS)

    def entry(self, name: str) -> Any:
        """The one workout that has this id, file name or session key."""
        if name in self.entries:
            return self.entries[name]
        files, keys = named(name, (entry.file for entry in self.entries.values())), self.results.sessions
        found = [e for e in self.entries.values() if e.file in files or keys.get(e.workout_id) == name]
        if not found:
            raise HrlabError(f"no workout {name!r} is in this run; `hrlab review pending OUT_DIR` lists them")
        if len(found) > 1:
            raise HrlabError(
                f"{name!r} names {len(found)} workouts; give an id, such as {found[0].workout_id}"
            )
        return found[0]

    def _load(self, workout_id: str) -> Cleaned:
        entry = self.entries[workout_id]
        if cleaned := self.results.cleaned(self.cohort.workout(entry)):
            return cleaned
        has_history = isinstance(self.cohort, Cohort)  # a database's sessions have no effort to learn from
        history = [e for e in self.cohort.entries if e.athlete == entry.athlete] if has_history else [entry]
        return next(self.engine().clean(map(self.cohort.workout, history), {workout_id}))

    def workout(self, session: str) -> WorkoutReview:
        """One workout as it stands now, to look at and to decide on."""
        self._follow()
        undecided = self._undecided(self.entry(session).workout_id)
        return WorkoutReview(undecided, self.store, self.recovery, self.faults_void_recoveries)

    def labels(self) -> pd.DataFrame:
        """The decided spans, for `hrlab benchmark labels=` and `experiment=faults data.labels=`."""
        return self.decisions().labels(self.cohort)

    def formats(self, session: str) -> list[str]:
        """Those that a workout can be downloaded in, its own first."""
        own = getattr(self.entry(session), "format", None)  # a database's session has none
        return [own, "csv"] if own in DEVICE_FORMATS else ["csv"]

    def repaired(self, session: str, format: str | None = None) -> tuple[str, bytes]:
        """The name and the content of a workout's repaired file, with the decisions applied."""
        entry, formats = self.entry(session), self.formats(session)
        if (format := format or formats[0]) not in formats:
            raise HrlabError(f"{entry.file} can be written as {' or '.join(formats)}, not as {format}")
        name = f"{safe_name(without_suffixes(PurePosixPath(entry.file).name))}.repaired.{format}"
        if format == "csv" or not isinstance(self.cohort, Cohort):
            table = cleaned_frame(self.workout(session).cleaned)
            return name, table.to_csv(index=False, lineterminator="\n").encode()
        parts = [e.workout_id for e in self.entries.values() if e.cached.source == entry.cached.source]
        cleaned = [self.workout(part).cleaned for part in parts]
        try:
            if not (result := repaired_file(self.cohort.source_bytes(entry), cleaned)):
                raise HrlabError("it has changed since it was read")
        except HrlabError as error:
            raise HrlabError(
                f"this file cannot be repaired as {format.upper()}: {error}; take CSV instead"
            ) from None
        return name, result[0]
