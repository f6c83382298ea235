"""`hrlab.compare`."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, TypeAlias

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.pipeline.comparing import CompareConfig, Comparison, compare_runs, compare_table
from hrlab.pipeline.composing import compose_job
from hrlab.pipeline.jobs import running
from hrlab.pipeline.training import TrainResult

RunFolder: TypeAlias = "str | os.PathLike[str] | TrainResult"


def _folder(run: Any) -> str:
    folder = getattr(run, "folder", run)
    if not isinstance(folder, str | os.PathLike):
        raise HrlabError(
            f"give run folders, results of hrlab.train or one table of scores, not a {type(run).__name__}"
        )
    return os.fspath(folder)


def compare(
    *runs: "RunFolder | Sequence[RunFolder] | pd.DataFrame",
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Comparison:
    """Compare training runs as `hrlab compare` does, with intervals and tests over athletes.

    Args:
        *runs: Run folders, sweep folders, results of `hrlab.train`, or lists of them. Or one DataFrame of your own
            scores, with the columns `model`, `athlete`, `workout_id` and `mae` (in bpm), and optionally `seed`.
        out: A folder for the command's tables and report. Without it, nothing is written.
        **keys: The command's keys: `split`, which is "test" or "val", and the `seed` of the resampling.

    Returns:
        The tables. Its `table` has a row for each model, and `to_markdown()` and `to_latex()` give the short one.

    Example:
        ```python
        runs = [hrlab.train("rides", model=name) for name in ("ridge", "kinetic")]
        hrlab.compare(runs).table[["model", "mae_median", "mae_low", "mae_high"]]
        ```
    """
    given = [run for item in runs for run in (item if isinstance(item, list | tuple) else [item])]
    scores = given[0] if len(given) == 1 and isinstance(given[0], pd.DataFrame) else None
    paths = list(map(_folder, given)) if scores is None else []
    job = compose_job("compare", CompareConfig, {"paths": paths, "out": out, **keys})
    config = job.config
    with nullcontext() if out is None else running(job):
        if scores is None:
            comparison = compare_runs(config.inputs(), config.split, config.seed)
        else:
            comparison = compare_table(scores, config.split, config.seed)
        if out is not None:
            from hrlab.reports.comparison import write_report  # imports matplotlib

            comparison.write_tables(job.out)
            write_report(job.out / "report.html", comparison)
    return comparison
