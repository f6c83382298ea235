"""A command's results together with a store: the queue, each workout, and what can be taken away."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from hrlab.anomalies import Cleaned, cleaned_frame
from hrlab.anomalies.repaired_files import COPIED_FORMATS
from hrlab.devices import is_combined
from hrlab.devices.listing import counted_as
from hrlab.errors import HrlabError
from hrlab.outputs import safe_name
from hrlab.pipeline.saved_faults import SavedFaults
from hrlab.pipeline.stages import FaultFinder, InMemory, Pipeline
from hrlab.pipeline.writing import repaired_copy
from hrlab.recovery import RecoverySettings
from hrlab.recovery.extraction import WorkoutSource
from hrlab.recovery.session import named
from hrlab.review import Decisions, Store
from hrlab.review.queue import Queue
from hrlab.review.results import Results, written
from hrlab.review.store.loading import decisions_in
from hrlab.review.workout import WorkoutReview
from hrlab.workouts import Cohort
from hrlab.workouts.names import without_suffixes

REMEMBERED_WORKOUTS = 8  # enough for a few tabs


@dataclass
class Run:
    """Made by `open_run`. It follows the folder if a command writes it again."""

    out: Path
    cohort: WorkoutSource
    store: Store
    engine: Callable[[], FaultFinder]  # called only for a folder that has no cleaned workouts
    recovery: RecoverySettings = field(default_factory=RecoverySettings)
    faults_void_recoveries: bool = True
    simulated: bool = False

    def __post_init__(self) -> None:
        self._undecided = lru_cache(REMEMBERED_WORKOUTS)(self._load)
        self._read_tables()

    def _read_tables(self) -> None:
        self.results = Results(self.out)
        self._queue = Queue(self.cohort, self.results, self.recovery.match_tolerance_s, self.recovery)
        self.entries = self._queue.entries
        self._undecided.cache_clear()

    def _follow(self) -> None:
        if written(self.out) != self.results.written:
            self._read_tables()

    def decisions(self) -> Decisions:
        """Every decision that the store has now."""
        return decisions_in(self.store)

    def queue_rows(self) -> list[dict[str, Any]]:
        """The rows of `queue`, as the page takes them."""
        self._follow()
        return self._queue.rows(self.decisions())

    def queue_row(self, review: WorkoutReview) -> dict[str, Any]:
        """The row of a workout's session."""
        return self._queue.row(self._queue.listed(self.entries[review.raw.workout_id]), review.decisions)

    def other_files(self, workout_id: str) -> dict[str, str]:
        """By workout id, the files of the other recordings of a workout's session."""
        return self._queue.other_files(self.entries[workout_id])

    def queue(self) -> pd.DataFrame:
        """A row for each session, most important first. `status` is open, decided or clear."""
        self._follow()
        return self._queue.table(self.decisions())

    def entry(self, name: str) -> Any:
        """The one workout that has this id, file name or session key."""
        if name in self.entries:
            return self.entries[name]
        files = named(name, (entry.file for entry in self.entries.values()))
        keyed = {workout_id for workout_id, row in self.results.sessions.items() if row["session"] == name}
        found = [e for e in self.entries.values() if e.file in files or e.workout_id in keyed]
        if (
            len({counted_as(entry) for entry in found}) == 1 < len(found)
        ):  # copies share a key, and often a name
            return self._queue.listed(found[0])
        if not found:
            raise HrlabError(f"no workout {name!r} is in this run; `hrlab review pending OUT_DIR` lists them")
        if len(found) > 1:
            raise HrlabError(
                f"{name!r} names {len(found)} workouts; give an id, such as {found[0].workout_id}"
            )
        return found[0]

    def _load(self, workout_id: str) -> Cleaned:
        entry = self.entries[workout_id]
        own: Cohort | InMemory
        if isinstance(self.cohort, Cohort):
            own = self.cohort.select(each for each in self.cohort.entries if each.athlete == entry.athlete)
        else:  # a database's sessions have no effort to learn from
            own = InMemory([self.cohort.workout(entry)])
        faults = SavedFaults(self.out) if self.results.folder else self.engine()
        (outcome,) = next(Pipeline(faults).parts(own, {workout_id}))
        assert outcome.detected
        return outcome.detected

    def workout(self, session: str) -> WorkoutReview:
        """One workout as it stands now, to look at and to decide on."""
        self._follow()
        undecided = self._undecided(self.entry(session).workout_id)
        others = list(map(self.cohort.workout, self._queue.others[undecided.raw.workout_id]))
        return WorkoutReview(undecided, self.store, self.recovery, self.faults_void_recoveries, others)

    def labels(self) -> pd.DataFrame:
        """The decided spans, for `hrlab benchmark labels=` and `experiment=faults data.labels=`."""
        return self.decisions().labels(self.cohort)

    def formats(self, session: str) -> list[str]:
        """Those that a workout can be downloaded in, its own first."""
        entry = self.entry(session)
        own = "fit" if is_combined(entry) else getattr(entry, "format", None)  # a database's session has none
        return [own, "csv"] if own in COPIED_FORMATS else ["csv"]

    def repaired(self, session: str, format: str | None = None) -> tuple[str, bytes]:
        """The name and the content of a workout's repaired file, with the decisions applied."""
        entry, formats = self.entry(session), self.formats(session)
        if (format := format or formats[0]) not in formats:
            raise HrlabError(f"{entry.file} can be written as {' or '.join(formats)}, not as {format}")
        name = f"{safe_name(without_suffixes(PurePosixPath(entry.file).name))}.repaired.{format}"
        if format == "csv" or not isinstance(self.cohort, Cohort):
            table = cleaned_frame(self.workout(session).cleaned)
            return name, table.to_csv(index=False, lineterminator="\n").encode()
        in_file = (
            e for e in self.entries.values() if not is_combined(e) and e.cached.source == entry.cached.source
        )
        cleaned = [self.workout(e.workout_id).cleaned for e in ([entry] if is_combined(entry) else in_file)]
        try:
            data, _ = repaired_copy(self.cohort, entry, cleaned)
        except HrlabError as error:
            raise HrlabError(
                f"this file cannot be repaired as {format.upper()}: {error}; take CSV instead"
            ) from None
        return name, data
