"""Gesture classifiers as a kind of model. They are scored on the sequences of subjects whom they never saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab import statistics
from hrlab.config import build, require_members, target_of
from hrlab.errors import HrlabError
from hrlab.gestures import evaluate, load_model, train_model
from hrlab.gestures import metrics as scoring
from hrlab.gestures.evaluation import TABLES, evaluate_sequences
from hrlab.gestures.networks.classifiers import GestureNetwork
from hrlab.gestures.reading import read_sequences
from hrlab.gestures.training.folds import FoldedData
from hrlab.kinds.provenance import Provenance, by_athlete
from hrlab.machine import training_threads
from hrlab.outputs import read_csv, write_csv
from hrlab.outputs.contents import PREDICTIONS, REPORT
from hrlab.outputs.files import write_parquet
from hrlab.pipeline.evaluating import EvaluateConfig, PredictConfig
from hrlab.pipeline.training import TrainConfig
from hrlab.training.kinds import PRETRAINED, EvaluateResult, ModelKind, Sections, TrainResult
from hrlab.wording import quantity

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

QUICK_TREES = 10  # in the baseline of a quick run
SCORE_FILES = [f"{name}.csv" for name in TABLES]


@dataclass(frozen=True)
class PredictedGestures:
    """What `hrlab.predict` makes of sequences."""

    table: pd.DataFrame  # as in probabilities.csv: sequence_id, gesture and probabilities
    failures: pd.DataFrame  # as in skipped.csv: the files and sequences that could not be used, and why

    def to_frame(self) -> pd.DataFrame:
        """A row for each sequence."""
        return self.table


def _list_skipped(skipped: list[tuple[str, str]], out: Path) -> list[str]:
    """Write skipped.csv, and return a line about it if anything was skipped."""
    write_csv(out / "skipped.csv", pd.DataFrame(skipped, columns=["name", "cause"]))
    return [f"{len(skipped)} files or sequences were skipped: {out / 'skipped.csv'}"] if skipped else []


def _score(row: Mapping[str, Any]) -> str:
    return statistics.with_interval(row["score"], row["score_low"], row["score_high"])


def _confusions(scores: pd.DataFrame, groups: Any) -> np.ndarray:
    return scoring.confusions(scores["truth"], scores["predicted"], groups, scores["n_classes"].iloc[0])


def _figures(matrices: np.ndarray, scores: pd.DataFrame) -> dict[str, np.ndarray]:
    return scoring.scores(matrices, scores["n_targets"].iloc[0])


class Gestures(ModelKind):
    """Classifiers of wrist recordings. A search minimises one minus the mean validation score."""

    name = "gestures"
    train_files, evaluate_files = (
        (*SCORE_FILES, PREDICTIONS, "skipped.csv", "confusion.png", REPORT),
        SCORE_FILES,
    )
    predict_files = ("predictions.csv", "probabilities.csv", "skipped.csv")
    reads_workouts = False
    scores_file, unit, key, splits = "held_out.csv", "sequence", "sequence_id", ("test",)
    paired_unit = "subject"  # F1 has no value for one sequence
    metric, headline, title, lower_is_better = "score", "score", "Score", False
    companions = (("binary_f1", "Binary F1"), ("macro_f1", "Macro F1"))
    from_metrics = ("val_score",)

    def train(self, config: TrainConfig, fitter: "Fitter", cohort: None) -> TrainResult:
        taken = signature(target_of(config.data, "data")).parameters
        if "classifier" not in config.model or "paths" not in taken:
            raise HrlabError(
                "task=gestures needs a gesture data= and model=gestures; use experiment=gestures"
            )
        if config.start_from == PRETRAINED:
            raise HrlabError("hrlab has no pretrained gesture model; set start_from to a model folder")
        start = load_model(folder) if (folder := config.start_folder()) else None
        own = config.model.get("network")
        settings = build(
            {**config.model, "network": None}, network=GestureNetwork.spec_of(own) if own else None
        )
        node, out = dict(config.data), fitter.out
        if config.quick:
            settings.baseline_trees = min(settings.baseline_trees, QUICK_TREES)
            node |= {"folds": (node["folds"] or [0])[:1]} if "folds" in node else {}
        read = {"read": config.read} if "read" in taken else {}
        data = build(node, paths=config.inputs(), cache_dir=config.read.cache_dir, seed=config.seed, **read)
        require_members(data, FoldedData)
        model, val_score = train_model(data, settings, fitter, start)
        if not fitter.is_main:
            return TrainResult(self.name, out)
        model.save(out / "model")
        seen = {subject for member in model.members for subject in member.trained_on}
        rows = [
            (each.subject, each.id, each.signature) for each in data.found.sequences if each.subject in seen
        ]
        used = pd.DataFrame(rows, columns=["athlete", "workout_id", "signature"]).assign(split="train")
        write_csv(out / "model/split.csv", used)
        evaluation = evaluate(model, data)
        metrics: dict[str, Any] = evaluation.summary() | {"val_score": val_score}
        for name, table in evaluation.tables().items():
            fitter.write_table(name, table)
        write_parquet(out / PREDICTIONS, [evaluation.test_predictions])
        tested = {
            f"test/{name}": metrics[name] for name in (self.metric, *dict(self.companions)) if name in metrics
        }
        fitter.log_metrics({"val/score": val_score} | tested)
        rows = metrics["methods"] | (metrics["sensors"] if len(evaluation.sensors) > 1 else {})
        lines = [
            *_list_skipped(data.found.skipped, out),
            f"Scores on {metrics['n_subjects']} unseen {'simulated ' * evaluation.simulated}subjects:",
            *(f"  {name:<26} {_score(row)}" for name, row in rows.items()),
            *filter(None, [statistics.too_few_people(metrics["n_subjects"])]),
            f"Model: {out / 'model'}",
        ]
        return TrainResult(self.name, out, metrics, 1 - val_score, "\n".join(lines), evaluation)

    def report(self, result: TrainResult, fitter: "Fitter") -> None:
        from hrlab.reports.gestures import confusion_figure, write_report

        fitter.write_plot("confusion", confusion_figure(result.evaluation))
        write_report(fitter.out / REPORT, result.evaluation)
        result.summary += f"\nReport: {fitter.out / REPORT}"

    def evaluate(self, config: EvaluateConfig, cohort: None) -> EvaluateResult:
        """All members vote. A gesture that the model never learned is left out."""
        if not config.model_dir:
            raise HrlabError("hrlab has no pretrained gesture model; give model_dir=DIR")
        model = load_model(config.model_dir)
        found = read_sequences(config.inputs(), model.source, model.schema, True, config.read)
        known = [each for each in found.sequences if each.gesture in model.labels]
        others = (each for each in found.sequences if each.gesture not in model.labels)
        unknown = [(each.id, f"the model never learned the gesture {each.gesture!r}") for each in others]
        if not known:
            raise HrlabError(f"no sequence can be scored: {unknown[0][1]}")
        with training_threads():
            evaluation = evaluate_sequences(model, replace(found, sequences=known))
        table = evaluation.held_out[["sequence_id", "subject", "truth", evaluation.method]]
        table = table.set_axis(["sequence_id", "athlete", "truth", "predicted"], axis=1)
        origin = Provenance.of(config.model_dir)
        renamed = {each.subject for each in known if each.signature in origin.workouts}
        table["athlete_in_training"] = origin.knows(table["athlete"]) | table["athlete"].isin(renamed)
        athletes = by_athlete(table, n_sequences=("truth", "size"))
        truth, predicted = (table[name].map(model.labels.index) for name in ("truth", "predicted"))
        matrices = scoring.confusions(truth, predicted, table["athlete"], len(model.labels))
        athletes["score"] = scoring.scores(matrices, model.n_targets)["score"]
        metrics = evaluation.summary()
        left_out = pd.DataFrame(found.skipped + unknown, columns=["name", "reason"])
        scored = f"{len(table)} {'simulated ' * found.simulated}sequences"
        line = f"Score of {config.model_dir} on {scored}: {_score(metrics)}"
        result = EvaluateResult(self.name, metrics, table, athletes, left_out, [line], evaluation.tables())
        return replace(result, gestures=evaluation, predictions=[evaluation.test_predictions])

    def predict(self, config: PredictConfig, cohort: None, out: Path | None) -> tuple[PredictedGestures, str]:
        model = load_model(str(config.model_dir))
        found = read_sequences(config.inputs(), model.source, model.schema, read=config.read)
        with training_threads():
            table = model.predict(found.sequences)
        lines = [f"{quantity(len(table), 'sequence')}, by the {model.decision} rule"]
        if out:
            write_csv(out / "predictions.csv", table[["sequence_id", "gesture"]])
            write_csv(out / "probabilities.csv", table)
            lines = [*_list_skipped(found.skipped, out), f"{lines[0]}: {out / 'predictions.csv'}"]
        failures = pd.DataFrame(found.skipped, columns=["name", "cause"])
        return PredictedGestures(table, failures), "\n".join(lines)

    def read_scores(self, folder: Path, metrics: Mapping[str, Any], split: str) -> pd.DataFrame:
        """Classes are numbered with the targets first, as the run's own confusion matrix lists them."""
        rows = read_csv(folder / self.scores_file, (self.key, "subject", "truth", metrics["method"]))
        labels = pd.Index(read_csv(folder / "confusion.csv", ("truth",))["truth"])
        if (n_targets := metrics.get("n_targets")) is None:  # as in earlier releases
            n_targets = len(read_csv(folder / "classes.csv")) - 1
        return rows[[self.key]].assign(
            athlete=rows["subject"],
            truth=labels.get_indexer(rows["truth"]),
            predicted=labels.get_indexer(rows[metrics["method"]]),
            n_classes=len(labels),
            n_targets=n_targets,
        )

    def rank_by(self, metric: str) -> None:
        if not (title := {"score": "Score", "accuracy": "Accuracy", **dict(self.companions)}.get(metric)):
            raise HrlabError(f"metric cannot be {metric!r}; choose from score, accuracy, binary_f1, macro_f1")
        self.metric, self.headline, self.title = metric, metric, title

    def summarise(self, scores: pd.DataFrame) -> dict[str, Any]:
        figures = _figures(_confusions(scores, scores["athlete"]).sum(0), scores)
        return {"n_sequences": len(scores), "binary_f1": np.nan} | {
            name: float(value) for name, value in figures.items()
        }

    def interval(self, seeds: Sequence[pd.DataFrame], clusters: Any, seed: int) -> tuple[float, float]:
        draws = [
            _figures(statistics.resampled_sums(_confusions(each, clusters), seed), each)[self.metric]
            for each in seeds
        ]
        estimate = float(np.mean([self.summarise(each)[self.metric] for each in seeds]))
        return statistics.interval(estimate, np.mean(draws, axis=0), len(set(clusters)), within=(0, 1))

    def paired(self, scores: pd.DataFrame) -> pd.DataFrame:
        subjects = np.unique(scores["athlete"].to_numpy())
        index = pd.MultiIndex.from_arrays([subjects, subjects], names=["athlete", "subject"])
        return pd.DataFrame(_figures(_confusions(scores, scores["athlete"]), scores), index)[[self.metric]]

    def evaluation_sections(self, result: EvaluateResult) -> Sections:
        from hrlab.reports.gestures import class_table, confusion_figure

        metrics, evaluation = result.metrics, result.gestures
        figures = {title: f"{metrics[name]:.3f}" for name, title in self.companions if name in metrics}
        return {
            "": [{"score": _score(metrics)} | figures | {"sequences": metrics["n_sequences"]}],
            "Confusion": [confusion_figure(evaluation)],
            "Gestures": [class_table(evaluation)],
        }
