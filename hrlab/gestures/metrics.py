"""The competition's metric and its companions, computed from confusion matrices.

Classes are indices, the targets first. A matrix has true classes in rows, and may have leading axes.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from hrlab.errors import HrlabError


def confusions(truth: ArrayLike, predicted: ArrayLike, groups: ArrayLike, n_classes: int) -> np.ndarray:
    """(groups, classes, classes) counts, from each sequence's classes and group. Groups are sorted by name."""
    names, group = np.unique(np.asarray(groups), return_inverse=True)
    matrices = np.zeros((len(names), n_classes, n_classes), int)
    np.add.at(matrices, (group, np.asarray(truth), np.asarray(predicted)), 1)
    return matrices


def merge(matrix: np.ndarray, starts: Iterable[int]) -> np.ndarray:
    """Merge runs of classes, each beginning at one of `starts`."""
    edges = list(starts)
    return np.add.reduceat(np.add.reduceat(matrix, edges, -1), edges, -2)


def class_f1(matrix: np.ndarray) -> np.ndarray:
    """NaN for a class that is in neither the truth nor the prediction."""
    totals = matrix.sum(-1) + matrix.sum(-2)
    return 2 * np.diagonal(matrix, 0, -2, -1) / np.where(totals > 0, totals, np.nan)


def accuracy(matrix: np.ndarray) -> np.ndarray:
    """The share of sequences on the diagonal."""
    return np.trace(matrix, 0, -2, -1) / matrix.sum((-2, -1))


def scores(matrix: np.ndarray, n_targets: int) -> dict[str, np.ndarray]:
    """With targets, `score` is the competition's, and `macro_f1` and `accuracy` count the others as one class.

    Without any, every figure is over all classes, and `score` is the macro F1.
    """
    if not n_targets:
        macro_f1 = np.nanmean(class_f1(matrix), -1)
        return {"score": macro_f1, "macro_f1": macro_f1, "accuracy": accuracy(matrix)}
    binary, collapsed = merge(matrix, [0, n_targets]), merge(matrix, range(n_targets + 1))
    binary_f1, macro_f1 = np.nan_to_num(class_f1(binary)[..., 0]), np.nanmean(class_f1(collapsed), -1)
    return {
        "score": (binary_f1 + macro_f1) / 2,
        "binary_f1": binary_f1,
        "macro_f1": macro_f1,
        "binary_accuracy": accuracy(binary),
        "accuracy": accuracy(collapsed),
        "gesture_accuracy": accuracy(matrix),
    }


def score_of(truth: np.ndarray, predicted: np.ndarray, n_targets: int) -> float:
    """The `score` of class indices."""
    (matrix,) = confusions(truth, predicted, 0 * truth, 1 + max(n_targets, truth.max(), predicted.max()))
    return float(scores(matrix, n_targets)["score"])


def competition_score(
    truth: Iterable[str],
    predicted: Iterable[str],
    targets: Iterable[str],
    labels: Iterable[str] | None = None,
) -> float:
    """The mean of the binary F1 and the macro F1 with non-targets merged. Rows are compared by position.

    With `labels`, a prediction outside them is refused, as the competition refuses `non_target`.
    """
    truth, predicted = list(truth), list(predicted)
    if not truth or len(truth) != len(predicted):
        raise HrlabError(f"{len(predicted)} predictions for {len(truth)} sequences; give one for each")
    if labels is not None and (unknown := set(predicted) - set(labels)):
        raise HrlabError(f"{min(unknown)!r} is not a gesture of the training set; predict one that is")
    index = {name: i for i, name in enumerate(dict.fromkeys(targets))}
    rows, columns = (np.array([index.get(name, len(index)) for name in side]) for side in (truth, predicted))
    return score_of(rows, columns, len(index))
