"""Score a gesture model on subjects that it has not seen, with sensors withheld in turn."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch

from hrlab import statistics
from hrlab.gestures import metrics
from hrlab.gestures.model import KIND, GestureModel
from hrlab.gestures.networks.member import DECISIONS, FoldModel
from hrlab.gestures.preprocessing.batch import GestureBatch, GestureExample, batches, prepare
from hrlab.gestures.preprocessing.motion import channel_names, vector_names
from hrlab.gestures.reading import SequenceSet
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.training.folds import FoldedData
from hrlab.progress import track

IMU_ONLY, IMPUTED, ALL_SENSORS, TEST_MIX = "IMU only", "IMU with imputed sensors", "All sensors", "Test mix"
NON_TARGET = "non_target"


class Condition(NamedTuple):
    """What a model has to do without."""

    extras: Iterable[slice] = ()
    imu: Iterable[int] = ()
    impute: bool = False
    voter: str | None = None  # the one part of a blend that it may ask

    def apply(self, examples: list[GestureExample]) -> Iterator[GestureBatch]:
        """The examples in batches, with the withheld channels set to missing."""
        for batch in batches(examples):
            batch.imu[:, list(self.imu)] = torch.nan
            for place in self.extras:
                batch.extras[:, place] = torch.nan
            yield batch


def sensor_conditions(member: FoldModel) -> dict[str, Condition]:
    """The sets of sensors to compare. The last is the data as it was recorded."""
    places = member.schema.modalities
    conditions = {IMU_ONLY: Condition(list(places.values()))}
    if member.imputer:
        conditions[IMPUTED] = Condition(list(places.values()), impute=True)
    if len(places) > 1:
        for added in places:
            others = [place for name, place in places.items() if name != added]
            conditions[f"IMU + {member.schema.declared[added].title}"] = Condition(others)
    return conditions | {ALL_SENSORS: Condition(impute=True)}


def channel_conditions(schema: Schema) -> dict[str, Condition]:
    """Each motion vector and each extra sensor withheld from the network on its own."""
    owners = np.array([name.partition(".")[0] for name in channel_names(schema)])
    vectors = {
        name: Condition(imu=np.flatnonzero(owners == name), impute=True, voter="network")
        for name in vector_names(schema)
    }
    return vectors | {name: Condition([place], voter="network") for name, place in schema.sensors.items()}


def predict_under(
    model: GestureModel, examples: list[GestureExample], conditions: dict[str, Condition]
) -> pd.DataFrame:
    """Class indices, with a column for each condition."""
    found = (model.probabilities(c.apply(examples), c.impute, c.voter) for c in conditions.values())
    return pd.DataFrame(dict(zip(conditions, map(model.classes, found), strict=True)))


def predict_by_rule(model: GestureModel, examples: list[GestureExample]) -> pd.DataFrame:
    """Class indices, with a column for each decision rule, and then the probability of each class."""
    found = model.probabilities(batches(examples))
    classes = pd.DataFrame({rule: model.classes(found, rule) for rule in found.target})
    return classes.join(model.by_class(found))


def as_in_test_set(by_sensors: pd.DataFrame) -> np.ndarray:
    """What the model answers when a random half of the sequences comes with the IMU alone."""
    lacks_extras = np.random.default_rng(0).permutation(len(by_sensors)) % 2 == 1
    return np.where(lacks_extras, by_sensors.get(IMPUTED, by_sensors[IMU_ONLY]), by_sensors[ALL_SENSORS])


@torch.inference_mode()
def imputation_errors(model: GestureModel, examples: list[GestureExample]) -> pd.DataFrame:
    """Each sequence's summed squared errors on observed values, in scaled units, where the mean is zero."""
    member, parts = model.members[0], []
    assert member.imputer
    for batch in batches(examples):
        inputs = member.scaler(batch)
        errors = member.imputer(inputs.imu, inputs.mask)[0] - inputs.extras
        terms = {"imputer": errors.square(), "mean": inputs.extras.square(), "count": 1}
        sums = {
            (modality, name): (term * inputs.observed)[:, place].sum((1, 2)).numpy()
            for modality, place in member.schema.modalities.items()
            for name, term in terms.items()
        }
        parts.append(pd.DataFrame(sums))
    return pd.concat(parts, ignore_index=True)


