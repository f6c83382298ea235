"""`hrlab.check`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.anomalies import Detector
from hrlab.api.reading import Source, Table, configured, with_decisions
from hrlab.api.results import Results
from hrlab.pipeline.settings import QcConfig
from hrlab.qc import CheckSettings, Result, Reviewer
from hrlab.qc.export import COLUMNS, table_rows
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
        own = self._items[entry.workout_id]
        return draw(sketch(own.raw, own.hits, own.cleaned if own.applied else None, own.faults or ()))


def check(
    source: "Source | None" = None,
    *,
    rules: str | dict[str, Any] = "default",
    reviewer: Reviewer | None = None,
    settings: CheckSettings | None = None,
    screen: bool | None = None,
    model_dir: str | Path | None = None,
    detector: Detector | None = None,
    db: str | Path | None = "auto",
    athletes: "Table | None" = None,
    **reading: Any,
) -> Verdicts:
    """Give each workout a verdict and a type, as `hrlab qc` does.

    Args:
        rules: A preset's name, or its entries.
        reviewer: What decides on a flagged workout. The default needs no network.
        settings: The other keys of `hrlab qc`.
        screen: Look for faults only where a rule hints at one. By default that is done over 10,000 workouts.

    The other arguments are those of `hrlab.clean`.

    Example:
        ```python
        hrlab.check("workouts").to_frame().query("decision == 'REVIEW'")
        ```
    """
    own = {each.name: getattr(settings, each.name, None) for each in fields(CheckSettings)}
    own |= {
        "rules": rules,
        "reviewer": reviewer,
        "screen": screen,
        "model_dir": model_dir,
        "detector": detector,
    }
    config, cohort = configured(QcConfig, source, athletes, reading, own)
    outcomes = with_decisions(config.for_cohort(len(cohort)).pipeline(), db).outcomes(cohort, "Checking")
    return Verdicts(cohort, {each.entry.workout_id: each.verdict for each in outcomes if each.verdict})
