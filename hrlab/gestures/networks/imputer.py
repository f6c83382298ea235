"""Stage 1: a 1D UNet that predicts the extra sensors from the IMU."""

import torch
from torch import Tensor, nn

from hrlab.gestures.networks.layers import Conv, ConvBlock, Encoder, masked_mean
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.gestures.preprocessing.scaler import Inputs
from hrlab.gestures.schema import Schema
from hrlab.gestures.settings import ImputerSettings


class Imputer(nn.Module):
    """An encoder with SE blocks, a decoder with skip connections, and a head for each modality."""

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
            hidden = widths[-1] if name == "tof" else widths[0]
            self.heads[name] = nn.Sequential(
                Conv(widths[0], hidden, 1), nn.ReLU(), Conv(hidden, place.stop - place.start, 1)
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
