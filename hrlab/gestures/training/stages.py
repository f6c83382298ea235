"""How the imputer, the binary CNN and the classifier are trained."""

from collections.abc import Iterator
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from hrlab.gestures.networks.member import FoldModel, draw_hidden, masked_loss, with_imputation
from hrlab.gestures.preprocessing.batch import GestureBatch, Inputs
from hrlab.gestures.training.folds import Augmentation, Fold, FoldedData
from hrlab.training.losses import Loss
from hrlab.training.schedules import warmup_cosine
from hrlab.training.task import Task

IMPUTED_SHARE = 0.5  # the classifier learns to do with and without the imputer


class Stage(Task):
    """Trains `network`, one part of `member`. Subclasses give the loss."""

    def __init__(self, member: FoldModel, network: nn.Module) -> None:
        optimisation = member.settings.optimisation
        super().__init__(optimisation.learning_rate, optimisation.weight_decay)
        self.network, self.scaler = network, member.scaler
        self.schema, self.settings = member.schema, member.settings
        self.default_schedule = partial(warmup_cosine, warmup_share=optimisation.warmup_share)

    def loss(self, batch: GestureBatch, chosen: Loss | None) -> Tensor:
        """The mean loss of `batch`."""
        raise NotImplementedError

    def measure(self, batch: GestureBatch, loss: Loss | None) -> tuple[dict[str, Tensor], int]:
        return {"loss": self.loss(batch, loss)}, len(batch.label)


class ImputerModule(Stage):
    """Masked reconstruction of the extra sensors, whatever loss is chosen. Validation always has the same masks."""

    def loss(self, batch: GestureBatch, chosen: Loss | None) -> Tensor:
        assert self.settings.imputer
        inputs = self.scaler(batch)
        generator = None if self.training else torch.Generator().manual_seed(0)
        hidden = draw_hidden(inputs, self.settings.imputer, generator)
        return masked_loss(self.network(inputs.imu, inputs.mask)[0], inputs, hidden, self.schema)


class Supervised(Stage):
    """A stage that learns from labels, on augmented batches."""

    class_weights: Tensor

    def __init__(self, member: FoldModel, network: nn.Module, data: FoldedData, fold: Fold) -> None:
        super().__init__(member, network)
        self.augmentation: Augmentation | None = data.augmentation
        self.register_buffer("class_weights", data.class_weights(fold))

    def complete(self, inputs: Inputs) -> Inputs:
        """The inputs with whatever an earlier stage adds to them."""
        return inputs

    def logits_and_targets(self, batch: GestureBatch) -> tuple[Tensor, Tensor]:
        """The targets are (B, classes) shares, as mixup blends them."""
        if self.training and self.augmentation:
            batch = self.augmentation.before_scaling(batch, self.schema)
        inputs = self.complete(self.scaler(batch))
        targets = functional.one_hot(batch.label, len(self.class_weights)).to(inputs.imu.dtype)
        if self.training and self.augmentation:
            inputs, targets = self.augmentation.after_scaling(inputs, targets)
        return self.network(inputs), targets

    def gesture_loss(self, logits: Tensor, targets: Tensor, chosen: Loss | None) -> Tensor:
        """The mean over the batch, weighted by class: of the chosen loss, or else of cross-entropy."""
        if chosen:
            losses = chosen.of_classes(logits, targets)
        else:
            smoothing = self.settings.classifier.label_smoothing
            losses = functional.cross_entropy(logits, targets, label_smoothing=smoothing, reduction="none")
        return (losses * (targets @ self.class_weights)).mean()


class BinaryModule(Supervised):
    """Binary cross-entropy on whether the gesture is a target, with the gesture as an auxiliary target."""

    def __init__(self, member: FoldModel, network: nn.Module, data: FoldedData, fold: Fold) -> None:
        super().__init__(member, network, data, fold)
        self.n_targets = len(set(data.labels) & set(data.schema.targets))

    def loss(self, batch: GestureBatch, chosen: Loss | None) -> Tensor:
        assert self.settings.binary
        logits, targets = self.logits_and_targets(batch)
        is_target, weights = targets[:, : self.n_targets].sum(1).clamp(max=1), targets @ self.class_weights
        if chosen:
            binary = (chosen.of_answers(logits[:, 0], is_target) * weights).mean()
        else:
            binary = functional.binary_cross_entropy_with_logits(logits[:, 0], is_target, weights)
        return binary + self.settings.binary.gesture_weight * self.gesture_loss(
            logits[:, 1:], targets, chosen
        )


class ClassifierModule(Supervised):
    """Cross-entropy over every gesture, non-targets included. The imputer, already trained, is frozen."""

    def __init__(self, member: FoldModel, network: nn.Module, data: FoldedData, fold: Fold) -> None:
        super().__init__(member, network, data, fold)
        self.imputer = None
        if member.imputer and network is member.classifier:
            self.imputer = member.imputer.requires_grad_(False)

    def complete(self, inputs: Inputs) -> Inputs:
        if self.imputer is None:
            return inputs
        share = IMPUTED_SHARE if self.training else 1
        rows = torch.rand(len(inputs.imu), 1, 1, device=self.device) < share
        return with_imputation(inputs, self.imputer.eval(), rows)

    def loss(self, batch: GestureBatch, chosen: Loss | None) -> Tensor:
        return self.gesture_loss(*self.logits_and_targets(batch), chosen)


def stages_of(member: FoldModel, data: FoldedData, fold: Fold) -> Iterator[tuple[str, Stage, int]]:
    """Each stage's name, module and epochs. A generator, as the classifier's module freezes the imputer."""
    settings = member.settings
    if member.imputer and settings.imputer:
        yield "imputer", ImputerModule(member, member.imputer), settings.imputer.epochs
    if member.binary and settings.binary:
        yield "binary", BinaryModule(member, member.binary, data, fold), settings.binary.epochs
    for name, network in (("classifier", member.classifier), ("imu_classifier", member.imu_classifier)):
        if network:
            yield name, ClassifierModule(member, network, data, fold), settings.classifier.epochs
