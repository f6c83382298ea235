"""Fit the random convolutions and the trees of a fold, and let its validation subjects weigh them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
import torch
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import Ridge
from torch import Tensor

from hrlab.gestures.networks.blend import Blend
from hrlab.gestures.networks.member import FoldModel
from hrlab.gestures.preprocessing.batch import Inputs, batches, collate
from hrlab.gestures.preprocessing.features import batch_features, feature_table
from hrlab.gestures.training.folds import Fold, FoldedData
from hrlab.progress import track

TAPS = (2, 2, 2, -1, -1, -1, -1, -1, -1)  # MiniRocket's, which each kernel has in a random order
N_DILATIONS, N_KERNELS, N_LEVELS = 8, 128, 3  # each dilation has so many kernels, and each kernel levels
MAX_SIGNALS = 3  # that one kernel adds up
N_LEVEL_EXAMPLES = 128  # the levels are outputs of the kernels at random moments of so many sequences
USUAL_COPIES = 2  # of each sequence, which are augmented for the ridge regression
MIN_ROWS, MAX_ROWS = 1000, 40_000  # of those copies: a small study gets more, and memory limits a large one
MIN_SPREAD = 1e-3  # of a feature, so that one that is constant stays near zero
RIDGE_PENALTY = 200.0  # on standardised features, with the copies of a sequence sharing a weight of one
PEOPLE_TO_TRUST_NETWORK = 15  # with fewer to train on, its usual weight falls in proportion
PRIOR_PEOPLE = (
    0.3  # the loss of so many validation subjects pays for changing a usual weight by a factor of e
)
Rows = list[tuple[Tensor, Tensor]]  # the features and the classes of each batch


def fit_trees(x: np.ndarray, y: np.ndarray, n_trees: int, class_weights: Tensor) -> ExtraTreesClassifier:
    """scikit-learn's extra trees, on (N, features) finite values and (N,) classes."""
    return ExtraTreesClassifier(n_trees, random_state=0).fit(x, y, class_weights.numpy()[y])


def run_baseline(data: FoldedData, n_trees: int) -> tuple[pd.DataFrame, pd.Series]:
    """The trees' classes for the folds' test parts by set of sensors, and feature importance for the widest."""
    features, y = feature_table(data.found.sequences, data.schema), np.array([e.label for e in data.examples])
    sets = {"trees, IMU only": features.filter(regex=r"^(imu|person)\.")}
    sets |= {"trees, all sensors": features} if data.schema.modalities else {}
    predicted: dict[str, list[int]] = {name: [] for name in sets}
    for name, table in sets.items():
        importances = []
        for fold in track(data.splits, "Baseline folds"):
            train = np.concatenate([fold.train, fold.val])
            x = table.fillna(table.iloc[train].median()).fillna(0).to_numpy()
            trees = fit_trees(x[train], y[train], n_trees, data.class_weights(fold))
            predicted[name].extend(trees.predict(x[fold.test]))
            importances.append(trees.feature_importances_)
    return pd.DataFrame(predicted), pd.Series(np.mean(importances, axis=0), features.columns)


def _draw_kernels(blend: Blend, inputs: Inputs, max_frames: int) -> None:
    """The widest kernels span a whole window. Signals that never vary, as of an absent sensor, are not drawn."""
    signals = blend.signals(inputs)
    varies = signals.std((0, 1))[:, None] > 0
    chances = torch.rand(N_DILATIONS, len(varies), N_KERNELS) * varies
    is_drawn = chances.argsort(1, True).argsort(1) <= torch.randint(MAX_SIGNALS, (N_DILATIONS, 1, N_KERNELS))
    blend.signs = is_drawn * varies * torch.randn_like(chances).sign()
    blend.taps = torch.tensor(TAPS).float()[torch.rand(N_DILATIONS, len(TAPS), N_KERNELS).argsort(1)]
    widest = max(1, (max_frames - 1) / (len(TAPS) - 1))
    blend.dilations = (widest ** torch.linspace(0, 1, N_DILATIONS)).long()
    outputs = torch.stack([output[inputs.mask[:, 0] > 0] for output in blend.convolved(signals)])
    blend.levels = outputs.gather(1, torch.randint(outputs.shape[1], (N_DILATIONS, N_LEVELS, N_KERNELS)))


def _store_trees(blend: Blend, forest: ExtraTreesClassifier) -> None:
    """Join the trees' nodes into arrays. They are numbered depth first, so a node's left child is the next one."""
    trees = [each.tree_ for each in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees)])[:-1]
    asks, splits = (
        np.concatenate([getattr(tree, name) for tree in trees]) for name in ("feature", "threshold")
    )
    above = np.concatenate([tree.children_right + root for tree, root in zip(trees, roots, strict=True)])
    answers = forest.classes_[np.concatenate([tree.value[:, 0].argmax(1) for tree in trees])]
    blend.roots, blend.depth = torch.tensor(roots).int(), torch.tensor(max(tree.max_depth for tree in trees))
    blend.asks, blend.answers = torch.tensor(asks.clip(0)).int(), torch.tensor(answers).short()
    blend.splits = torch.tensor(np.where(asks < 0, -np.inf, splits)).float()
    blend.above = torch.tensor(np.where(asks < 0, np.arange(len(asks)), above)).int()


