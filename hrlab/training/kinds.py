"""What a kind of model must provide to be trained, used and scored. Importing this does not import torch."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv
from hrlab.statistics import error_interval, too_few_people

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

TASKS = ("heart_rate", "gestures", "faults")  # hrlab's own kinds, each a module of `hrlab.kinds`
PRETRAINED = "pretrained"  # as a value of `start_from`
NAMES_SHOWN = 8  # athletes that a summary or an error lists
# The parts of a page by heading. A part is a paragraph, a dict of headline figures, a DataFrame or a Figure.
Sections: TypeAlias = dict[str, list[Any]]


@dataclass
class TrainResult:
    """What a training job leaves. In a distributed job, only the main process has the scores."""

    task: str  # the name of the kind of model
    folder: Path  # the output folder
    metrics: dict[str, Any] = field(default_factory=dict)  # as in metrics.json
    objective: float | None = None  # the validation error, lower being better, for a search to minimise
    summary: str = ""  # a few lines for a person
    evaluation: Any = field(default=None, repr=False)  # for gestures, the `Evaluation`

    @property
    def model_dir(self) -> Path:
        """The trained model's folder."""
        return self.folder / "model"


@dataclass(repr=False)
class EvaluateResult:
    """The scores of one model.

    Attributes:
        task: The name of the kind of model, such as `heart_rate`.
        metrics: As in metrics.json.
        per_workout: A row for each workout, or for each gesture sequence.
        athletes: A row for each athlete. `in_training` is empty where the model folder does not say.
        left_out: What could not be scored, with the reason.
        score_lines: The scores in a few lines, for a person.
        folder: The output folder, if one was written.
    """

    task: str
    metrics: dict[str, Any]
    per_workout: pd.DataFrame
    athletes: pd.DataFrame
    left_out: pd.DataFrame
    score_lines: list[str]
    other_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by the name of their file
    gestures: Any = None  # for gestures, the `Evaluation`
    folder: Path | None = None
    predictions: Iterable[pd.DataFrame] = ()  # the rows of test_predictions.parquet, in parts

    def to_frame(self) -> pd.DataFrame:
        """The table of per_workout.csv."""
        return self.per_workout

    def trained_on(self) -> list[str] | None:
        """Those of these athletes that the model was trained on, or None if its folder does not say."""
        known = self.athletes["in_training"]
        return None if known.isna().any() else list(self.athletes["athlete"][known.astype(bool)])

    def notes(self) -> list[str]:
        """What a reader must know to trust the scores."""
        seen, count = self.trained_on(), len(self.athletes)
        if seen is None:
            notes = [
                "The model folder does not say whom it was trained on, so it may have seen these people."
            ]
        elif count == 1:
            notes = [f"The model was {'' if seen else 'not '}trained on {self.athletes['athlete'].iloc[0]}."]
        elif seen:
            names = ", ".join(seen[:NAMES_SHOWN]) + " and others" * (len(seen) > NAMES_SHOWN)
            notes = [f"The model was trained on {len(seen)} of these {count} athletes: {names}."]
        else:
            notes = [f"The model was trained on none of these {count} athletes."]
        if reused := int(self.per_workout.get("workout_in_training", pd.Series()).sum()):
            notes.append(
                f"{reused} of these workouts were in its training or validation, which flatters the score."
            )
        return [*notes, *filter(None, [too_few_people(count)])]

    def __repr__(self) -> str:
        return "\n".join([*self.score_lines, *self.notes()])


