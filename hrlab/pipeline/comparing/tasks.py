"""How the runs of each kind of training are scored."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab import statistics
from hrlab.errors import HrlabError
from hrlab.gestures.evaluation import metrics as gesture_metrics
from hrlab.outputs import read_csv
from hrlab.prediction.metrics import summarise

Interval = tuple[float, float]


def _side_by_side(seeds: Sequence[pd.DataFrame], column: str) -> np.ndarray:
    return np.stack([scores[column].to_numpy(float) for scores in seeds], axis=1)


class Task(ABC):
    """Scores are a table with a row for each unit, such as a workout, and at least `key` and `athlete`."""

    name: str
    file: str  # the table of a run's scores
    unit: str  # what one row is
    paired_unit = "workout"  # what the tests pair
    key = "workout_id"  # the column that names a row
    splits: tuple[str, ...]  # that a run has scores for
    metric: str  # the column names of the interval and of the spread over seeds begin with it
    headline: str  # the figure that they belong to
    title: str  # of that figure
    decimals = 3
    lower_is_better = True
    companions: Mapping[str, str] = {}  # other figures for the short table, with their titles
    from_metrics: tuple[str, ...]  # figures of a whole run, taken from metrics.json

    @abstractmethod
    def read(self, folder: Path, metrics: Mapping[str, Any], split: str) -> pd.DataFrame:
        """The scores of one run."""

    @abstractmethod
    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        """The figures of one seed."""

    @abstractmethod
    def interval(self, seeds: Sequence[pd.DataFrame], clusters: np.ndarray, seed: int) -> Interval:
        """The interval of the headline's mean over `seeds`, whose rows match, when `clusters` are resampled."""

    @abstractmethod
    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        """One seed's figures for the tests, indexed by athlete and by `paired_unit`."""


class HeartRate(Task):
    """Heart-rate models, which are compared by each workout's error in bpm."""

    name, file, unit, splits = "heart_rate", "per_workout.csv", "workout", ("test", "val", "train")
    metric, headline, title, decimals = "mae", "mae_median", "Median MAE, bpm", 2
    companions = {"spearman_median": "Median Spearman"}  # noqa: RUF012
    from_metrics = ("train_s", "epochs", "inference_ms")

    def read(self, folder: Path, metrics: Mapping[str, Any], split: str) -> pd.DataFrame:
        scores = read_csv(folder / self.file)
        return scores[(scores["split"] == split) & scores["mae"].notna()]

    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        return summarise(scores)

    def interval(self, seeds: Sequence[pd.DataFrame], clusters: np.ndarray, seed: int) -> Interval:
        return statistics.error_interval(np.median, _side_by_side(seeds, self.metric), clusters, seed)

    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        return scores.set_index(["athlete", self.key])[["mae", "spearman"]]


class Faults(Task):
    """Fault networks, which are compared by their loss on each validation recording."""

    name, file, unit, splits = "faults", "recordings.csv", "recording", ("val",)
    paired_unit = "recording"
    metric, headline, title = "val_loss", "val_loss_mean", "Mean validation loss"
    from_metrics = ("train_s", "epochs")

    def read(self, folder: Path, metrics: Mapping[str, Any], split: str) -> pd.DataFrame:
        scores = read_csv(folder / self.file)
        if "val_loss" not in scores:
            raise HrlabError(
                f"{folder} has no loss for each recording; repeat it with `hrlab train rerun={folder}`"
            )
        # A workout with a second sensor or labels is scored twice: with its real faults, and with injected ones.
        scores[self.key] += ":" + scores["faults"]
        return scores[scores["val_loss"].notna()]

    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        return {"n_recordings": len(scores), "val_loss_mean": scores["val_loss"].mean()}

    def interval(self, seeds: Sequence[pd.DataFrame], clusters: np.ndarray, seed: int) -> Interval:
        return statistics.error_interval(np.mean, _side_by_side(seeds, self.metric), clusters, seed)

    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        return scores.set_index(["athlete", self.key])[["val_loss"]]


class Gestures(Task):
    """Gesture classifiers, which are compared on their held-out sequences."""

    name, file, unit, key, splits = "gestures", "held_out.csv", "sequence", "sequence_id", ("test",)
    metric, headline, title, lower_is_better = "score", "score", "Score", False
    companions = {"binary_f1": "Binary F1", "macro_f1": "Macro F1"}  # noqa: RUF012
    from_metrics = ("val_score",)
    paired_unit = "subject"  # F1 has no value for one sequence

    def read(self, folder: Path, metrics: Mapping[str, Any], split: str) -> pd.DataFrame:
        """Classes are numbered with the targets first, as the run's own confusion matrix lists them."""
        rows = read_csv(folder / self.file, (self.key, "subject", "truth", metrics["method"]))
        labels = pd.Index(read_csv(folder / "confusion.csv", ("truth",))["truth"])
        return rows[[self.key]].assign(
            athlete=rows["subject"],
            truth=labels.get_indexer(rows["truth"]),
            predicted=labels.get_indexer(rows[metrics["method"]]),
            n_classes=len(labels),
            n_targets=len(read_csv(folder / "classes.csv")) - 1,
        )

    def _matrices(self, scores: pd.DataFrame, groups: Any) -> np.ndarray:
        """(groups, classes, classes), with the groups sorted by name."""
        names, group = np.unique(np.asarray(groups), return_inverse=True)
        n_classes = scores["n_classes"].iloc[0]
        matrices = np.zeros((len(names), n_classes, n_classes), int)
        np.add.at(matrices, (group, scores["truth"], scores["predicted"]), 1)
        return matrices

    def _figures(self, matrices: np.ndarray, scores: pd.DataFrame) -> dict[str, np.ndarray]:
        return gesture_metrics.scores(matrices, scores["n_targets"].iloc[0])

    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        figures = self._figures(self._matrices(scores, scores["athlete"]).sum(0), scores)
        return {"n_sequences": len(scores)} | {name: float(value) for name, value in figures.items()}

    def interval(self, seeds: Sequence[pd.DataFrame], clusters: np.ndarray, seed: int) -> Interval:
        draws = [
            self._figures(statistics.resampled_sums(self._matrices(scores, clusters), seed), scores)["score"]
            for scores in seeds
        ]
        estimate = float(np.mean([self.summarise(scores)["score"] for scores in seeds]))
        return statistics.interval(estimate, np.mean(draws, axis=0), len(set(clusters)), within=(0, 1))

    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        subjects = np.unique(scores["athlete"].to_numpy())
        score = self._figures(self._matrices(scores, scores["athlete"]), scores)["score"]
        index = pd.MultiIndex.from_arrays([subjects, subjects], names=["athlete", "subject"])
        return pd.DataFrame({"score": score}, index)


TASKS: dict[str, Task] = {task.name: task for task in (HeartRate(), Faults(), Gestures())}
