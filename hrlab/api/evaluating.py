"""`hrlab.evaluate`."""

from pathlib import Path
from typing import Any

from hrlab.api.reading import Source
from hrlab.api.sources import job_on
from hrlab.pipeline.evaluating import EvaluateConfig, EvaluateResult
from hrlab.pipeline.evaluating import evaluate as evaluate_job
from hrlab.pipeline.jobs import import_plugins, running


def evaluate(
    source: "Source | None" = None,
    *,
    model_dir: str | Path | None = None,
    out: str | Path | None = None,
    **keys: Any,
) -> EvaluateResult:
    """Score a saved or pretrained model, with no training, as `hrlab evaluate` does.

    Args:
        source: A path, a DataFrame, a list of them, or the result of `hrlab.read`. Leave it out with `dataset=`.
        model_dir: The folder of a heart-rate model, a fault network or a gesture model. The default is the
            pretrained heart-rate models.
        out: A folder for the command's files and its report. Without one, nothing is written.
        **keys: Any key of `hrlab evaluate`, such as `dataset="athlete_hr"` or `data={"test_history": 0}`.

    Returns:
        The scores. Errors of heart rate are in bpm.

    Example:
        ```python
        result = hrlab.evaluate("rides", model_dir="trained")
        result.metrics["test"]["mae_median"], result.trained_on()
        ```
    """
    job, source = job_on("evaluate", EvaluateConfig, source, keys | {"model_dir": model_dir, "out": out})
    if out is None:
        import_plugins(job.config.plugins)
        return evaluate_job(job.config, None, source)
    from hrlab.reports.evaluation import write_report  # imports matplotlib

    with running(job) as held:
        folder = held.path
        result = evaluate_job(job.config, folder, source)
        write_report(folder / "report.html", result)
    return result