def voter_weights(votes: np.ndarray, truth: np.ndarray, subjects: list[str], n_trained_on: int) -> Tensor:
    """The weights that give (N, classes, VOTERS) votes the least cross-entropy, held near their usual values.

    People are the evidence, so one validation subject can move the weights only a little.
    """
    usual = np.array([min(1, n_trained_on / PEOPLE_TO_TRUST_NETWORK), 1, 1]) / 2
    _, person, counts = np.unique(subjects, return_inverse=True, return_counts=True)

    def cost(change: np.ndarray) -> float:
        losses = -log_softmax(votes @ (usual * np.exp(change)), 1)[np.arange(len(truth)), truth]
        return losses @ (1 / counts[person]) + PRIOR_PEOPLE * change @ change

    return torch.tensor(usual * np.exp(minimize(cost, np.zeros(len(usual))).x)).float()


def _versions(member: FoldModel, data: FoldedData, fold: Fold, n_copies: int) -> list[Rows]:
    """The fold's training sequences as they were recorded, and then each augmented copy of them."""
    assert member.blend
    loader, versions = data.for_fold(fold).train_dataloader(), []
    augment = replace(data.augmentation, stretch_share=0).before_scaling
    copies = ((augment(batch, data.schema) for batch in loader) for _ in range(n_copies))
    for drawn in (batches([data.examples[i] for i in fold.train]), *copies):
        versions.append(
            [(member.blend.features(batch, member.scaler(batch)), batch.label) for batch in drawn]
        )
    return versions


def _joined(versions: list[Rows]) -> tuple[Tensor, Tensor]:
    x, y = zip(*chain(*versions), strict=True)
    return torch.cat(x), torch.cat(y)


def _fit(blend: Blend, versions: list[Rows], n_summaries: int, n_trees: int, class_weights: Tensor) -> None:
    recorded, _ = _joined(versions[:1])
    blend.medians = recorded.nanmedian(0).values.nan_to_num()
    recorded = recorded.where(recorded.isfinite(), blend.medians)
    blend.means, blend.spreads = recorded.mean(0), recorded.std(0, correction=0) + MIN_SPREAD
    features, y = _joined(versions)
    x, targets = blend.standardised(features).numpy(), np.eye(len(class_weights))[y.numpy()]
    ridge = Ridge(RIDGE_PENALTY).fit(x, targets, class_weights[y].numpy() / len(versions))
    blend.ridge, blend.intercepts = (
        torch.tensor(ridge.coef_.T).float(),
        torch.tensor(ridge.intercept_).float(),
    )
    # Trees do better without augmentation, but need one copy to learn to do without extra sensors.
    n_rows = len(recorded) * (2 if blend.schema.modalities else 1)
    _store_trees(blend, fit_trees(x[:n_rows, :n_summaries], y[:n_rows].numpy(), n_trees, class_weights))


@contextmanager
def blending(member: FoldModel, data: FoldedData, fold: Fold) -> Iterator[None]:
    """Fit `member.blend`. Within the block it has not learned from the validation subjects, and afterwards it has."""
    blend = member.eval().blend
    assert blend
    sample = collate(
        [data.examples[fold.train[i]] for i in torch.randperm(len(fold.train))[:N_LEVEL_EXAMPLES]]
    )
    _draw_kernels(blend, member.scaler(sample), data.schema.max_frames)
    settings = batch_features(sample, data.schema).shape[1], member.settings.baseline_trees
    n_copies = min(max(USUAL_COPIES, MIN_ROWS // len(fold.train)), MAX_ROWS // len(fold.train))
    train, val = (
        _versions(member, data, fold._replace(train=part), n_copies) for part in (fold.train, fold.val)
    )
    _fit(blend, train, *settings, data.class_weights(fold))
    with torch.no_grad():
        network = [
            member(batch, voter="network")[0] for batch in batches([data.examples[i] for i in fold.val])
        ]
    (x, truth), subjects = _joined(val[:1]), [data.found.sequences[i].subject for i in fold.val]
    votes, n_trained_on = blend.votes(x, torch.cat(network)), len({*member.trained_on} - {*subjects})
    blend.weights = voter_weights(votes.numpy(), truth.numpy(), subjects, n_trained_on)
    yield
    _fit(blend, [a + b for a, b in zip(train, val, strict=True)], *settings, data.class_weights(fold))