class ModelKind:
    """A kind of model, such as heart rate. A subclass becomes `task=NAME` as its module is imported.

    It gives `name`, its files, `train`, `evaluate` and `predict`. Their `config` is the command's, and their `cohort`
    holds the workouts. For `compare`, the first two leave a table with a row for each workout and the columns
    `workout_id`, `athlete`, `split` and `metric`.
    """

    _known: ClassVar[dict[str, type["ModelKind"]]] = {}

    name: ClassVar[str]  # the value of `task`, and the kind in its model folders
    train_files: Sequence[str] = ()  # the patterns of what `train` writes, beside model/ and metrics.json
    evaluate_files: Sequence[str] = ()  # those of an evaluation's `other_tables`
    predict_files: Sequence[str] = ()  # those of what `predict` writes
    keys: Sequence[str] = ()  # the keys of `evaluate` and `predict` that act on it, such as transforms
    reads_workouts: bool = True  # otherwise `cohort` is None, and the kind reads `config.inputs()` itself
    small_steps: bool = False  # whether its operations are too short to gain from threads

    scores_file: str = "per_workout.csv"  # the table of a run's scores
    unit: str = "workout"  # what a row of the scores is
    key: str = "workout_id"  # the column that names a row
    paired_unit: str = "workout"  # what the tests pair
    splits: Sequence[str] = ("test", "val", "train")  # the splits that have scores; the first is the default
    metric: str = "error"  # the column of the scores; those of its interval and spread begin with it
    headline: str = "error_mean"  # the figure of `summarise` that models are ranked by
    title: str = "Mean error"  # the title of that figure
    decimals: int = 3  # how many decimals it is shown with
    lower_is_better: bool = True  # whether the model with the lowest figure is the best
    companions: Sequence[tuple[str, str]] = ()  # further figures for the short table, with their titles
    from_metrics: Sequence[str] = ()  # figures of a whole run, from metrics.json

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            cls._known[cls.name] = cls

    @classmethod
    def named(cls, name: str) -> "ModelKind":
        """One of hrlab's own kinds, or one whose module has been imported."""
        if name in TASKS:
            import_module(f"hrlab.kinds.{name}")
        if name not in cls._known:
            raise HrlabError(
                f"unknown task {name!r}; choose from {', '.join(TASKS)}, or add plugins=[MODULE]"
            )
        return cls._known[name]()

    def cohort(self, config: Any, source: Any = None) -> Any:
        """The workouts of `source`, or else those that `config` names. None if this kind reads other data."""
        if self.reads_workouts:
            (cohort := config.cohort(source)).require_workouts()
            return cohort
        if source is not None:
            raise HrlabError(f"a {self.name} model takes a path to its recordings, and not workouts")
        return None

    def train(self, config: Any, fitter: "Fitter", cohort: Any) -> TrainResult:
        """Train a model. Where `fitter.is_main`, write `model/` and the tables in `fitter.out`."""
        raise NotImplementedError

    def report(self, result: TrainResult, fitter: "Fitter") -> None:
        """Write the plots and the page of a training, while its loggers are open."""

    def evaluate(self, config: Any, cohort: Any) -> EvaluateResult:
        """Score the model in `config.model_dir`, or a pretrained one. The command writes the result's tables."""
        raise NotImplementedError

    def predict(self, config: Any, cohort: Any, out: Path | None) -> tuple[Any, str]:
        """Apply the model, and write files in `out` if there is one. Returns the result and a summary."""
        raise NotImplementedError

    def read_scores(self, folder: Path, metrics: Mapping[str, Any], split: str) -> pd.DataFrame:
        """The scores of the run in `folder`, whose metrics.json holds `metrics`."""
        scores = read_csv(folder / self.scores_file)
        return scores[(scores["split"] == split) & scores[self.metric].notna()]

    def rank_by(self, metric: str) -> None:
        """Make another figure the headline, for `compare metric=`."""
        if metric not in (self.metric, self.headline):
            raise HrlabError(f"{self.name} runs are compared by {self.metric}; leave out metric=")

    def grouped(self, scores: pd.DataFrame, by: str) -> pd.DataFrame | None:
        """`scores` with a column `group` for `compare by=`, or None to leave that to the column of that name."""
        return None

    def calibration(self, scores: pd.DataFrame) -> pd.DataFrame:
        """For each model and `nominal` level of its intervals, the `observed` share of the truth in them."""
        return pd.DataFrame()

    def average(self, values: np.ndarray, axis: int = 0) -> Any:
        """What makes the headline of the column `metric`."""
        return np.mean(values, axis)

    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        """The figures of one seed."""
        return {
            f"n_{self.unit}s": len(scores),
            self.headline: self.average(scores[self.metric].to_numpy(float)),
        }

    def interval(self, seeds: Sequence[pd.DataFrame], clusters: Any, seed: int) -> tuple[float, float]:
        """The interval of the headline's mean over `seeds`, whose rows match, when `clusters` are resampled."""
        errors = np.stack([scores[self.metric].to_numpy(float) for scores in seeds], axis=1)
        return error_interval(self.average, errors, clusters, seed)

    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        """One seed's figures for the tests, indexed by athlete and by `paired_unit`."""
        return scores.set_index(["athlete", self.key])[[self.metric]]

    def evaluation_sections(self, result: EvaluateResult) -> Sections:
        """What the page of `evaluate` shows before its table of athletes."""
        return {"": result.score_lines}

    def comparison_sections(self, comparison: Any) -> Sections:
        """What the page of `compare` shows after its tests."""
        return {}
