"""The imputer, which predicts the extra sensors from the IMU, and all that one fold learns with it."""

from collections.abc import Sequence
from typing import get_args

import torch
from torch import Tensor, nn

from hrlab.gestures.networks.blend import Blend
from hrlab.gestures.networks.classifiers import BinaryCNN, BranchClassifier, GestureNetwork
from hrlab.gestures.networks.layers import ConvBlock, Encoder, masked_mean
from hrlab.gestures.preprocessing.batch import GestureBatch, Inputs, Scaler
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.gestures.schema import Schema
from hrlab.gestures.settings import Decision, ImputerSettings, Settings

DECISIONS = get_args(Decision)


class Imputer(nn.Module):
    """A 1D UNet with SE blocks in its encoder, and a head for each modality."""

    def __init__(self, schema: Schema, settings: ImputerSettings) -> None:
        super().__init__()
        widths = settings.widths
        self.encoder = Encoder(len(channel_names(schema)), widths, settings.kernel, keep_first=True)
        self.decoder = nn.ModuleList(
            ConvBlock(widths[level + 1] + widths[level], widths[level], 3, se=False)
            for level in reversed(range(len(widths) - 1))
        )
        self.heads = nn.ModuleDict()
        for name, place in schema.modalities.items():
            hidden = widths[-1] if schema.declared[name].grid else widths[0]
            self.heads[name] = nn.Sequential(
                nn.Conv1d(widths[0], hidden, 1), nn.ReLU(), nn.Conv1d(hidden, place.stop - place.start, 1)
            )

    def forward(self, imu: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The scaled extras, (B, extra columns, T), and the latent, (B, last width)."""
        *skips, (x, deepest_mask) = self.encoder.levels(imu, mask)
        latent = masked_mean(x, deepest_mask)
        for block, (skip, skip_mask) in zip(self.decoder, reversed(skips), strict=True):
            doubled = x.repeat_interleave(2, -1)[..., -skip.shape[-1] :] * skip_mask
            x, _ = block(torch.cat([doubled, skip], 1), skip_mask)
        return torch.cat([head(x) for head in self.heads.values()], 1) * mask, latent


def draw_hidden(
    inputs: Inputs, settings: ImputerSettings, generator: torch.Generator | None = None
) -> Tensor:
    """Like `inputs.extras`: True where masked, which is a random share of each sequence's values."""
    share = torch.empty(len(inputs.extras), 1, 1)
    share.uniform_(settings.min_masked_share, settings.max_masked_share, generator=generator)
    return (torch.rand(inputs.extras.shape, generator=generator) < share).to(inputs.extras.device)


def masked_loss(predicted: Tensor, inputs: Inputs, hidden: Tensor, schema: Schema) -> Tensor:
    """Squared error on values that are both masked and really observed. Each modality counts equally."""
    counted = inputs.observed * hidden
    errors = (predicted - inputs.extras).square() * counted
    places = schema.modalities.values()
    return torch.stack([errors[:, at].sum() / counted[:, at].sum().clamp(min=1) for at in places]).mean()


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


class FoldModel(nn.Module):
    """The scaler, networks and thresholds of one fold. A model averages these, as its members."""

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
        self.binary = (
            BinaryCNN(schema, settings.binary, n_classes) if settings.binary and schema.targets else None
        )
        self.classifier = _classifier(schema, settings, n_classes, latent_width, may_download)
        if schema.modalities and settings.imu_only_weight:
            self.imu_classifier = _classifier(schema.imu_only(), settings, n_classes)
        self.blend = Blend(schema) if settings.blends(schema) else None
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

    def forward(
        self, batch: GestureBatch, impute: bool = True, voter: str | None = None
    ) -> tuple[Tensor, Tensor | None]:
        """Probabilities: (B, classes) of each gesture, and (B,) of a target by the binary CNN, if any.

        `voter` asks for the answer of one part of the blend.
        """
        if not self.schema.modalities:  # an IMU-only member of a wider ensemble
            batch = batch._replace(extras=batch.extras[:, :0])
        inputs = self.scaler(batch)
        gestures = self._gestures(inputs, impute)
        if self.blend and voter != "network":
            gestures = self.blend(batch, inputs, gestures, voter)
        return gestures, self.binary(inputs)[:, 0].sigmoid() if self.binary else None
