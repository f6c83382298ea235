"""What the functions of the stages return."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.anomalies import Cleaned, cleaned_frame, findings_table, read_cleaned
from hrlab.anomalies.tables import SUMMARY_COLUMNS, summary_row
from hrlab.api.results import Results, stack
from hrlab.charts import as_figure
from hrlab.qc import Result
from hrlab.qc.files import COLUMNS, table_rows
from hrlab.qc.plot import sketch_charts
from hrlab.recovery import files
from hrlab.recovery.session import Extraction, RecoverySession
from hrlab.workouts import Entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORST_LAST = ("KEEP", "FIX", "EXCLUDE", "REVIEW")  # a workout that waits for a person is the one to look at


class CleanedWorkouts(Results[Cleaned]):
    """Workouts before and after repair. Iterating gives each one's `hrlab.anomalies.Cleaned`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each second, as in cleaned/: `hr` is repaired, and `hr_raw` is as recorded."""
        return stack((each.raw, cleaned_frame(each)) for each in self)

    @property
    def findings(self) -> pd.DataFrame:
        """A row for each finding, as in findings.csv."""
        if self._written:
            return self._written.findings
        return findings_table((each.raw, each.findings) for each in self)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each workout, as in cleaned.csv."""
        if self._written:
            return self._written.cleaned.head(len(self))
        return pd.DataFrame(map(summary_row, self), columns=list(SUMMARY_COLUMNS))

    def _interest(self, entry: Entry) -> float:
        return summary_row(self._items[entry.workout_id]).get("severity", 0.0)

    def _draw(self, entry: Entry) -> "Figure":
        from hrlab.reports.workout_plot import workout_charts

        own = self._items[entry.workout_id]
        return as_figure(
            workout_charts(cleaned_frame(own), findings_table([(own.raw, own.findings)]), entry.sport)
        )


class Verdicts(Results[Result]):
    """Each workout's verdict. Iterating gives each one's `hrlab.qc.Result`."""

    def _table(self, name: str) -> pd.DataFrame:
        rows = table_rows(self, (entry.duplicate_of for entry in self.cohort.entries))[name]
        return pd.DataFrame(rows, columns=list(COLUMNS[name]))

    def to_frame(self) -> pd.DataFrame:
        """A row for each workout, as in qc.csv."""
        return self._written.verdicts.head(len(self)) if self._written else self._table("qc")

    @property
    def summary(self) -> pd.DataFrame:
        """The main columns of `to_frame`."""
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
        return as_figure(sketch_charts(self._items[entry.workout_id].sketch()))


class RecoveryIntervals(Results[RecoverySession]):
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
        from hrlab.reports.recovery import STATUS_COLOURS, session_chart

        intervals = self._items[entry.workout_id].intervals
        labelled = ((each, f"HRR60 {each.hrr60:.0f}" if each.hrr60_valid else "") for each in intervals)
        key = {status: ("▒", colour) for status, colour in STATUS_COLOURS.items()}
        return as_figure([(session_chart({"hr": self.cohort.workout(entry).hr}, labelled), key)])


def _n_valid(session: RecoverySession) -> int:
    return sum(interval.hrr60_valid for interval in session.intervals)


@dataclass(frozen=True)
class RunResult:
    """The results of `hrlab.run`. Each table is the one of the file that its comment names."""

    out: Path  # the output folder, whose report.html is the front page
    cleaned_with: str  # which model found the faults, and why
    summary: pd.DataFrame = field(repr=False)  # cleaned.csv
    findings: pd.DataFrame = field(repr=False)  # findings.csv
    verdicts: pd.DataFrame = field(repr=False)  # qc.csv
    intervals: pd.DataFrame = field(repr=False)  # intervals.csv
    fitness: pd.DataFrame = field(repr=False)  # fitness.csv
    queue: pd.DataFrame = field(repr=False)  # what needs a look, as the review page lists it
    metrics: dict[str, Any] = field(repr=False)  # metrics.json; empty if no model was trained

    def cleaned(self, workout_id: str) -> pd.DataFrame:
        """One workout's file of cleaned/, with a row for each second."""
        return read_cleaned(self.out, workout_id)
