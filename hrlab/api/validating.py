"""`hrlab.validate`."""

import os
from typing import Any

from hrlab.api.reading import Source
from hrlab.api.sources import job_on
from hrlab.pipeline import validating
from hrlab.pipeline.jobs import import_plugins, running
from hrlab.pipeline.validating import ValidateConfig, Validation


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
    job, held = job_on("validate", ValidateConfig, source, {"reference": reference, "out": out, **keys})
    if out is None:
        import_plugins(job.config.plugins)
        return validating.validate(job.config, held)
    from hrlab.reports.validation import write_report  # imports matplotlib

    with running(job) as held:
        folder = held.path
        validation = validating.validate(job.config, held)
        validation.write_tables(folder)
        write_report(folder / "report.html", validation, job.config.max_plots)
    return validation