@dataclass
class Evaluation:
    """The tables of docs/reference/gestures.md. `method` names the model's own row of `methods`."""

    method: str
    simulated: bool
    held_out: pd.DataFrame
    methods: pd.DataFrame
    sensors: pd.DataFrame
    classes: pd.DataFrame
    confusion: pd.DataFrame
    binary_confusion: pd.DataFrame
    importance: pd.DataFrame
    imputation: pd.DataFrame
    n_targets: int
    test_predictions: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of the CSV files that apply to this run."""
        return {name: table for name in TABLES if len(table := getattr(self, name))}

    def summary(self) -> dict[str, Any]:
        """The model's own figures, then every method, set of sensors and imputed modality by name."""
        tables = {"methods": self.methods, "sensors": self.sensors, "imputation": self.imputation}
        named = {name: t.set_index(t.columns[0]).to_dict("index") for name, t in tables.items() if len(t)}
        sizes = {"n_sequences": len(self.held_out), "n_subjects": self.held_out["subject"].nunique()}
        about = {"task": KIND, "simulated": self.simulated, "method": self.method}
        return about | sizes | {"n_targets": self.n_targets} | named["methods"][self.method] | named


TABLES = [name for name, kind in Evaluation.__annotations__.items() if kind is pd.DataFrame]
TABLES.remove("test_predictions")  # which is not a CSV file


@dataclass
class _Scorer:
    truth: np.ndarray
    subjects: np.ndarray
    n_classes: int
    n_targets: int

    def by_subject(self, predicted: Any) -> np.ndarray:
        """(subjects, classes, classes)"""
        return metrics.confusions(self.truth, predicted, self.subjects, self.n_classes)

    def score(self, predicted: Any) -> float:
        return metrics.score_of(self.truth, np.asarray(predicted), self.n_targets)

    def table(self, predicted: pd.DataFrame, key: str) -> pd.DataFrame:
        """A row of scores for each column of `predicted`, with its gain over the first."""
        rows, reference = [], None
        for name, classes in predicted.items():
            matrices = self.by_subject(classes)
            scores = {k: float(v) for k, v in metrics.scores(matrices.sum(0), self.n_targets).items()}
            resampled = metrics.scores(statistics.resampled_sums(matrices), self.n_targets)["score"]
            reference = reference or (scores["score"], resampled)
            score, n = scores["score"], len(matrices)
            gain = _with_interval("gain", score - reference[0], resampled - reference[1], n, (-1, 1))
            rows.append({key: name} | _with_interval("score", score, resampled, n, (0, 1)) | scores | gain)
        return pd.DataFrame(rows)


def _with_interval(
    name: str, value: float, resampled: np.ndarray, n_subjects: int, within: tuple[float, float]
) -> dict[str, float]:
    low, high = statistics.interval(value, resampled, n_subjects, within)
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _imputation(errors: pd.DataFrame, subjects: np.ndarray, schema: Schema) -> pd.DataFrame:
    rows = []
    for modality in errors.columns.unique(0):
        sums = errors[modality].groupby(subjects).sum()[["imputer", "mean", "count"]].to_numpy(float)
        (imputer, mean, count), resampled = sums.sum(0), statistics.resampled_sums(sums)
        if mean > 0:
            title = schema.declared[modality].title
            row = {"modality": title, "mse_imputer": imputer / count, "mse_mean": mean / count}
            resampled = resampled[resampled[:, 1] > 0]
            ratios = resampled[:, 0] / resampled[:, 1]
            rows.append(row | _with_interval("ratio", imputer / mean, ratios, len(sums), (0, np.inf)))
    return pd.DataFrame(rows)


