"""The functions of `validate` and `benchmark`, which judge devices and the detector against a reference."""

import os
from typing import Any

from hrlab.api.reading import Source, job_for
from hrlab.pipeline import benchmarking, validating
from hrlab.pipeline.jobs import running
from hrlab.pipeline.validating import Validation


def validate(
    source: "Source | None" = None,
    reference: str | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Validation:
    """Compare each device's heart rate with a reference's, as `hrlab validate` does.

    Args:
        source: A folder with a folder for each participant and a file for each device, or a table with a column for
            each device, as a file or a DataFrame. The result of `hrlab.read` serves for the folder.
        reference: The name of the reference's files, or of its column.
        out: A folder for the command's tables and report. Without it, nothing is written.
        **keys: The command's other keys, such as `window_s` (in seconds), `align` and `exclude_reference_faults`.

    Returns:
        The study's tables. Its `agreement` has a row for each device and scope, in bpm.

    Example:
        ```python
        study = hrlab.validate("study", reference="strap", window_s=10)
        study.overall[["device", "bias_bpm", "lower_limit_bpm", "upper_limit_bpm"]]
        print(study.methods)
        ```
    """
    job = job_for("validate", source, {"reference": reference, "out": out, **keys})
    with running(job) as folder:
        validation = validating.validate(job.config, job.source)
        if folder:
            from hrlab.reports.studies import write_validation_report

            validation.write_tables(folder)
            write_validation_report(folder / "report.html", validation, job.config.max_plots)
    return validation


def benchmark(source: "Source | None" = None, **keys: Any) -> benchmarking.BenchmarkScores:
    """Score a detector as `hrlab benchmark` does: against a second sensor, against labels, and on injected faults.

    Args:
        source: As in `hrlab.clean`.
        **keys: Any key of the command. With `out`, its tables and its report are written.

    Returns:
        The tables `paired`, `labelled` and `injected`. One that had nothing to score against is None.
    """
    with running(job := job_for("benchmark", source, keys)) as folder:
        scores = benchmarking.benchmark(job.config, job.source)
        if folder:
            from hrlab.reports.studies import write_paired_report

            scores.write_tables(folder)
            if scores.paired:
                write_paired_report(folder / "report.html", scores.paired)
    return scores
