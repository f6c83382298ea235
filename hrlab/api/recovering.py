"""`hrlab.recoveries`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.anomalies import Detector
from hrlab.api.reading import Source, Table, configured, with_decisions
from hrlab.api.results import Results
from hrlab.errors import HrlabError
from hrlab.pipeline.settings import HrrConfig
from hrlab.recovery import RecoverySettings, files
from hrlab.recovery.extraction import NO_HEART_RATE, Extraction
from hrlab.recovery.session import Session
from hrlab.workouts import Entry, Failure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RecoveryIntervals(Results[Session]):
    """The recoveries of the workouts that have heart rate. Iterating gives a session, with its `intervals`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each interval, accepted or not, as in intervals.csv. `hrr60_valid` marks those to trust."""
        return files.tables(Extraction(list(self)))[files.INTERVALS]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each workout, with its numbers of intervals and of valid HRR60s."""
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
    source: "Source | None" = None,
    *,
    settings: RecoverySettings | None = None,
    find_faults: bool = True,
    model_dir: str | Path | None = None,
    detector: Detector | None = None,
    db: str | Path | None = "auto",
    athletes: "Table | None" = None,
    **reading: Any,
) -> RecoveryIntervals:
    """Find and measure heart-rate recoveries, as `hrlab hrr` does. Nothing is saved in the store.

    Args:
        settings: The thresholds for recoveries.
        find_faults: Void the recoveries that a sensor fault spoils. False is faster.

    The other arguments are those of `hrlab.clean`.

    Example:
        ```python
        hrlab.recoveries("workouts").to_frame().query("hrr60_valid")["hrr60"]  # in bpm
        ```
    """
    own = {"recovery": settings, "find_faults": find_faults, "model_dir": model_dir, "detector": detector}
    config, cohort = configured(HrrConfig, source, athletes, reading, own)
    outcomes = with_decisions(config.pipeline(), db).outcomes(cohort, "Finding recoveries")
    if not (sessions := {each.entry.workout_id: each.session for each in outcomes if each.session}):
        raise HrlabError("no workout has heart rate")
    entries = [entry for entry in cohort.entries if entry.workout_id in sessions]
    skipped = [
        Failure(e.file, e.athlete, NO_HEART_RATE) for e in cohort.entries if e.workout_id not in sessions
    ]
    return RecoveryIntervals(replace(cohort, entries=entries, failures=skipped + cohort.failures), sessions)