def _labelled(matrix: np.ndarray, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(matrix, pd.Index(names, name="truth"), names).reset_index()


def _class_tables(matrix: np.ndarray, labels: list[str], n_targets: int) -> dict[str, pd.DataFrame]:
    collapsed, names, binary = matrix, labels, pd.DataFrame()
    if n_targets:
        collapsed, names = metrics.merge(matrix, range(n_targets + 1)), [*labels[:n_targets], NON_TARGET]
        binary = _labelled(metrics.merge(matrix, [0, n_targets]), ["target", NON_TARGET])
    classes = pd.DataFrame({"gesture": names, "n_sequences": collapsed.sum(1)})
    classes["f1"] = metrics.class_f1(collapsed)
    return {"classes": classes, "confusion": _labelled(matrix, labels), "binary_confusion": binary}


def _importance(by_method: dict[str, pd.Series]) -> pd.DataFrame:
    ranked = {method: values.sort_values(ascending=False) for method, values in by_method.items()}
    return pd.concat(ranked, names=["method", "feature"]).reset_index(name="importance")


class _Part(NamedTuple):
    """The sequences that one model is tested on."""

    model: GestureModel
    fold: int
    sequences: list[Sequence]
    examples: list[GestureExample]


def evaluate(model: GestureModel, data: FoldedData) -> Evaluation:
    """Score what `train_model` made of `data`: each member alone, on its own fold's test subjects."""
    from hrlab.gestures.training.blending import run_baseline  # prediction does without scikit-learn

    parts = []
    for member, fold in zip(model.members, data.splits, strict=True):
        tested = [data.found.sequences[i] for i in fold.test], [data.examples[i] for i in fold.test]
        parts.append(_Part(replace(model, members=[member]), fold.number, *tested))
    trees = model.members[0].settings.baseline_trees
    return _evaluate(model, parts, data.found.simulated, run_baseline(data, trees) if trees else None)


def evaluate_sequences(model: GestureModel, found: SequenceSet) -> Evaluation:
    """Score the vote of all members on labelled sequences, whose gestures the model must know."""
    examples = [prepare(sequence, model.schema) for sequence in track(found.sequences, "Preparing sequences")]
    return _evaluate(model, [_Part(model, 0, found.sequences, examples)], found.simulated, None)


def _evaluate(
    model: GestureModel, parts: list[_Part], simulated: bool, baseline: tuple[pd.DataFrame, pd.Series] | None
) -> Evaluation:
    def over_folds(
        what: str, run: Callable[[GestureModel, list[GestureExample]], pd.DataFrame]
    ) -> pd.DataFrame:
        tables = [run(part.model, part.examples) for part in track(parts, f"Evaluating {what}")]
        return pd.concat(tables, ignore_index=True)

    first = model.members[0]
    sequences = pd.DataFrame(
        [(s.id, s.subject, part.fold, s.gesture) for part in parts for s in part.sequences],
        columns=["sequence_id", "subject", "fold", "truth"],
    )
    truth = sequences["truth"].map(model.labels.index).to_numpy(int)
    scorer = _Scorer(truth, sequences["subject"].to_numpy(str), len(model.labels), model.n_targets)
    by_rule = over_folds("decision rules", predict_by_rule)
    methods, own = by_rule.filter(DECISIONS), by_rule[model.decision]
    if first.blend:  # the trees have the baseline's row
        voters = {name: Condition(impute=True, voter=name) for name in ("convolutions", "network")}
        methods = over_folds("voters", partial(predict_under, conditions=voters)).join(methods)
    sensors = own.to_frame(IMU_ONLY)
    if model.schema.modalities:
        sensors = over_folds("sensors", partial(predict_under, conditions=sensor_conditions(first)))
        sensors[TEST_MIX] = as_in_test_set(sensors)
    channels = channel_conditions(model.schema)
    without = over_folds("channels", partial(predict_under, conditions=channels))
    importance = {"network": scorer.score(methods.get("network", own)) - without.apply(scorer.score)}
    if baseline:
        trees, importance["trees"] = baseline
        methods = pd.concat([trees, methods], axis=1)
    imputation = pd.DataFrame()
    if first.imputer:
        errors = over_folds("imputation", imputation_errors)
        imputation = _imputation(errors, scorer.subjects, model.schema)
    predicted = sequences.assign(predicted=own.map(model.labels.__getitem__))
    return Evaluation(
        method=model.decision,
        simulated=simulated,
        held_out=pd.concat([sequences, methods.join(sensors).map(model.labels.__getitem__)], axis=1),
        methods=scorer.table(methods, "method"),
        sensors=scorer.table(sensors, "sensors"),
        importance=_importance(importance),
        imputation=imputation,
        n_targets=model.n_targets,
        test_predictions=predicted.join(by_rule.filter(regex="^p_")),
        **_class_tables(scorer.by_subject(own).sum(0), model.labels, model.n_targets),
    )
