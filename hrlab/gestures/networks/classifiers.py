"""Stages 2 and 3: the binary CNN and the three-branch classifier. Both return logits."""

import torch
from torch import Tensor, nn

from hrlab.gestures.networks.branches import ThermopileBranch, TimeOfFlightBranch
from hrlab.gestures.networks.layers import Encoder, dense_head, masked_mean
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.gestures.preprocessing.scaler import Inputs
from hrlab.gestures.schema import Schema
from hrlab.gestures.settings import BinarySettings, ClassifierSettings
from hrlab.training.networks import NamedNetwork


class GestureNetwork(NamedNetwork):
    """The base of a gesture classifier.

    A subclass is built as `Subclass(schema, n_classes, **settings)`, and its `forward` turns `Inputs` into
    (B, n_classes) logits.
    """

    latent_width = 0  # how much of the imputer's latent it reads


class BinaryCNN(nn.Module):
    """Target or not, from the IMU alone. It learns better when it is also asked for the gesture."""

    def __init__(self, schema: Schema, settings: BinarySettings, n_classes: int) -> None:
        super().__init__()
        self.encoder = Encoder(len(channel_names(schema)), settings.widths, settings.kernel, se=False)
        self.head = dense_head(settings.widths[-1], settings.widths[-1], 1 + n_classes, settings.dropout)

    def forward(self, inputs: Inputs) -> Tensor:
        """(B, 1 + classes): the target's logit, then the gestures', which only training uses."""
        return self.head(self.encoder(inputs.imu, inputs.mask))


class BranchClassifier(GestureNetwork):
    """An SE-CNN on the IMU and a branch for each of the schema's modalities, fused by dense layers."""

    def __init__(
        self,
        schema: Schema,
        settings: ClassifierSettings,
        n_classes: int,
        latent_width: int = 0,
        may_download: bool = False,
    ) -> None:
        super().__init__()
        self.places, self.latent_width = schema.modalities, latent_width
        self.imu = Encoder(len(channel_names(schema)), settings.imu_widths, settings.kernel)
        branches: dict[str, ThermopileBranch | TimeOfFlightBranch] = {}
        if schema.thm:
            branches["thm"] = ThermopileBranch(len(schema.thm), settings)
        if schema.tof:
            branches["tof"] = TimeOfFlightBranch(len(schema.tof), settings, may_download)
        self.branches = nn.ModuleDict(branches)
        imu_width = len(channel_names(schema)) + sum(settings.imu_widths) + settings.imu_widths[-1]
        width = imu_width + latent_width + sum(branch.width for branch in branches.values())
        self.fusion = dense_head(width, settings.fusion_width, n_classes, settings.dropout)

    def forward(self, inputs: Inputs) -> Tensor:
        """(B, classes)"""
        levels = [(inputs.imu, inputs.mask), *self.imu.levels(inputs.imu, inputs.mask)]
        peaks = levels[-1][0].amax(-1)  # padding is zero, and no activation is below that
        latents = [*(masked_mean(*level) for level in levels), peaks, inputs.latent[:, : self.latent_width]]
        for name, at in self.places.items():
            latents.append(self.branches[name](inputs.extras[:, at], inputs.observed[:, at], inputs.mask))
        return self.fusion(torch.cat(latents, 1))
