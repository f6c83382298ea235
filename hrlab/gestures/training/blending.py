"""Fit the random convolutions and the trees of a fold, and let its validation subjects weigh them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch
from scipy.optimize import minimize
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import Ridge
from torch import Tensor
from torch.nn import functional

from hrlab.gestures.networks.blend import Blend
from hrlab.gestures.networks.member import FoldModel
from hrlab.gestures.preprocessing.batch import GestureBatch, Inputs, batches, collate
from hrlab.gestures.preprocessing.features import batch_features, feature_table
from hrlab.gestures.training.folds import Fold, FoldedData
from hrlab.progress import track

TAPS = (2, 2, 2, -1, -1, -1, -1, -1, -1)  # MiniRocket's, which each kernel has in a random order
N_DILATIONS, N_KERNELS, N_LEVELS = 8, 128, 3  # each dilation has so many kernels, and each kernel levels
MAX_SIGNALS = 3  # that one kernel adds up
N_LEVEL_EXAMPLES = 128  # the levels are outputs of the kernels at random moments of so many sequences
MIN_COPIES, MIN_ROWS = 2, 1000  # augmented copies of each sequence, and of all, for the ridge regression
RIDGE_PENALTY = 200.0  # on standardised features, with the copies of a sequence sharing a weight of one
PEOPLE_TO_TRUST_NETWORK = 15  # with fewer to train on, its usual weight falls in proportion
PRIOR_PEOPLE = (
    0.3  # the loss of so many validation subjects pays for changing a usual weight by a factor of e
)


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
    varies = blend.signals(inputs).std((0, 1))[:, None] > 0
    chances = torch.rand(N_DILATIONS, len(varies), N_KERNELS) * varies
    is_drawn = chances.argsort(1, True).argsort(1) <= torch.randint(MAX_SIGNALS, (N_DILATIONS, 1, N_KERNELS))
    blend.signs = is_drawn * varies * torch.randn_like(chances).sign()
    blend.taps = torch.tensor(TAPS).float()[torch.rand(N_DILATIONS, N_KERNELS, len(TAPS)).argsort()]
    widest = max(1, (max_frames - 1) / (len(TAPS) - 1))
    blend.dilations = (widest ** torch.linspace(0, 1, N_DILATIONS)).long()
    outputs = torch.stack([output[inputs.mask[:, 0] > 0] for output in blend.convolved(inputs)])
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


def voter_weights(votes: Tensor, truth: Tensor, subjects: list[str], n_trained_on: int) -> Tensor:
    """The weights that give (N, classes, VOTERS) votes the least cross-entropy, held near their usual values.

    People are the evidence, so one validation subject can move the weights only a little.
    """
    usual = torch.tensor([min(1, n_trained_on / PEOPLE_TO_TRUST_NETWORK), 1, 1]).double() / 2
    _, person, counts = np.unique(subjects, return_inverse=True, return_counts=True)

    def cost(change: np.ndarray) -> float:
        losses = functional.cross_entropy(votes.double() @ (usual * np.exp(change)), truth, reduction="none")
        return losses.numpy() @ (1 / counts[person]) + PRIOR_PEOPLE * change @ change

    return (usual * np.exp(minimize(cost, np.zeros(len(usual))).x)).float()


class BlendFitter:
    """Fits `member.blend` on the fold's training subjects and weighs its voters. `refit` adds the validation's."""

    @torch.no_grad()
    def __init__(self, member: FoldModel, data: FoldedData, fold: Fold) -> None:
        assert member.blend
        self.member, self.blend, self.data, self.fold = member.eval(), member.blend, data, fold
        chosen = fold.train[torch.randperm(len(fold.train))[:N_LEVEL_EXAMPLES].tolist()]
        sample = collate([data.examples[i] for i in chosen])
        _draw_kernels(self.blend, member.scaler(sample), data.schema.max_frames)
        self.n_summaries = batch_features(sample, data.schema).shape[1]
        self.n_copies = max(MIN_COPIES, MIN_ROWS // len(fold.train))
        self.train, self.val = self._rows(fold.train), self._rows(fold.val)
        x = self.train[0][0]
        self.blend.medians = x.nanmedian(0).values.nan_to_num()
        x = x.where(x.isfinite(), self.blend.medians)
        self.blend.means, self.blend.spreads = x.mean(0), x.std(0, correction=0) + 1e-3
        self._fit(self.train)
        (x, truth), examples = self.val[0], [data.examples[i] for i in fold.val]
        votes = self.blend.votes(
            x, torch.cat([member(batch, voter="network")[0] for batch in batches(examples)])
        )
        subjects = [data.found.sequences[i].subject for i in fold.val]
        self.blend.weights = voter_weights(votes, truth, subjects, len({*member.trained_on} - {*subjects}))

    def _features(self, drawn: list[GestureBatch]) -> tuple[Tensor, Tensor]:
        features = [self.blend.features(batch, self.member.scaler(batch)) for batch in drawn]
        return torch.cat(features), torch.cat([batch.label for batch in drawn])

    def _rows(self, indices: np.ndarray) -> list[tuple[Tensor, Tensor]]:
        """The features and classes of the sequences as they were recorded, and then of each augmented copy."""
        loader = self.data.for_fold(self.fold._replace(train=indices)).train_dataloader()
        augment = replace(self.data.augmentation, stretch_share=0).before_scaling
        copies = ([augment(batch, self.data.schema) for batch in loader] for _ in range(self.n_copies))
        recorded = list(batches([self.data.examples[i] for i in indices]))
        return [self._features(recorded), *map(self._features, filter(None, copies))]

    def _fit(self, *parts: list[tuple[Tensor, Tensor]]) -> None:
        def joined(n_versions: int | None) -> tuple[Tensor, Tensor]:
            x, y = map(torch.cat, zip(*(rows for part in parts for rows in part[:n_versions]), strict=True))
            return self.blend.standardised(x), y

        class_weights = self.data.class_weights(self.fold)
        x, y = joined(None)
        weights = class_weights[y] / (1 + self.n_copies)
        fitted = Ridge(RIDGE_PENALTY).fit(x.numpy(), np.eye(len(class_weights))[y], weights.numpy())
        self.blend.ridge, self.blend.intercepts = (
            torch.tensor(a).float() for a in (fitted.coef_.T, fitted.intercept_)
        )
        # Trees do better without augmentation, but need one copy to learn to do without extra sensors.
        x, y = joined(2 if self.data.schema.modalities else 1)
        n_trees = self.member.settings.baseline_trees
        _store_trees(
            self.blend, fit_trees(x[:, : self.n_summaries].numpy(), y.numpy(), n_trees, class_weights)
        )

    def refit(self) -> None:
        """Learn from the validation subjects too, who are a large part of a small study."""
        self._fit(self.train, self.val)
