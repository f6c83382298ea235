"""`hrlab.track_fitness`."""

from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import Detector
from hrlab.api.reading import Source, Table, configured, with_decisions
from hrlab.fitness import FitnessSettings
from hrlab.pipeline.settings import FitnessConfig
from hrlab.pipeline.stages import fitness_rows
from hrlab.pipeline.writing import fitness_table
from hrlab.recovery import RecoverySettings


def track_fitness(
    source: "Source | None" = None,
    *,
    settings: FitnessSettings | None = None,
    recovery: RecoverySettings | None = None,
    model_dir: str | Path | None = None,
    detector: Detector | None = None,
    db: str | Path | None = "auto",
    athletes: "Table | None" = None,
    **reading: Any,
) -> pd.DataFrame:
    """The table of fitness.csv, as `hrlab fitness` writes it.

    Args:
        settings: How fitness is measured.
        recovery: The thresholds for recoveries.

    The other arguments are those of `hrlab.clean`.

    Example:
        ```python
        hrlab.track_fitness("workouts")[["start", "hr_at_effort", "trimp"]]
        ```
    """
    own = {"fitness": settings, "recovery": recovery, "model_dir": model_dir, "detector": detector}
    config, cohort = configured(FitnessConfig, source, athletes, reading, own)
    pipeline, rows = with_decisions(config.pipeline(), db), []
    kept = (
        (each.entry.athlete, each.fitness, each.session) for each in pipeline.outcomes(cohort, "Tracking")
    )
    for _, workouts in groupby(kept, lambda each: each[0]):
        _, measured, sessions = zip(*workouts, strict=True)
        rows += fitness_rows(list(measured), list(filter(None, sessions)), config.fitness)
    return fitness_table(rows, cohort.failures, pipeline)
