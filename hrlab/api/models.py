"""The functions of `train`, `evaluate`, `predict` and `compare`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hrlab.api.reading import Source, job_for, mention_problems
from hrlab.api.results import Results, stack
from hrlab.errors import HrlabError
from hrlab.outputs.contents import REPORT
from hrlab.pipeline.comparing import Comparison, compare_runs, compare_table
from hrlab.pipeline.evaluating import evaluate as evaluate_job
from hrlab.pipeline.jobs import Job, running
from hrlab.pipeline.training import train as train_job
from hrlab.training.kinds import EvaluateResult, ModelKind, TrainResult
from hrlab.workouts import Cohort, Entry, Expectation, Workout
from hrlab.workouts.workout import expected_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def train(
    source: "Source | None" = None, *, out: str | os.PathLike[str] | None = None, **keys: Any
) -> TrainResult:
    """Train a model as `hrlab train` does. The same `seed` gives the same model, here and on the command line.

    Args:
        source: A path, a DataFrame, a list of them, or the result of `hrlab.read`. Gestures need a path. Leave it
            out with `dataset=` or `rerun=`.
        out: The folder for the model, its scores and its config. The default is a new one in `outputs/train`.
        **keys: Any key or group of `hrlab train`, such as `model="ridge"`, `seed=1` or `trainer={"max_epochs": 2}`.
            `config_dir` names a folder of your own options. `model` can also be an object, as in
            `model=MyModel(channels=["speed"])`, of which a copy is trained.

    Returns:
        The scores in `metrics`, with errors of heart rate in bpm, and the folder of the model in `model_dir`.

    Example:
        ```python
        result = hrlab.train("rides", model="ridge", data={"protocol": "by_athlete", "fold": 0})
        result.metrics["test"]["mae_median"]
        hrlab.predict("new_rides", model_dir=result.model_dir)
        ```
    """
    with running(job := job_for("train", source, keys | {"out": out})) as folder:
        assert folder
        kind = ModelKind.named(job.config.task)
        cohort = None if job.source is None else kind.cohort(job.config, job.source)
        return train_job(job.config, folder, cohort, kind.report, job.model)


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
    job = job_for("evaluate", source, keys | {"model_dir": model_dir, "out": out})
    with running(job) as folder:
        result = evaluate_job(job.config, folder, job.source)
        if folder:
            from hrlab.reports.models import write_evaluation  # imports matplotlib

            write_evaluation(folder / REPORT, result)
    return result


class Prediction(NamedTuple):
    """One workout, with the heart rate that was expected of it."""

    workout: Workout
    expectation: Expectation
    target: str  # the channel that the model predicts, which is hr unless it was trained on another

    def columns(self, name: str) -> dict[str, np.ndarray]:
        """The measured and expected values, in columns that are called after `name`."""
        measured = {"secs": np.arange(len(self.workout)), name: self.workout.channel(self.target)}
        return measured | expected_columns(self.expectation, name)


class Predictions(Results[Prediction]):
    """Expected heart rate. Iterating gives each `workout` with its `expectation`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each second, as in predictions/: `hr_expected`, with `hr_low` to `hr_high` as its 90% interval."""
        return stack((each.workout, pd.DataFrame(each.columns(each.target))) for each in self)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each workout: what its expectation rests on."""
        return pd.DataFrame(
            {"file": workout.file, "athlete": workout.athlete, "workout_id": workout.workout_id}
            | {"channels": " ".join(expected.channels), "n_history": expected.n_history}
            | {"unseen_sport": expected.unseen_sport}
            for workout, expected, _ in self
        )

    def _interest(self, entry: Entry) -> float:
        return self._items[entry.workout_id].expectation.n_history

    def _draw(self, entry: Entry) -> "Figure":
        from hrlab.reports.plan import plot_expected

        own = self._items[entry.workout_id]
        effort = {name: own.workout.channel(name) for name in ("power", "speed") if own.workout.has(name)}
        figure = plot_expected(pd.DataFrame(own.columns("hr") | effort), "", entry.sport)
        if own.target != "hr":
            figure.axes[0].set_ylabel(own.target)
        return figure


def predict(source: "Source | None" = None, **keys: Any) -> Any:
    """Apply a model as `hrlab predict` does: by default, the heart rate to expect of each workout.

    Args:
        source: A path, a DataFrame, a list of them, or the result of `hrlab.read`. A workout needs no heart rate.
        **keys: Any key of the command, and the keywords of `hrlab.read`. `model_dir` is a trained model's folder.
            `plan` is a file or a DataFrame of planned steps, for which `source` holds the earlier workouts. With
            `out`, the command's files are written.

    Returns:
        `Predictions`: each workout with its expected heart rate in bpm, a value a second, and a 90% interval. A plan
        gives its forecast, and a gesture model the gesture of each sequence. All have `to_frame()`.

    Example:
        ```python
        seconds = hrlab.predict("rides").to_frame()
        ```
    """
    if "sport" in keys and keys.get("plan") is None:
        keys["read.sport"] = keys.pop("sport")  # without a plan, it is the keyword of `hrlab.read`
    with running(job := job_for("predict", source, keys)) as out:
        config, kind = job.config, job.config.kind()
        has_no_history = config.plan is not None and job.source is None and not config.has_inputs()
        cohort = Cohort([]) if has_no_history else kind.cohort(config, job.source)
        result, job.finished = kind.predict(config, cohort, out)
    mention_problems(job, cohort)
    return result


RunFolder: TypeAlias = "str | os.PathLike[str] | TrainResult"


def _folder(run: Any) -> str:
    folder = getattr(run, "folder", run)
    if not isinstance(folder, str | os.PathLike):
        raise HrlabError(
            f"give run folders, results of hrlab.train or one table of scores, not a {type(run).__name__}"
        )
    return os.fspath(folder)


def compare(
    *runs: "RunFolder | Sequence[RunFolder] | pd.DataFrame | Job[Any]",
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Comparison:
    """Compare training runs as `hrlab compare` does, with intervals and tests over athletes.

    Args:
        *runs: Run folders, sweep folders, results of `hrlab.train`, or lists of them. Or one DataFrame of your own
            scores, with the columns `model`, `athlete`, `workout_id` and `mae` (in bpm), and optionally `seed`.
        out: A folder for the command's tables and report. Without it, nothing is written.
        **keys: The command's keys, such as `split="val"`, `metric="rmse"`, `reference="ridge"` or `by="sport"`.

    Returns:
        The tables. Its `table` has a row for each model, and `to_markdown()` and `to_latex()` give the short one.

    Example:
        ```python
        runs = [hrlab.train("rides", model=name) for name in ("ridge", "kinetic")]
        hrlab.compare(runs).table[["model", "mae_median", "mae_low", "mae_high"]]
        ```
    """
    given: list[Any] = [run for item in runs for run in (item if isinstance(item, list | tuple) else [item])]
    lone = given[0] if len(given) == 1 and isinstance(given[0], pd.DataFrame | Job) else None
    job = job_for("compare", list(map(_folder, given)) if lone is None else lone, {"out": out, **keys})
    with running(job) as folder:
        keys = {
            name: getattr(job.config, name)
            for name in ("split", "seed", "metric", "reference", "names", "by")
        }
        if job.source is None:
            comparison = compare_runs(job.config.inputs(), **keys)
        else:
            comparison = compare_table(job.source, **keys)
        if folder:
            from hrlab.reports.models import write_comparison  # imports matplotlib

            comparison.write_tables(folder)
            write_comparison(folder / REPORT, comparison)
    return comparison
