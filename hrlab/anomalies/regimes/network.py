"""The network that judges each second of heart rate, and its folder of weights."""

from collections.abc import Sequence
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate, linear, pad, scaled_dot_product_attention

from hrlab.anomalies.regimes.features import N_FEATURES, features
from hrlab.anomalies.regimes.judgement import CLASSES, REGIMES, Judgement
from hrlab.errors import HrlabError
from hrlab.training import model_folder
from hrlab.training.networks import NamedNetwork, NetworkSpec
from hrlab.workouts import Expectation, Workout

KIND, SHIPPED = "faults", Path(__file__).parent / "pretrained"
STRIDE, WIDTHS = 4, (32, 48, 64)  # steps of 4, 16 and 64 s
BLOCK_S = STRIDE ** len(WIDTHS)
HEADS, OUTPUT_BPM = 4, 20.0


class Output(NamedTuple):
    """What a fault network says of each second."""

    suspect: Tensor  # (B, T) logit of the reading being wrong by over `SUSPECT_BPM`
    regimes: Tensor  # (B, len(REGIMES), T) logits
    true_error: Tensor  # (B, T) bpm, true less expected heart rate, given a fault
    log_scale: Tensor  # (B, T) log bpm, of the Laplace error of that


def _layer(inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    padding = (dilation * (kernel - 1) + 1 - stride) // 2
    convolution = nn.Conv1d(inputs, outputs, kernel, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(outputs), nn.ReLU(inplace=True))


class _Product(nn.Module):
    """A trained convolution as one matrix product. On one workout, torch's own spends most of its time setting up."""

    def __init__(self, convolution: nn.Conv1d) -> None:
        super().__init__()
        assert convolution.bias is not None
        self.weight, self.bias = convolution.weight.detach().flatten(1), convolution.bias.detach()[:, None]
        (self.kernel,), (self.stride,) = convolution.kernel_size, convolution.stride
        self.dilation, self.padding = convolution.dilation[0], int(convolution.padding[0])

    def forward(self, x: Tensor) -> Tensor:
        """(1, inputs, T) to (1, outputs, T / stride)."""
        padded, steps = pad(x[0], (self.padding, self.padding)).contiguous(), x.shape[-1] // self.stride
        taps = padded.as_strided(
            (len(padded), self.kernel, steps), (padded.stride(0), self.dilation, self.stride)
        )
        return torch.addmm(self.bias, self.weight, taps.reshape(-1, steps))[None]


class Residual(nn.Module):
    """Two convolutions whose output is added to their input."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(_layer(width, width, 3), _layer(width, width, 3, dilation=3))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.layers(x)


class Attention(nn.TransformerEncoderLayer):
    """Torch's layer, but for its fast path, whose time and memory explode on a recording of several days."""

    def __init__(self, width: int) -> None:
        super().__init__(width, HEADS, 2 * width, 0.0, batch_first=True, norm_first=True)

    def forward(self, x: Tensor, *_: Any) -> Tensor:  # type: ignore[override]
        own = self.self_attn
        parts = linear(self.norm1(x), own.in_proj_weight, own.in_proj_bias).unflatten(-1, (3, HEADS, -1))
        mixed = scaled_dot_product_attention(*parts.permute(2, 0, 3, 1, 4))  # (B, HEADS, T, width / HEADS)
        x = x + own.out_proj(mixed.transpose(1, 2).flatten(2))
        return x + self.linear2(self.linear1(self.norm2(x)).relu())


class FaultModel(NamedNetwork):
    """The base of a fault network. A subclass defines `forward`, from (B, N_FEATURES, T) to an `Output`."""

    spec: NetworkSpec | None = None  # how it was built; None for hrlab's own
    trained_on: Sequence[str] = ()  # the athletes that it learned from
    classes: Sequence[str] = REGIMES  # the rows of `Output.regimes`

    @torch.inference_mode()
    def judge(self, workout: Workout, expectation: Expectation) -> Judgement:
        """What the network makes of each second of a workout that has some heart rate."""
        x = torch.from_numpy(features(workout, expectation))[None].to(next(self.parameters()).device)
        suspect, regimes, true_error, log_scale = (part[0].float().cpu() for part in self(x))
        return Judgement(
            suspect.sigmoid().numpy(),
            regimes.softmax(0).numpy(),
            expectation.hr + true_error.numpy(),
            np.sqrt(2) * log_scale.exp().numpy(),
        )

    def fused(self) -> "FaultModel":
        """The network in the form that judges one workout fastest."""
        return self.eval()

    def save(self, folder: Path) -> None:
        """Write the model folder."""
        config = {"regimes": list(self.classes), "trained_on": list(self.trained_on)}
        with model_folder.writing(
            folder, KIND, config | {"network": self.spec and vars(self.spec)}
        ) as temporary:
            model_folder.save_weights(temporary, self.state_dict())


class FaultNetwork(FaultModel):
    """A U-Net. Attention at its coarsest level lets any minute be compared with the rest of the workout."""

    def __init__(self, classes: Sequence[str] = CLASSES) -> None:
        super().__init__()
        self.classes = classes
        sizes = list(zip((N_FEATURES, *WIDTHS), WIDTHS, strict=False))
        self.down = nn.ModuleList(nn.Sequential(_layer(a, b, 6, STRIDE), Residual(b)) for a, b in sizes)
        self.context = nn.ModuleList(Attention(WIDTHS[-1]) for _ in range(2))
        self.spread = Residual(WIDTHS[-1])
        self.narrow = nn.ModuleList(nn.Conv1d(b, a, 1) for a, b in sizes[1:])
        self.up = nn.ModuleList(Residual(a) for a, _ in sizes[1:])
        self.head = nn.Conv1d(WIDTHS[0], (len(classes) + 3) * STRIDE, 1)

    def forward(self, x: Tensor) -> Output:
        """`x` is (B, N_FEATURES, T)."""
        length, skips = x.shape[-1], []
        x = pad(x, (0, -length % BLOCK_S))
        for down in self.down:
            skips.append(x := down(x))
        x = self.context[0](x.mT).mT
        x = self.context[1](self.spread(x).mT).mT
        for narrow, up, skip in reversed(list(zip(self.narrow, self.up, skips, strict=False))):
            x = up(skip + interpolate(narrow(x), scale_factor=STRIDE, mode="linear"))
        y = self.head(x).unflatten(1, (-1, STRIDE)).mT.flatten(2)[..., :length]
        return Output(y[:, 0], y[:, 3:], y[:, 1] * OUTPUT_BPM, y[:, 2] + np.log(OUTPUT_BPM / 2))

    def fused(self) -> "FaultNetwork":
        """A copy for judging one workout at a time on the CPU, with each normalisation folded into its convolution."""
        copy = deepcopy(self).eval()
        for layer in list(copy.modules()):
            if isinstance(layer, nn.Sequential) and isinstance(layer[0], nn.Conv1d):
                layer[0] = _Product(nn.utils.fuse_conv_bn_eval(layer[0], cast(nn.BatchNorm1d, layer[1])))
                del layer[1]
        return copy


def load_network(folder: str | Path | None = None) -> FaultModel:
    """The network in a folder of `hrlab train experiment=faults`, or the shipped one."""
    folder = folder or SHIPPED
    config = model_folder.read_manifest(folder, KIND)["config"]
    try:
        spec = NetworkSpec(**config["network"]) if config.get("network") else None
        network = new_network(spec, config["regimes"])
        network.trained_on = [str(name) for name in config.get("trained_on", ())]
        network.load_state_dict(model_folder.load_weights(folder))
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        raise HrlabError(f"{folder} is damaged ({str(error).splitlines()[0]}); train it again") from error
    return network.eval()


def new_network(spec: NetworkSpec | None = None, classes: Sequence[str] = CLASSES) -> FaultModel:
    """An untrained network: the one that `spec` names, or else hrlab's own with these `classes`."""
    network = FaultModel.from_spec(spec) if spec else FaultNetwork(classes)
    network.spec = spec
    return network


@cache
def shipped_network() -> FaultModel:
    """The network that comes with hrlab, ready to judge."""
    return load_network().fused()
