"""`hrlab.clean`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.anomalies import Cleaned, Detector, cleaned_frame, findings_table
from hrlab.anomalies.tables import SUMMARY_COLUMNS, summary_row
from hrlab.api.reading import Source, Table, configured, with_decisions
from hrlab.api.results import Results, stack
from hrlab.pipeline.settings import CleanConfig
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


def clean(
    source: "Source | None" = None,
    *,
    model_dir: str | Path | None = None,
    detector: Detector | None = None,
    db: str | Path | None = "auto",
    athletes: "Table | None" = None,
    **reading: Any,
) -> CleanedWorkouts:
    """Find and repair sensor faults, as `hrlab clean` does.

    Args:
        source: As in `hrlab.read`, or its result. An athlete's workouts are each other's history, so give them
            together.
        model_dir: A trained model's folder. The default is the pretrained models.
        detector: What finds and repairs the faults, such as `RegimeDetector(max_fill_s=60)`.
        db: The review store whose decisions are applied, or an output folder that used it. The default is that of
            the commands, $HRLAB_DB or hrlab.sqlite. With None, no decision is applied.
        athletes: The athlete table, as a path or a DataFrame.
        **reading: The keywords of `hrlab.read`, and `max_history`, `earlier_only` and `no_power_model_dir`.

    Example:
        ```python
        cleaned = hrlab.clean("workouts", db="hrlab.sqlite")
        cleaned.findings
        ```
    """
    config, cohort = configured(
        CleanConfig, source, athletes, reading, {"model_dir": model_dir, "detector": detector}
    )
    outcomes = with_decisions(config.pipeline(), db).outcomes(cohort, "Cleaning")
    return CleanedWorkouts(cohort, {each.entry.workout_id: each.cleaned for each in outcomes if each.cleaned})
