"""The brief fine-tuning of the pretrained heart-rate models, which `hrlab run` tries on every cohort."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.errors import NothingToTrainOnError
from hrlab.outputs import read_csv
from hrlab.pipeline.training.job import PRETRAINED, TrainConfig, fit_job
from hrlab.pipeline.transforming import Transform
from hrlab.workouts import Cohort, Entry

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

MAX_WORKOUTS = 144  # in all, so that the cost does not grow with the cohort
MIN_EACH = 12  # of an athlete in a sport, where they have that many: enough for history and for every split
EPOCHS = 2  # for twelve new runners, these gave most of what fourteen gave on the validation workouts


def brief_sample(cohort: Cohort) -> Cohort:
    """The latest workouts of each athlete in each sport, and in a large cohort of evenly spaced athletes only."""
    groups: dict[tuple[str, str], list[Entry]] = {}
    for entry in cohort.entries:
        if entry.n_valid_hr and not entry.duplicate_of:
            groups.setdefault((entry.athlete, entry.sport), []).append(entry)

    def size(each: int) -> int:
        return sum(min(len(own), each) for own in groups.values())

    each = next((n for n in range(MAX_WORKOUTS, MIN_EACH, -1) if size(n) <= MAX_WORKOUTS), MIN_EACH)
    spacing = max(1, -(-size(each) // MAX_WORKOUTS))
    kept = {entry.workout_id for own in list(groups.values())[::spacing] for entry in own[-each:]}
    return cohort.select(entry for entry in cohort.entries if entry.workout_id in kept)


def _step(
    cohort: Cohort, options: Mapping[str, Any], config: TrainConfig, fitter: "Fitter"
) -> dict[str, Any]:
    from hrlab.pipeline.training import heart_rate  # imports torch

    return heart_rate.step(cohort, config, fitter, **options)


def fine_tune_briefly(
    sample: Cohort,
    config: TrainConfig,
    out: Path,
    excluded: Mapping[str, str] | None = None,
    mask: Transform | None = None,
    thresholds: bool = False,
) -> tuple[dict[str, Any], pd.DataFrame]:
    """Fine-tune the pretrained models, or `config.start_from`, and write what `hrlab train` writes in `out`.

    Args:
        sample: The workouts, as `brief_sample` chooses them.
        config: The settings. Unless they give `max_epochs`, it is `EPOCHS`.
        out: The output folder.
        excluded: The ids of workouts to leave out, each with its reason.
        mask: Empties the faulty seconds of a workout.
        thresholds: Whether to tune the thresholds of the threshold detector too.

    Returns:
        The metrics, and per_workout.csv. Its `mae_start` and `mae` are the errors before and after, in bpm.
    """
    if not sample.entries:
        raise NothingToTrainOnError("no workout has heart rate")
    brief = {"max_epochs": EPOCHS} if config.model.get("max_epochs") is None else {}
    config = replace(config, start_from=config.start_from or PRETRAINED, model={**config.model, **brief})
    options = {"excluded": excluded, "mask": mask, "thresholds": thresholds}
    metrics = fit_job(partial(_step, sample, options), config, out, sample)
    return metrics, read_csv(out / "per_workout.csv")
