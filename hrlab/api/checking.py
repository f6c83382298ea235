"""`hrlab.check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.api.cleaning import fault_engine
from hrlab.api.reading import Source, Table, load
from hrlab.api.results import Results
from hrlab.batch import by_athlete
from hrlab.progress import track
from hrlab.qc import Checker, CheckSettings, Result, Reviewer
from hrlab.qc.batch import check_athlete
from hrlab.qc.export import COLUMNS, table_rows
from hrlab.qc.faults import FaultSource
from hrlab.qc.plot import draw, sketch
from hrlab.workouts import Entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORST_LAST = ("KEEP", "FIX", "EXCLUDE", "REVIEW")  # a workout that waits for a person is the one to look at


class Verdicts(Results[Result]):
    """Each workout's verdict. Iterating gives each one's `hrlab.qc.Result`."""

    def _table(self, name: str) -> pd.DataFrame:
        rows = table_rows(self, (entry.duplicate_of for entry in self.cohort.entries))[name]
        return pd.DataFrame(rows, columns=list(COLUMNS[name]))

    def to_frame(self) -> pd.DataFrame:
        """A row for each workout, as in qc.csv."""
        return self._table("qc")

    @property
    def summary(self) -> pd.DataFrame:
        return self.to_frame()[["file", "workout_id", "decision", "workout_type", "reason"]]

    @property
    def hits(self) -> pd.DataFrame:
        """A row for each place where a rule was broken, as in qc_hits.csv."""
        return self._table("qc_hits")

    @property
    def fixes(self) -> pd.DataFrame:
        """A row for each change, as in qc_fixes.csv."""
        return self._table("qc_fixes")

    def _interest(self, entry: Entry) -> float:
        return WORST_LAST.index(self._items[entry.workout_id].decision)

    def _draw(self, entry: Entry) -> "Figure":
        own = self._items[entry.workout_id]
        return draw(sketch(own.raw, own.hits, own.cleaned if own.applied else None, own.faults or ()))


def check(
    source: Source,
    *,
    rules: str | dict[str, Any] = "default",
    reviewer: Reviewer | None = None,
    settings: CheckSettings | None = None,
    model_dir: str | Path | None = None,
    athletes: "Table | None" = None,
    **reading: Any,
) -> Verdicts:
    """Give each workout a verdict and a type, as `hrlab qc` does.

    `rules`, `reviewer` and `settings` are those of `hrlab.qc.Checker`. The rest is as in `hrlab.clean`.
    """
    checker, cohort = Checker(rules, reviewer, settings), load(source, athletes, reading)
    faults = FaultSource(fault_engine(model_dir), stamp="")
    parts = (part for own in by_athlete(cohort) for part in check_athlete(own, checker, faults))
    results = track((result for part in parts for result in part), "Checking", len(cohort))
    return Verdicts(cohort, {result.raw.records.workout_id: result for result in results})
