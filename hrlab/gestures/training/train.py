"""Train every stage on every fold."""

import logging
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hrlab.gestures.evaluation.metrics import score_of
from hrlab.gestures.model import GestureModel, batches, decide
from hrlab.gestures.networks.member import DECISIONS, Member
from hrlab.gestures.settings import Settings
from hrlab.gestures.training.folds import Fold, FoldedData

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

THRESHOLDS = np.arange(1, 20) / 20
SMOOTHING_STEPS = 3  # a few subjects give a ragged curve of score against threshold
log = logging.getLogger(__name__)


def best_threshold(scores: list[float]) -> float:
    """Given the score at each of THRESHOLDS: the peak of their smoothed curve, or the middle of a plateau."""
    smooth = gaussian_filter1d(scores, SMOOTHING_STEPS, mode="nearest")
    return float(np.median(THRESHOLDS[smooth >= smooth.max() - 1e-9]))


def _tune_thresholds(member: Member, data: FoldedData, fold: Fold) -> float:
    """Set the thresholds that score best on the validation subjects, and return the model's score there."""
    model = GestureModel([member], data.labels, data.source)
    examples = [data.examples[i] for i in fold.val]
    truth, found = np.array([example.label for example in examples]), model.probabilities(batches(examples))
    for decision, p_target in found.target.items():
        tried = (decide(found.gestures, p_target >= threshold, model.n_targets) for threshold in THRESHOLDS)
        scores = [score_of(truth, classes, model.n_targets) for classes in tried]
        member.thresholds[DECISIONS.index(decision)] = best_threshold(scores)
    return score_of(truth, model.classes(found), model.n_targets)


def train_model(data: FoldedData, settings: Settings, fitter: "Fitter") -> tuple[GestureModel, float]:
    """A model with one member for each fold, and the mean score on their validation subjects."""
    from hrlab.gestures.training.stages import stages_of  # imports Lightning

    members, val_scores = [], []
    for fold in data.splits:
        member = Member(data.schema, settings, len(data.labels), may_download=True)
        member.scaler.fit(data.training_examples(fold))
        for name, module, epochs in stages_of(member, data, fold):
            stage, patience = f"fold{fold.number}-{name}", settings.optimisation.patience_epochs
            ran = fitter.fit(
                module.train(), data.for_fold(fold), stage=stage, patience=patience, max_epochs=epochs
            )
            log.info("Fold %d: trained the %s for %d epochs", fold.number, name, ran)
        members.append(member.cpu())
        val_scores.append(_tune_thresholds(member, data, fold))
        log.info("Fold %d: validation score %.3f", fold.number, val_scores[-1])
    return GestureModel(members, data.labels, data.source), float(np.mean(val_scores))
