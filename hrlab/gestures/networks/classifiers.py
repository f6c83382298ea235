"""The binary CNN, and the classifier with a branch for each extra sensor. Both return logits."""

import re

import torch
from torch import Tensor, nn

from hrlab.errors import HrlabError
from hrlab.gestures.networks.layers import Encoder, dense_head, masked_mean, padding_last
from hrlab.gestures.preprocessing.batch import Inputs
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.gestures.schema import Schema
from hrlab.gestures.settings import BinarySettings, ClassifierSettings
from hrlab.training.networks import NamedNetwork


class SeriesBranch(nn.Module):
    """An LSTM, averaged over time."""

    def __init__(self, n_sensors: int, settings: ClassifierSettings) -> None:
        super().__init__()
        self.width = settings.thm_width
        self.lstm = nn.LSTM(2 * n_sensors, self.width, settings.thm_layers, batch_first=True)

    def forward(self, values: Tensor, observed: Tensor, mask: Tensor) -> Tensor:
        """(B, width) from (B, sensors, T)."""
        x, mask = padding_last(torch.cat([values, observed], 1), mask)
        return masked_mean(self.lstm(x.mT)[0].mT * mask, mask)


def _small_cnn(n_grids: int, widths: list[int]) -> nn.Module:
    layers: list[nn.Module] = []
    for n_in, n_out in zip([n_grids, *widths], widths, strict=False):
        convolution = nn.Conv2d(n_in, n_out, 3, padding=1, bias=False)
        layers += [convolution, nn.MaxPool2d(2, ceil_mode=True), nn.BatchNorm2d(n_out), nn.ReLU()]
    return nn.Sequential(*layers, nn.Flatten())


def _timm_backbone(n_grids: int, name: str, side_px: int, pretrained: bool) -> nn.Module:
    import timm  # and with it torchvision

    # timm also takes "hf-hub:" and "local-dir:" names, which fetch or read files even when not pretrained.
    if not (re.fullmatch(r"[\w.]+", name) and timm.is_model(name)):
        raise HrlabError(f"tof_backbone {name!r} is not built into timm; choose from timm.list_models()")
    try:
        backbone = timm.create_model(name, pretrained=pretrained, in_chans=n_grids, num_classes=0)
    except (RuntimeError, OSError) as error:
        raise HrlabError(f"timm cannot build {name}; choose another, or set tof_pretrained=false") from error
    return nn.Sequential(nn.Upsample(size=side_px), backbone)


@torch.no_grad()
def _output_width(cnn: nn.Module, shape: tuple[int, ...]) -> int:
    try:
        return cnn.eval()(torch.zeros(1, *shape)).shape[1]
    except (RuntimeError, AssertionError) as error:
        raise HrlabError(f"tof_backbone needs another size; change tof_backbone_px: {error}") from error
    finally:
        cnn.train()


class GridBranch(nn.Module):
    """A 2D CNN on each frame's stack of grids, then convolution and pooling over time."""

    def __init__(
        self, n_grids: int, grid: tuple[int, int], settings: ClassifierSettings, may_download: bool
    ) -> None:
        super().__init__()
        self.shape, self.width = (n_grids, *grid), settings.tof_widths[-1]
        if settings.tof_backbone:
            pretrained = settings.tof_pretrained and may_download
            self.cnn = _timm_backbone(n_grids, settings.tof_backbone, settings.tof_backbone_px, pretrained)
        else:
            self.cnn = _small_cnn(n_grids, settings.tof_widths)
        n_features = _output_width(self.cnn, self.shape)
        self.embed = nn.Sequential(nn.Dropout(settings.dropout), nn.Linear(n_features, self.width))
        self.over_time = Encoder(self.width + n_grids, [self.width], 3)

    def forward(self, values: Tensor, observed: Tensor, mask: Tensor) -> Tensor:
        """(B, width) from (B, grids × cells, T)."""
        real = mask[:, 0] > 0
        frames = values.mT[real].unflatten(1, self.shape)
        embedded = self.embed(self.cnn(frames.contiguous(memory_format=torch.channels_last)))
        x = embedded.new_zeros(*real.shape, self.width)
        x[real] = embedded
        flags = observed.unflatten(1, (self.shape[0], -1)).mean(2)
        return self.over_time(torch.cat([x.mT, flags], 1), mask)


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
        branches: dict[str, SeriesBranch | GridBranch] = {}
        for name, modality in schema.declared.items():
            n_sensors = len(modality.sensors(name))
            if modality.grid:
                branches[name] = GridBranch(n_sensors, modality.grid, settings, may_download)
            else:
                branches[name] = SeriesBranch(n_sensors, settings)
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
