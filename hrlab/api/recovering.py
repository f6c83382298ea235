"""`hrlab.recoveries`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.api.cleaning import fault_engine
from hrlab.api.reading import Source, Table, load
from hrlab.api.results import Results
from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.recovery import RecoverySettings, extract, files
from hrlab.recovery.extraction import Extraction
from hrlab.recovery.session import Session
from hrlab.workouts import Entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RecoveryIntervals(Results[Session]):
    """The recoveries of the workouts that have heart rate. Iterating gives a session, with its `intervals`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each interval, accepted or not, as in intervals.csv. `hrr60_valid` marks those to trust."""
        return files.tables(Extraction(list(self)))[files.INTERVALS]

    @property
    def summary(self) -> pd.DataFrame:
        rows = [(s.file, s.workout_id, len(s.intervals), _n_valid(s)) for s in self]
        return pd.DataFrame(rows, columns=["file", "workout_id", "n_intervals", "n_valid_hrr60"])

    def _interest(self, entry: Entry) -> float:
        return _n_valid(self._items[entry.workout_id])

    def _draw(self, entry: Entry) -> "Figure":
        from hrlab.reports.recovery_plot import plot_recoveries

        return plot_recoveries(self.cohort.workout(entry), self._items[entry.workout_id].intervals)


def _n_valid(session: Session) -> int:
    return sum(interval.hrr60_valid for interval in session.intervals)


def recoveries(
    source: Source,
    *,
    settings: RecoverySettings | None = None,
    find_faults: bool = True,
    model_dir: str | Path | None = None,
    athletes: "Table | None" = None,
    **reading: Any,
) -> RecoveryIntervals:
    """Find and measure heart-rate recoveries, as `hrlab hrr db=null` does.

    With `find_faults`, a recovery that a sensor fault spoils is void. The rest is as in `hrlab.clean`.
    """
    cohort = load(source, athletes, reading)
    cleaned = (
        track(fault_engine(model_dir).clean(cohort), "Finding faults", len(cohort)) if find_faults else ()
    )
    faults = {
        each.raw.workout_id: [(f.start_s, f.end_s) for f in each.findings if f.channel == "hr"]
        for each in cleaned
    }
    found = extract(cohort, settings, faults=lambda workout: faults.get(workout.workout_id, ()))
    if not found.sessions:
        raise HrlabError("no workout has heart rate")
    sessions = {session.workout_id: session for session in found.sessions}
    entries = [entry for entry in cohort.entries if entry.workout_id in sessions]
    return RecoveryIntervals(replace(cohort, entries=entries, failures=found.failures), sessions)
