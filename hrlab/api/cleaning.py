"""`hrlab.clean`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.anomalies import (
    Cleaned,
    Detector,
    Engine,
    RegimeDetector,
    cleaned_frame,
    findings_table,
    load_thresholds,
)
from hrlab.anomalies.tables import SUMMARY_COLUMNS, summary_row
from hrlab.api.reading import Source, Table, load
from hrlab.api.results import Results, stack
from hrlab.progress import track
from hrlab.workouts import Entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CleanedWorkouts(Results[Cleaned]):
    """Workouts before and after repair. Iterating gives each one's `hrlab.anomalies.Cleaned`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each second, as in cleaned/: `hr` is repaired, and `hr_raw` is as recorded."""
        return stack((each.raw, cleaned_frame(each)) for each in self)

    @property
    def findings(self) -> pd.DataFrame:
        """A row for each finding, as in findings.csv."""
        return findings_table((each.raw, each.findings) for each in self)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each workout, as in cleaned.csv."""
        return pd.DataFrame(map(summary_row, self), columns=list(SUMMARY_COLUMNS))

    def _interest(self, entry: Entry) -> float:
        return summary_row(self._items[entry.workout_id]).get("severity", 0.0)

    def _draw(self, entry: Entry) -> "Figure":
        from hrlab.reports.faults_plot import plot_workout

        own = self._items[entry.workout_id]
        return plot_workout(cleaned_frame(own), findings_table([(own.raw, own.findings)]), entry.sport)


def fault_engine(model_dir: str | Path | None, detector: Detector | None = None) -> Engine:
    from hrlab.prediction import load_predictor  # imports torch

    return Engine(load_predictor(model_dir), detector or RegimeDetector(), load_thresholds(model_dir))


def clean(
    source: Source,
    *,
    model_dir: str | Path | None = None,
    detector: Detector | None = None,
    athletes: "Table | None" = None,
    **reading: Any,
) -> CleanedWorkouts:
    """Find and repair sensor faults, as `hrlab clean` does.

    An athlete's workouts are each other's history, so give them together. Without `model_dir`, the pretrained
    models are used. The other arguments are those of `hrlab.read`.
    """
    cohort = load(source, athletes, reading)
    cleaned = track(fault_engine(model_dir, detector).clean(cohort), "Cleaning", len(cohort))
    return CleanedWorkouts(cohort, {each.raw.workout_id: each for each in cleaned})
