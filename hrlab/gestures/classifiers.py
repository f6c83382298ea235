"""Stages 2 and 3: the binary CNN and the three-branch classifier. Both return logits."""

import torch
from torch import Tensor, nn

from hrlab.gestures.branches import ThermopileBranch, TimeOfFlightBranch
from hrlab.gestures.layers import Encoder, dense_head
from hrlab.gestures.motion import channel_names
from hrlab.gestures.scaler import Inputs
from hrlab.gestures.schema import Schema
from hrlab.gestures.settings import BinarySettings, ClassifierSettings


class BinaryCNN(nn.Module):
    """Target or not, from the IMU alone."""

    def __init__(self, schema: Schema, settings: BinarySettings) -> None:
        super().__init__()
        self.encoder = Encoder(len(channel_names(schema)), settings.widths, settings.kernel, se=False)
        self.head = dense_head(settings.widths[-1], settings.widths[-1], 1, settings.dropout)

    def forward(self, inputs: Inputs) -> Tensor:
        """(B,)"""
        return self.head(self.encoder(inputs.imu, inputs.mask))[:, 0]


class BranchClassifier(nn.Module):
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
        width = settings.imu_widths[-1] + latent_width + sum(branch.width for branch in branches.values())
        self.fusion = dense_head(width, settings.fusion_width, n_classes, settings.dropout)

    def forward(self, inputs: Inputs) -> Tensor:
        """(B, classes)"""
        latents = [self.imu(inputs.imu, inputs.mask), inputs.latent[:, : self.latent_width]]
        for name, at in self.places.items():
            latents.append(self.branches[name](inputs.extras[:, at], inputs.observed[:, at], inputs.mask))
        return self.fusion(torch.cat(latents, 1))
