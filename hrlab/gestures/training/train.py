"""Train every stage on every fold, from nothing or from a stored model."""

import logging
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hrlab.config import kept_settings
from hrlab.errors import HrlabError
from hrlab.gestures.metrics import score_of
from hrlab.gestures.model import GestureModel, decide
from hrlab.gestures.networks.member import DECISIONS, FoldModel
from hrlab.gestures.preprocessing.batch import batches
from hrlab.gestures.settings import Settings
from hrlab.gestures.training.folds import Fold, FoldedData

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

TRAINING_KEYS = (  # the settings on which the stored weights do not depend
    *("epochs", "learning_rate", "weight_decay", "warmup_share", "patience_epochs", "dropout", "decision"),
    *("label_smoothing", "gesture_weight", "min_masked_share", "max_masked_share", "baseline_trees", "blend"),
)
SENSOR_FIELDS = ("rate_hz", "acceleration", "quaternion", "gyroscope", "modalities", "extra_columns")
THRESHOLDS = np.arange(1, 20) / 20
SMOOTHING_STEPS = 3  # a few subjects give a ragged curve of score against threshold
log = logging.getLogger(__name__)


def _least_familiar(start: GestureModel, fold: Fold, tested: Collection[str]) -> FoldModel:
    """The member that saw the fewest of the fold's test subjects. Among equals, the folds take turns."""
    turn = fold.number % len(start.members)
    members = start.members[turn:] + start.members[:turn]
    member = min(members, key=lambda each: len(set(each.trained_on) & set(tested)))
    if seen := sorted(set(member.trained_on) & set(tested)):
        log.warning(
            "Fold %d: start_from was trained on the test subjects %s, so their scores are too good",
            fold.number,
            ", ".join(seen),
        )
    return member


def starting_member(start: GestureModel, data: FoldedData, fold: Fold, asked: Settings) -> FoldModel:
    """A copy of one of `start`'s members, with its scaler. For other gestures, the output layers are new."""
    stored = _least_familiar(start, fold, {data.found.sequences[i].subject for i in fold.test})
    for name in SENSOR_FIELDS:
        if (was := getattr(stored.schema, name)) != getattr(data.schema, name):
            raise HrlabError(
                f"start_from was trained with data.schema.{name}={was}; use data with the same sensors"
            )
    usual = asdict(Settings())  # type: ignore[call-overload]
    kept = kept_settings(asdict(stored.settings), asdict(asked), usual, TRAINING_KEYS)  # type: ignore[call-overload]
    member = FoldModel(data.schema, Settings(**kept), len(data.labels))
    fresh = member.state_dict()
    weights = {name: old for name, old in stored.state_dict().items() if name in fresh}
    if data.labels != start.labels:
        wider = FoldModel(data.schema, member.settings, len(data.labels) + 1).state_dict()
        weights |= {name: new for name, new in fresh.items() if new.shape != wider[name].shape}
    member.load_state_dict(fresh | weights)
    member.trained_on = stored.trained_on
    return member


def best_threshold(scores: list[float]) -> float:
    """Given the score at each of THRESHOLDS: the peak of their smoothed curve, or the middle of a plateau."""
    smooth = gaussian_filter1d(scores, SMOOTHING_STEPS, mode="nearest")
    return float(np.median(THRESHOLDS[smooth >= smooth.max() - 1e-9]))


def _tune_thresholds(member: FoldModel, data: FoldedData, fold: Fold) -> float:
    """Set the thresholds that score best on the validation subjects, and return the model's score there."""
    model = GestureModel([member], data.labels, data.source)
    examples = [data.examples[i] for i in fold.val]
    truth, found = np.array([example.label for example in examples]), model.probabilities(batches(examples))
    for decision, p_target in found.target.items():
        tried = (decide(found.gestures, p_target >= threshold, model.n_targets) for threshold in THRESHOLDS)
        scores = [score_of(truth, classes, model.n_targets) for classes in tried]
        member.thresholds[DECISIONS.index(decision)] = best_threshold(scores)
    return score_of(truth, model.classes(found), model.n_targets)


def _new_member(data: FoldedData, fold: Fold, settings: Settings) -> FoldModel:
    member = FoldModel(data.schema, settings, len(data.labels), may_download=True)
    member.scaler.fit(data.training_examples(fold))
    return member


def train_model(
    data: FoldedData, settings: Settings, fitter: "Fitter", start: GestureModel | None = None
) -> tuple[GestureModel, float]:
    """Train a model with one member for each fold.

    Args:
        data: The sequences and their folds. Its `seed`, if it has one, fixes the initial weights too.
        settings: The networks, and how they are trained.
        fitter: The job.
        start: A model to fine-tune. Its scaling and the shapes of its networks are kept.

    Returns:
        The model, and the mean score on the folds' validation subjects.
    """
    from pytorch_lightning import seed_everything

    from hrlab.gestures.training.blending import blending
    from hrlab.gestures.training.stages import Supervised, stages_of

    settings.require_acting(data.schema)
    if (seed := getattr(data, "seed", None)) is not None:
        seed_everything(seed, workers=True, verbose=False)
    members, val_scores = [], []
    for fold in data.splits:
        member = starting_member(start, data, fold, settings) if start else _new_member(data, fold, settings)
        seen = {data.found.sequences[i].subject for i in (*fold.train, *fold.val)}
        member.trained_on = sorted({*member.trained_on, *seen})
        for name, module, epochs in stages_of(member, data, fold):
            if fitter.overfits and isinstance(module, Supervised):
                module.augmentation = None
            stage, patience = f"fold{fold.number}-{name}", settings.optimisation.patience_epochs
            ran = fitter.fit(
                module.train(), data.for_fold(fold), stage=stage, patience=patience, max_epochs=epochs
            )
            log.info("Fold %d: trained the %s for %d epochs", fold.number, name, ran)
        members.append(member.cpu())
        with blending(member, data, fold) if member.blend else nullcontext():
            val_scores.append(_tune_thresholds(member, data, fold))
        log.info("Fold %d: validation score %.3f", fold.number, val_scores[-1])
    return GestureModel(members, data.labels, data.source), float(np.mean(val_scores))
