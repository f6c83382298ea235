"""`step` for `hrlab run`, until that calls hrlab.pipeline.training.heart_rate itself."""

from typing import Any

from hrlab.pipeline.training import heart_rate
from hrlab.reports.training import plot_predictions


def step(cohort: Any, config: Any, fitter: Any, **options: Any) -> dict[str, Any]:
    metrics = heart_rate.step(cohort, config, fitter, **options)
    if fitter.is_main:
        plot_predictions(fitter)
        print(heart_rate.summary(metrics))
    return metrics
