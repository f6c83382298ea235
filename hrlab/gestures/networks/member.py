"""All that one fold learns: its scaler, networks and thresholds. A model averages its members."""

from collections.abc import Sequence
from typing import get_args

import torch
from torch import Tensor, nn

from hrlab.gestures.networks.classifiers import BinaryCNN, BranchClassifier, GestureNetwork
from hrlab.gestures.networks.imputer import Imputer
from hrlab.gestures.preprocessing.batch import Batch
from hrlab.gestures.preprocessing.scaler import Inputs, Scaler
from hrlab.gestures.schema import Schema
from hrlab.gestures.settings import Decision, Settings

DECISIONS = get_args(Decision)


@torch.no_grad()
def with_imputation(inputs: Inputs, imputer: Imputer, rows: Tensor | bool) -> Inputs:
    """Add the latent, and fill the missing extras of `rows`, (B, 1, 1). Filled values stay unobserved."""
    predicted, latent = imputer(inputs.imu, inputs.mask)
    return inputs._replace(
        extras=predicted.where((inputs.observed == 0) & rows, inputs.extras), latent=latent
    )


def _classifier(
    schema: Schema, settings: Settings, n_classes: int, latent_width: int = 0, may_download: bool = False
) -> GestureNetwork:
    if settings.network:
        return GestureNetwork.from_spec(settings.network, schema, n_classes)
    return BranchClassifier(schema, settings.classifier, n_classes, latent_width, may_download)


class Member(nn.Module):
    """The networks of one fold."""

    trained_on: Sequence[str] = ()  # the subjects that it learned from, or chose its epochs and thresholds on
    thresholds: Tensor  # for each of DECISIONS, the least probability of a target that counts as one

    def __init__(
        self, schema: Schema, settings: Settings, n_classes: int, may_download: bool = False
    ) -> None:
        super().__init__()
        self.schema, self.settings = schema, settings
        self.scaler = Scaler(schema)
        self.imputer, self.imu_classifier, latent_width = None, None, 0
        if schema.modalities and settings.imputer:
            self.imputer = Imputer(schema, settings.imputer)
            latent_width = settings.imputer.widths[-1] if settings.classifier.use_latent else 0
        self.binary = BinaryCNN(schema, settings.binary, n_classes) if settings.binary else None
        self.classifier = _classifier(schema, settings, n_classes, latent_width, may_download)
        if schema.modalities and settings.imu_only_weight:
            self.imu_classifier = _classifier(schema.imu_only(), settings, n_classes)
        self.register_buffer("thresholds", torch.full((len(DECISIONS),), 0.5))

    def _gestures(self, inputs: Inputs, impute: bool) -> Tensor:
        impute = impute and self.imputer is not None
        if self.imputer and (
            self.classifier.latent_width or (impute and (inputs.observed < inputs.mask).any())
        ):
            inputs = with_imputation(inputs, self.imputer, impute)
        probabilities = self.classifier(inputs).softmax(1)
        if self.imu_classifier is None:
            return probabilities
        has_extras = inputs.observed.flatten(1).any(1, keepdim=True) | impute
        weight = torch.where(has_extras, self.settings.imu_only_weight, 1.0)
        return torch.lerp(probabilities, self.imu_classifier(inputs).softmax(1), weight)

    def forward(self, batch: Batch, impute: bool = True) -> tuple[Tensor, Tensor | None]:
        """Probabilities: (B, classes) of each gesture, and (B,) of a target by the binary CNN, if any."""
        if not self.schema.modalities:  # an IMU-only member of a wider ensemble
            batch = batch._replace(extras=batch.extras[:, :0])
        inputs = self.scaler(batch)
        return self._gestures(inputs, impute), self.binary(inputs)[:, 0].sigmoid() if self.binary else None
